"""A single track's front end in the fixed model: the ADC, and the scale of all words behind it."""

import math
from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import fixed
from ...fixed import coefficients, kernels
from ...fixed.parameters import MAX_DETECTOR_MEMORY
from ...golden.equalizers import Equalizer
from ...numerics.arrays import Bits, Floats, Integers
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from .detector_arithmetic import METRIC_KEYS
from .formats import FixedSection
from .integer_channel import IntegerTrack
from .signals import Span, Training
from .track import Track, TrackFrontEnd

_STEP_DB = 0.25


class Held(NamedTuple):
    """The SNR that coefficients are designed for, where those for the channel's do not fit."""

    snr_db: float
    misfit: str


class AdcWords(np.ndarray[Any, Any]):
    """Samples that have been through the ADC already."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Digitizer:
    """``present`` names the design's sections, and ``in_words`` those that are fixed point."""

    front_end: TrackFrontEnd
    formats: FixedSection
    present: frozenset[str]
    in_words: frozenset[str]
    target_gain: float = 1.0
    held: Held | None = None
    #: What runs the FIR: the kernels, or a core.
    blocks: Any = kernels

    @property
    def medium(self) -> Track:
        return self.front_end.medium

    @property
    def span(self) -> Span:
        return self.front_end.span

    def training(self, sectors: int) -> Training:
        return self.front_end.training(sectors)

    def digitize(self, samples: Floats) -> Integers:
        """ADC words; or, on a channel without a detector, LLR words."""
        if isinstance(samples, AdcWords):
            return np.asarray(samples)
        gain, word, symmetric = self._converter
        return kernels.adc(samples, gain, word, symmetric=symmetric)

    @property
    def _converter(self) -> tuple[float, fixed.Format, bool]:
        if "detector" in self.present:
            return self.adc_gain, self.formats.adc, False
        return 2 / self.front_end.equalizer.mse, self.formats.channel_llr, True

    @cached_property
    def channel(self) -> fixed.ChannelParameters:
        """The integer channel, which ends in this ADC."""
        if not isinstance(self.medium, IntegerTrack):
            raise InputError('the channel has words only with channel.arithmetic = "integer"')
        gain, word, symmetric = self._converter
        return self.medium.in_words(self.span, gain, word, symmetric=symmetric)

    def read(self, bits: Bits, streams: SectorStreams) -> AdcWords:
        """The integer channel's words."""
        return kernels.read_channel(self.channel, bits, streams).view(AdcWords)

    def analog(self, words: Integers, dtype: type = np.float64) -> Floats:
        """Samples that ``digitize`` turns into just these words."""
        gain, word, _ = self._converter
        return np.asarray(words) * dtype(word.step / gain)

    def equalize(self, samples: Floats) -> NDArray[Any]:
        """What the detector takes: words, or if it is floating point, the golden model's units."""
        values: NDArray[Any] = self.digitize(samples)
        if "equalizer" in self.in_words:
            values = self.blocks.fir(self.fir, values)
        elif "equalizer" in self.present:
            values = self._set_for.equalize(self.analog(values))
            in_words = "detector" in self.in_words
            return kernels.adc(values, self.sample_gain, self.sample) if in_words else values
        is_float = "detector" in self.present - self.in_words
        return self.in_golden_units(values) if is_float else values

    def in_golden_units(self, words: Integers) -> Floats:
        return words * (self.sample.step / self.sample_gain)

    @property
    def adc_gain(self) -> float:
        full_scale = self.formats.adc_full_scale * self.medium.channel.peak
        return coefficients.adc_gain(self.formats.adc, full_scale)

    @cached_property
    def equalizer(self) -> Equalizer:
        """The design with the ADC's noise included, before its coefficients are rounded."""
        step = self.formats.adc.step / self.adc_gain
        return self._set_for.behind_noise(step * step / 12)

    @property
    def sample(self) -> fixed.Format:
        """Of what the detector takes."""
        return self.formats.sample if "equalizer" in self.present else self.formats.adc

    @cached_property
    def sample_gain(self) -> float:
        """The detector's samples over the golden model's."""
        equalized = "equalizer" in self.present
        return coefficients.sample_gain(self.equalizer.target) if equalized else self.adc_gain

    @cached_property
    def fir(self) -> fixed.FirParameters:
        formats, taps = self.formats, self.equalizer.taps * (self.sample_gain / self.adc_gain)
        return fixed.FirParameters(
            taps=coefficients.coefficient_words("tap", taps, formats.tap),
            adc=formats.adc,
            tap=formats.tap,
            sample=formats.sample,
            rounding=formats.fir_rounding,
            inputs=self.medium.readers,
        )

    @cached_property
    def detector_words(self) -> dict[str, Any]:
        """The fields of ``DetectorParameters`` that all detectors have alike."""
        formats, target = self.formats, self.equalizer.target * self.sample_gain
        if len(target) > MAX_DETECTOR_MEMORY + 1:
            raise InputError(
                f"a target of {len(target)} taps works only in the golden model; fixed point and "
                f"RTL take up to {MAX_DETECTOR_MEMORY + 1}"
            )
        noise_scale = coefficients.noise_scale_word(
            self.equalizer.mse * self.sample_gain * self.sample_gain,
            peak=coefficients.peak_of(target),
            target_gain=self.target_gain,
            noise_scale=formats.noise_scale,
            scaled_sample=formats.scaled_sample,
            branch_metric=formats.branch_metric,
        )
        return {
            "target": self._target_words(),
            "noise_scale": noise_scale,
            "sample": self.sample,
            "target_tap": formats.target_tap,
            "noise_scale_format": formats.noise_scale,
            "scaled_sample": formats.scaled_sample,
            "branch_metric": formats.branch_metric,
            "prior": formats.prior,
            "llr": formats.channel_llr,
            "rounding": formats.detector_rounding,
            "precoder": self.medium.precoder,
            **formats.detector_options(*METRIC_KEYS),
        }

    def within_its_words(self, own_db: float) -> "Digitizer":
        """Set for the medium's SNR, or for one towards the design's own at which the words suffice.

        Taps grow as the noise falls. Words that do not hold them even at the design's own SNR are a
        mistake, which the blocks refuse.
        """
        snr_db = self.medium.snr_db
        if snr_db == own_db or not (misfit := self._misfit()):
            return self
        step = math.copysign(_STEP_DB, snr_db - own_db)

        def held(steps: int) -> Digitizer:
            nearer = Held(round(own_db + steps * step, 6), f"at {snr_db:g} dB, {misfit}")
            return replace(self, held=nearer)

        if held(0)._misfit():
            return self
        between = range(math.ceil((snr_db - own_db) / step))
        return held(bisect(between, False, key=lambda steps: bool(held(steps)._misfit())) - 1)

    @cached_property
    def _set_for(self) -> TrackFrontEnd:
        if not self.held:
            return self.front_end
        return replace(self.front_end, medium=self.medium.at(self.held.snr_db))

    def _target_words(self) -> tuple[int, ...]:
        target = self.equalizer.target * self.sample_gain * self.target_gain
        return coefficients.coefficient_words("target_tap", target, self.formats.target_tap)

    def _misfit(self) -> str | None:
        try:
            if "equalizer" in self.in_words:
                _ = self.fir
            if "detector" in self.in_words:
                self._target_words()
        except coefficients.CoefficientMisfit as error:
            return str(error)
        return None
