"""A single track, and its front end when it has no equalizer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...golden import equalizers
from ...golden.channels import Channel
from ...golden.equalizers import Equalizer, Statistics
from ...golden.trellises.precoder import NO_PRECODER, precode
from ...numerics import portable
from ...numerics.arrays import Bits, Floats
from ...numerics.random import SectorStreams
from .signals import (
    DATA_STREAM,
    TRAINING_SEED,
    Damage,
    Medium,
    Readback,
    Span,
    Training,
    batch_size_for,
)
from .traits import Model

_BITS_IN_A_BATCH = {"golden": 1 << 18, "fixed": 1 << 21, "rtl": 0}
_TRAINING_BITS = 4096
# A detector needs some variance to divide by, even behind a perfect equalizer.
_LEAST_RELATIVE_MSE = 1e-10


@dataclass(frozen=True, kw_only=True)
class Track(Medium):
    #: From the SNR.
    build: Callable[[float], Channel]
    precoder: int = NO_PRECODER

    @cached_property
    def channel(self) -> Channel:
        return self.build(self.snr_db)

    @property
    def readers(self) -> int:
        """Their samples take turns."""
        return 1

    def precoded(self, bits: Bits) -> Bits:
        return bits if self.precoder == NO_PRECODER else precode(bits, self.precoder)

    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback:
        return Readback(self.sampled(self.precoded(bits), streams, span, damage))

    def sampled(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None = None
    ) -> Floats:
        """A sample for each of any number of bits, as they lie on the medium."""
        where = {"samples": span.samples_for(bits.shape[1]), "lead": span.lead}
        samples = self.channel.read(bits, streams, **where)
        if damage:
            noise = self.channel.noise_alone().read(bits, streams, **where)
            weaken(samples, noise, damage, span.lead)
            self.add_baseline(samples, damage, span.lead)
        return samples

    def add_baseline(self, samples: Floats, damage: Damage, lead: int) -> None:
        if (baseline := damage.baseline) is not None:
            samples[:, lead:][:, : baseline.shape[1]] += np.float32(self.channel.peak) * baseline

    def statistics(self, *, taps: int, target_length: int) -> Statistics:
        return equalizers.channel_statistics(self.channel, taps=taps, target_length=target_length)

    def training(self, span: Span, sectors: int, seed: int) -> Training:
        streams = SectorStreams(seed, self.snr_db, range(sectors))
        bits = streams.bits(DATA_STREAM, _TRAINING_BITS)
        return Training(bits, self.sampled(bits, streams, span))

    def filtered(self, taps: Floats, samples: Floats) -> Floats:
        return np.ascontiguousarray(equalizers.fir(taps, samples)[:, :: self.readers])

    def samples_for(self, span: Span) -> int:
        return self.readers * span.samples_for(self.shape[1])

    def batch_size(self, model: Model) -> int:
        return batch_size_for(self.shape[1], _BITS_IN_A_BATCH[model])


def weaken(samples: Floats, noise: Floats, damage: Damage, lead: int) -> None:
    """Scale all but the electronic noise at the damaged bits, in every head's samples."""
    sector, bit = np.nonzero(damage.flags)
    at = (sector, ..., bit + lead)
    samples[at] = noise[at] + np.float32(damage.amplitude) * (samples[at] - noise[at])


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackFrontEnd:
    """The target is the channel's own response. An equalizer's kind derives from this.

    The target is padded with zeros to ``least_memory``, or to the degree of the precoder.
    """

    medium: Track
    least_memory: int = 0
    #: Sectors of a capture, which then stand in for the channel's model.
    known: Training | None = None
    #: The SNR that it is designed for, if not the medium's.
    design_snr_db: float | None = None

    #: Whether it is just the taps of ``equalizer``.
    is_fir: ClassVar[bool] = False

    @property
    def lengths(self) -> tuple[int, int]:
        """Of the taps, and of the target before it is padded."""
        return 1, len(self.medium.channel.signal.taps)

    @cached_property
    def span(self) -> Span:
        taps, length = self.lengths
        return Span(taps, max(length - 1, self.medium.precoder.bit_length() - 1, self.least_memory))

    @cached_property
    def equalizer(self) -> Equalizer:
        return self.behind_noise(0.0)

    def behind_noise(self, variance: float) -> Equalizer:
        """The taps, the target and the error, with an ADC's noise on the samples."""
        taps, target, mse = self.designed(variance)
        return Equalizer(taps, np.pad(target, (0, self.span.memory + 1 - len(target))), mse)

    def designed(self, added_variance: float) -> Equalizer:
        if not self.known:
            channel = self.medium.channel
            return Equalizer(np.ones(1), channel.signal.taps, channel.noise.energy + added_variance)
        statistics = self.measured(self.known, self.span.memory + 1).with_white_noise(
            added_variance
        )
        return rated(np.ones(1), portable.solve(statistics.aa, statistics.ya[0]), statistics)

    def equalize(self, samples: Floats) -> Floats:
        return samples

    def fit(self, training: Training) -> Self:
        return replace(self, known=training)

    @cached_property
    def model(self) -> Track:
        """The medium that it is designed for."""
        return self.medium if self.design_snr_db is None else self.medium.at(self.design_snr_db)

    def training(self, sectors: int) -> Training:
        """The capture's known sectors, or so many simulated ones."""
        return self.known or self.model.training(self.span, sectors, TRAINING_SEED + 1)

    def measured(self, training: Training, target_length: int) -> Statistics:
        bits, taps, readers = training.bits, self.span.taps, self.medium.readers
        used = training.samples[:, : readers * (bits.shape[1] + target_length + taps - 2)]
        return equalizers.training_statistics(
            bits, used, taps=taps, target_length=target_length, readers=readers
        )


def rated(taps: Floats, target: Floats, statistics: Statistics) -> Equalizer:
    least = _LEAST_RELATIVE_MSE * float(portable.dot(target, target))
    return Equalizer(taps, target, max(statistics.mse(taps, target), least))
