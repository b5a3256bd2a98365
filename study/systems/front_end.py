"""A single track's channel, and the equalizer and target that are designed for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...golden import equalizers
from ...golden.arrays import Floats
from ...golden.channels import Channel
from ...golden.equalizers import Equalizer, Statistics
from ...golden.equalizers.fir import lead_of
from ...numerics import portable
from ...numerics.random import SectorStreams
from ..design import Design, FirEqualizer
from .coding import DATA_STREAM

# No run uses this seed, as the commands take seeds below 2^63.
_TRAINING_SEED = 1 << 63
_TRAINING_BITS = 4096
# A detector needs some variance to divide by, even behind a perfect equalizer.
_LEAST_RELATIVE_MSE = 1e-10


@dataclass(frozen=True)
class FrontEnd:
    """Everything before the detector, at one SNR. ``rate`` is the code's.

    The target is padded with zeros to ``least_memory``, or to the degree of the precoder.
    """

    design: Design
    rate: float
    snr_db: float
    least_memory: int = 0

    @property
    def snr_definition(self) -> str:
        return self.design.channel.snr_label

    @cached_property
    def channel(self) -> Channel:
        return self.design.channel.build(self.rate, self.snr_db)

    @property
    def taps(self) -> int:
        return self._section.taps if self._section else 1

    @property
    def memory(self) -> int:
        length = self._section.target_length if self._section else len(self.channel.signal.taps)
        precoder = self.design.channel.precoder_polynomial
        return max(length - 1, precoder.bit_length() - 1, self.least_memory)

    @property
    def lead(self) -> int:
        return lead_of(self.taps)

    def samples_for(self, channel_bits: int) -> int:
        return channel_bits + self.memory + self.taps - 1

    def equalizer(self, adc_noise_variance: float = 0.0) -> Equalizer:
        """The taps, target and error that the receiver is set to. Without an equalizer, one tap."""
        taps, target, mse = self._designed(adc_noise_variance)
        return Equalizer(taps, np.pad(target, (0, self.memory + 1 - len(target))), mse)

    def _designed(self, adc_noise_variance: float) -> Equalizer:
        section = self._section
        if not section:
            variance = self.channel.noise.energy + adc_noise_variance
            return Equalizer(np.ones(1), self.channel.signal.taps, variance)
        if not section.retrain and self.snr_db != section.design_snr_db:
            return replace(self, snr_db=section.design_snr_db)._designed(adc_noise_variance)
        statistics = self._statistics(section).with_white_noise(adc_noise_variance)
        return designed(section, statistics, self.channel)

    @property
    def _section(self) -> FirEqualizer | None:
        section = self.design.equalizer
        return section if isinstance(section, FirEqualizer) else None

    def _statistics(self, section: FirEqualizer) -> Statistics:
        lengths = {"taps": section.taps, "target_length": section.target_length}
        if section.source == "statistics":
            return equalizers.channel_statistics(self.channel, **lengths)
        streams = SectorStreams(_TRAINING_SEED, self.snr_db, range(section.training_sectors))
        bits = streams.bits(DATA_STREAM, _TRAINING_BITS)
        count = _TRAINING_BITS + section.target_length + section.taps - 2
        samples = self.channel.read(bits, streams, samples=count, lead=self.lead)
        return equalizers.training_statistics(bits, samples, **lengths)


def designed(section: FirEqualizer, statistics: Statistics, channel: Channel) -> Equalizer:
    if not section.target:
        taps, target, _ = equalizers.monic_gpr(statistics)
    elif section.coefficients:
        taps, target = np.array(section.coefficients), np.array(section.target)
    elif section.method == "zero-forcing":
        taps, target, _ = equalizers.zero_forcing(channel, section.target, taps=section.taps)
    else:
        taps, target, _ = equalizers.mmse(statistics, section.target)
    return rated(taps, target, statistics)


def rated(taps: Floats, target: Floats, statistics: Statistics) -> Equalizer:
    least = _LEAST_RELATIVE_MSE * float(portable.dot(target, target))
    return Equalizer(taps, target, max(statistics.mse(taps, target), least))
