"""A page of tracks, and its front end. Bits, flags and LLRs come and go in raster order."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from ...golden.channels.isi2d import PageChannel
from ...golden.codes.pages.page_code import PageCode
from ...golden.detectors.pages.defects import variances_around
from ...golden.equalizers import Equalizer
from ...golden.equalizers.pages import margin_for, train_page_equalizer
from ...golden.pages import Response, convolve, flattened
from ...golden.receivers.loop import Rows, Soft
from ...golden.tables import TARGET_SIDE
from ...numerics.arrays import Bits, Flags, Floats, as_floats
from ...numerics.random import SectorStreams
from .signals import DATA_STREAM, TRAINING_SEED, Damage, Detector, Medium, Readback, Span

_TRAINING_PAGES, _TRAINING_SIDE = 4, 128
# A detector needs some variance to divide by, even without noise.
_LEAST_RELATIVE_MSE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Page(Medium):
    #: From the SNR.
    build: Callable[[float], PageChannel]
    code: PageCode | None

    @cached_property
    def channel(self) -> PageChannel:
        return self.build(self.snr_db)

    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback:
        pages, strength = bits.reshape(-1, *self.shape), damage and damage.strength(*self.shape)
        samples = self.channel.read(pages, streams, margin=margin_for(span.taps), strength=strength)
        return Readback(flattened(samples))

    def sample_shape(self, span: Span) -> tuple[int, int]:
        rows, columns = (side + 2 * margin_for(span.taps) for side in self.shape)
        return rows, columns

    def samples_for(self, span: Span) -> int:
        self.channel.require_fit(self.shape, margin_for(span.taps))
        return math.prod(self.sample_shape(span))

    def digest(self, of_the_code: str) -> str:
        places = self.code.layout.astype("<i8").tobytes() if self.code else b""
        return hashlib.sha256(f"{of_the_code}{self.shape}".encode() + places).hexdigest()


@dataclass(frozen=True)
class PageFrontEnd:
    medium: Page
    taps: int
    #: Gives the taps, the target and the error.
    design: Callable[[], tuple[Floats, Floats, float]]

    @property
    def span(self) -> Span:
        return Span(self.taps, TARGET_SIDE - 1)

    @cached_property
    def equalizer(self) -> Equalizer:
        taps, target, mse = self.design()
        return Equalizer(taps, target, max(mse, _LEAST_RELATIVE_MSE * (target * target).sum()))

    def equalize(self, samples: Floats) -> Floats:
        """Shaped (pages, rows + 2, columns + 2)."""
        shape = self.medium.sample_shape(self.span)
        pages = as_floats("samples", samples, math.prod(shape)).reshape(-1, *shape)
        return np.array([convolve(page, self.equalizer.taps) for page in pages])

    def variances(self, flags: Flags | None) -> Floats | float:
        _, target, mse = self.equalizer
        if flags is None:
            return mse
        return variances_around(target, mse, flags.reshape(-1, *self.medium.shape))

    def detector(self, algorithm: Callable[..., Floats]) -> Detector:
        """From a function of the target, the samples, their variances and the priors."""

        def detect(seen: Readback, sectors: Rows, priors: Floats | None) -> Soft:
            _, target, _ = self.equalizer
            variances = self.variances(None if seen.located is None else seen.located[sectors])
            pages = None if priors is None else priors.reshape(-1, *self.medium.shape)
            return Soft(flattened(algorithm(target, seen.samples[sectors], variances, pages)))

        return lambda seen: partial(detect, seen)


@lru_cache(maxsize=64)
def trained(channel: PageChannel, taps: int, target: Response | None) -> Equalizer:
    """The same data and noise at every SNR, so that the taps change smoothly along a curve."""
    streams = SectorStreams(TRAINING_SEED, 0, range(_TRAINING_PAGES))
    bits = streams.bits(DATA_STREAM, _TRAINING_SIDE**2).reshape(-1, _TRAINING_SIDE, _TRAINING_SIDE)
    samples = channel.read(bits, streams, margin=margin_for(taps))
    return train_page_equalizer(bits, samples, taps=taps, target=target)
