"""Two sections without kinds: ``[fixed]`` and ``[turbo]``."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from ...fixed.formats import Format, Rounding
from ...golden.parameters import MAX_PASSES
from ...numerics.arrays import Integers
from .decoder_arithmetic import DecoderArithmetic
from .detector_arithmetic import DetectorArithmetic
from .section import Idle, Section, Sections
from .values import SignedFormat, UnsignedFormat, read_names

_fmt = Format.parse

_Stage = Literal[
    "channel",
    "defects",
    "timing",
    "defect_finder",
    "equalizer",
    "detector",
    "modulation",
    "code",
    "outer_code",
    "sector",
    "decoder",
]
_Stages = Annotated[
    tuple[_Stage, ...] | None,
    BeforeValidator(read_names),
    AfterValidator(lambda names: tuple(sorted(set(names))) if names else None),
]


class _WordLengths(Section):
    adc: SignedFormat = Field(_fmt("s6/5"), description="The ADC's output.")
    adc_full_scale: float = Field(
        1.05, ge=0.1, le=100, description="The ADC's range, in units of the noiseless peak."
    )
    tap: SignedFormat = Field(_fmt("s14/7"), description="An equalizer coefficient.")
    sample: SignedFormat = Field(_fmt("s8/5"), description="The equalizer's output.")
    fir_rounding: Rounding = Field("half-up", description="Rounding of the equalizer's output.")
    target_tap: SignedFormat = Field(_fmt("s11/8"), description="A tap of the detector's target.")
    noise_scale: UnsignedFormat = Field(
        _fmt("u11/5"), description="1/√(2σ²), which multiplies samples and levels alike."
    )
    scaled_sample: SignedFormat = Field(
        _fmt("s10/4"), description="A sample or a level after the noise scale."
    )
    branch_metric: UnsignedFormat = Field(
        _fmt("u7/2"), description="A squared distance, in LLR units. Path metrics follow from it."
    )
    prior: SignedFormat = Field(_fmt("s6/2"), description="An LLR fed back to the detector.")
    channel_llr: SignedFormat = Field(
        _fmt("s7/2"), description="The detector's output and the decoder's input."
    )
    detector_rounding: Rounding = Field("half-up", description="Rounding within the detector.")
    posterior: SignedFormat = Field(_fmt("s8/2"), description="The decoder's sum for a bit.")
    message: SignedFormat = Field(_fmt("s6/2"), description="A message from a check to a bit.")
    decoder_rounding: Rounding = Field("floor", description="Rounding of the scaled minimum.")


class FixedSection(DecoderArithmetic, DetectorArithmetic, _WordLengths):
    """Word lengths and arithmetic of the fixed model and the RTL. Golden ignores them."""

    float_stages: _Stages = Field(
        None,
        description='Sections that run in floating point all the same, as in `["timing"]`. The '
        "results are labelled so.",
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        yield from self.idle_in_decoder(sections)
        if self.float_stages and not sections.keys() & self.float_stages:
            yield Idle("fixed.float_stages", self.float_stages[0])
        yield from self.idle_in_detector(sections)


class TurboSection(Section):
    """The loop between detector and decoder."""

    iterations: int = Field(
        1, ge=1, le=MAX_PASSES, description="Detector passes in all; 1 means no feedback."
    )
    feedback_scale: float = Field(
        0.5,
        gt=0,
        le=1,
        description="Scales the decoder's extrinsic output. Fixed point holds it in sixteenths.",
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.iterations == 1:
            yield Idle("turbo.feedback_scale", "turbo.iterations", ("channel",))
            yield Idle("fixed.prior", "turbo.iterations", ("bcjr", "sova", "channel"))


_LLRS = ("prior", "channel_llr", "posterior", "message")


def is_saturated(signal: str, words: Integers, fmt: Format) -> NDArray[np.bool_]:
    """Which words lie at an end of the format's range. Zero is no end of an unsigned one."""
    least = -fmt.max if signal in _LLRS else fmt.min if fmt.signed else -1
    return (words >= fmt.max) | (words <= least)
