"""A track whose data and noise are those of the integer channel, and that channel's words."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...fixed import Format
from ...fixed.kernels import noise
from ...fixed.parameters.channel import CHANNEL_TAP, SUM_BITS, ChannelParameters, Taps, largest_sum
from ...fixed.parameters.noise import DATA_SEED, JITTER_SEED, NOISE_SEED, NORMAL
from ...golden.kernels.readback import Singles
from ...golden.parameters import Filter
from ...golden.tables import ELECTRONIC_NOISE_STREAM, JITTER_STREAM
from ...numerics.arrays import Bits
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from .signals import Damage, Readback, Span
from .track import Track

#: Each of the jitter's taps takes a multiplier. Those at an end with this share of its energy go.
_NEGLIGIBLE_JITTER = 2.0**-16
_SEEDS = {JITTER_STREAM: JITTER_SEED, ELECTRONIC_NOISE_STREAM: NOISE_SEED}


@dataclass(frozen=True, kw_only=True)
class IntegerTrack(Track):
    """``read`` is the golden model's: it takes the same numbers through floating-point filters."""

    def data(self, streams: SectorStreams, count: int) -> Bits:
        return noise.random_bits(streams, DATA_SEED, count)

    def has_words(self, streams: SectorStreams) -> bool:
        """Normal numbers that a study has chosen need the floating-point filters."""
        return not streams.holds_normals

    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback:
        return super().read(
            bits, _Drawn(streams) if self.has_words(streams) else streams, span, None
        )

    def in_words(
        self, span: Span, gain: float, adc: Format, *, symmetric: bool
    ) -> ChannelParameters:
        """Behind an ADC of this gain. The taps are as fine as their words and the sum allow."""
        channel, jitter = self.channel, self.channel.jitter
        filters = (
            channel.signal.delayed(span.lead),
            # A transition is a step of 2.
            jitter.trimmed(_NEGLIGIBLE_JITTER).scaled(2).delayed(span.lead) if jitter else None,
            replace(channel.noise, first=1 - len(channel.noise.taps)),
        )
        for shift in range(SUM_BITS - 1, 0, -1):
            scale = math.ldexp(gain / adc.step, shift - NORMAL.frac_bits)
            signal, shifts, white = taps = [_words(each, scale) for each in filters]
            largest = max(abs(word) for each in taps for word in each.words)
            if largest <= CHANNEL_TAP.max and not largest_sum(*taps) >> SUM_BITS - 1:
                return ChannelParameters(
                    signal=signal,
                    jitter=shifts,
                    noise=white,
                    shift=shift,
                    adc=adc,
                    bits=self.shape[1],
                    samples=self.samples_for(span),
                    symmetric=symmetric,
                    precoder=self.precoder,
                )
        raise InputError(
            f"at {self.snr_db:g} dB the integer channel's samples lie too far beyond the range of "
            f"{adc} for its taps; take an SNR nearer to the design's"
        )


def _words(response: Filter | None, scale: float) -> Taps:
    if not response:
        return Taps(())
    return Taps(tuple(map(round, (response.taps * scale).tolist())), response.first)


class _Drawn(SectorStreams):
    def __init__(self, streams: SectorStreams) -> None:
        self.key, self.sectors = streams.key, streams.sectors

    def held(self, stream: int, count: int) -> Singles:
        return noise.normal_words(self, _SEEDS[stream], count) * np.float32(NORMAL.step)
