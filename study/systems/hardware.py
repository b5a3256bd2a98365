"""A design's fixed-point blocks, with their coefficients as words."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import fixed
from ...fixed import coefficients, kernels
from ...fixed.parameters import MAX_DETECTOR_MEMORY
from ...golden.arrays import Floats, Integers
from ...golden.codes import ParityCheck
from ...golden.equalizers import Equalizer
from ...golden.errors import InputError
from ...golden.trellises import ParityConstraint
from ..design import Design, FixedSection, LdpcDecoder, TrellisDetector


class Held(NamedTuple):
    """The SNR that coefficients are designed for, where those for the channel's do not fit."""

    snr_db: float
    misfit: str


@dataclass(frozen=True)
class Hardware:
    """The parameters of each bit-true block. Asking for one that the design lacks is an error.

    ``equalize`` designs the equalizer, given the variance of the ADC's noise. ``peak`` is the
    largest noiseless sample.
    """

    design: Design
    code: ParityCheck | None
    peak: float
    equalize: Callable[[float], Equalizer]
    parity: ParityConstraint | None = None
    held: Held | None = None

    @property
    def misfit(self) -> str | None:
        """Why the words do not hold the coefficients, if they do not."""
        try:
            if self.design.equalizer:
                _ = self.fir
            if self.design.detector:
                _ = self._target_words
        except coefficients.CoefficientMisfit as error:
            return str(error)
        return None

    def digitize(self, samples: Floats) -> Integers:
        """ADC words; or, on a channel without a detector, LLR words."""
        formats = self.design.fixed
        if self.design.detector:
            return kernels.adc(samples, self.adc_gain, formats.adc)
        return kernels.adc(samples, 2 / self.equalize(0).mse, formats.channel_llr, symmetric=True)

    @property
    def adc_gain(self) -> float:
        formats = self.design.fixed
        return coefficients.adc_gain(formats.adc, formats.adc_full_scale * self.peak)

    @cached_property
    def equalizer(self) -> Equalizer:
        """The design with the ADC's noise included, before its coefficients are rounded."""
        step = self.design.fixed.adc.step / self.adc_gain
        return self.equalize(step * step / 12)

    @cached_property
    def sample_gain(self) -> float:
        """The detector's samples over the golden model's."""
        return (
            coefficients.sample_gain(self.equalizer.target)
            if self.design.equalizer
            else self.adc_gain
        )

    @cached_property
    def fir(self) -> fixed.FirParameters:
        self._require("equalizer", self.design.equalizer)
        formats = self.design.fixed
        taps = self.equalizer.taps * (self.sample_gain / self.adc_gain)
        return fixed.FirParameters(
            taps=coefficients.coefficient_words("tap", taps, formats.tap),
            adc=formats.adc,
            tap=formats.tap,
            sample=formats.sample,
            rounding=formats.fir_rounding,
        )

    @cached_property
    def bcjr(self) -> fixed.BcjrParameters:
        section = self._detector_section
        if section.max_star == "exact":
            raise _golden_only("detector.max_star", "exact", "table")
        return fixed.BcjrParameters(
            **self._detector_words,
            window=section.window,
            warm_up=section.warm_up,
            max_star=section.max_star,
        )

    @cached_property
    def sova(self) -> fixed.SovaParameters:
        depths = self._detector_section.model_dump(include={"decision_depth", "reliability_depth"})
        return fixed.SovaParameters(**self._detector_words, **depths)

    @property
    def detector(self) -> fixed.BcjrParameters | fixed.SovaParameters:
        return self.bcjr if self._detector_section.kind == "bcjr" else self.sova

    @property
    def required_code(self) -> ParityCheck:
        self._require("code", self.code)
        assert self.code
        return self.code

    @cached_property
    def decoder(self) -> fixed.LdpcParameters:
        code, section = self.required_code, self.design.decoder
        assert isinstance(section, LdpcDecoder)
        return decoder_parameters(section, self.design.fixed, code)

    @cached_property
    def receiver(self) -> fixed.ReceiverParameters:
        detector, decoder, turbo = self.detector, self.decoder, self.design.turbo
        assert turbo
        return fixed.ReceiverParameters(
            fir=self.fir if self.design.equalizer else None,
            detector=detector,
            decoder=decoder,
            passes=turbo.iterations,
            feedback_scale=coefficients.sixteenths(turbo.feedback_scale),
        )

    @property
    def _detector_section(self) -> TrellisDetector:
        self._require("detector", self.design.detector)
        assert isinstance(self.design.detector, TrellisDetector)
        return self.design.detector

    @cached_property
    def _target_words(self) -> tuple[int, ...]:
        gain = getattr(self.design.detector, "target_gain", 1.0)
        target = self.equalizer.target * self.sample_gain * gain
        return coefficients.coefficient_words("target_tap", target, self.design.fixed.target_tap)

    @cached_property
    def _detector_words(self) -> dict[str, Any]:
        formats, gain = self.design.fixed, self._detector_section.target_gain
        target = self.equalizer.target * self.sample_gain
        if len(target) > MAX_DETECTOR_MEMORY + 1:
            raise InputError(
                f"a target of {len(target)} taps works only in the golden model; fixed point and "
                f"RTL take up to {MAX_DETECTOR_MEMORY + 1}"
            )
        noise_scale = coefficients.noise_scale_word(
            self.equalizer.mse * self.sample_gain * self.sample_gain,
            peak=coefficients.peak_of(target),
            target_gain=gain,
            noise_scale=formats.noise_scale,
            scaled_sample=formats.scaled_sample,
            branch_metric=formats.branch_metric,
        )
        return {
            "target": self._target_words,
            "noise_scale": noise_scale,
            "sample": formats.sample if self.design.equalizer else formats.adc,
            "target_tap": formats.target_tap,
            "noise_scale_format": formats.noise_scale,
            "scaled_sample": formats.scaled_sample,
            "branch_metric": formats.branch_metric,
            "prior": formats.prior,
            "llr": formats.channel_llr,
            "rounding": formats.detector_rounding,
            "precoder": self.design.channel.precoder_polynomial,
            "parity": self.parity,
        }

    def _require(self, section: str, present: object) -> None:
        if not present:
            raise InputError(
                f"{self.design.name} has no [{section}], which this block is made from"
            )


def decoder_parameters(
    section: LdpcDecoder, formats: FixedSection, code: ParityCheck
) -> fixed.LdpcParameters:
    if section.schedule != "layered":
        raise _golden_only("decoder.schedule", section.schedule, "layered")
    if section.rule == "sum-product":
        raise _golden_only("decoder.rule", section.rule, "normalized-min-sum")
    offset = section.offset if section.rule == "offset-min-sum" else 0
    return fixed.LdpcParameters(
        code=code,
        channel_llr=formats.channel_llr,
        posterior=formats.posterior,
        message=formats.message,
        scale=coefficients.sixteenths(section.scale if section.rule == "normalized-min-sum" else 1),
        offset=int(np.rint(offset / formats.message.step)),
        rounding=formats.decoder_rounding,
        iterations=section.iterations,
        early_stop=section.early_stop,
    )


def _golden_only(key: str, value: str, nearest: str) -> InputError:
    return InputError(
        f'{key} = "{value}" exists only in the golden model; the nearest in fixed point and RTL '
        f'is "{nearest}"'
    )
