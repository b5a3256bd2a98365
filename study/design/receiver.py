"""``[equalizer]``, ``[detector]``, ``[decoder]`` and ``[turbo]``: the receiver's algorithms."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from ...golden.parameters import MAX_DEPTH, MAX_ITERATIONS, MAX_PASSES, MAX_TAPS
from ...golden.tables import NAMED_TARGETS
from .section import Idle, KeyProblem, Section, Sections
from .values import MAX_TARGET_LENGTH, Coefficient, Target, require_signal

_Taps = Annotated[
    tuple[Coefficient, ...],
    Field(min_length=1, max_length=MAX_TAPS),
    AfterValidator(require_signal),
]
_LENGTH_OF = {"target": "target_length", "coefficients": "taps"}


class EqualizerSection(Section):
    """Shapes the readback to a short target."""

    kind: str


class FirEqualizer(EqualizerSection):
    """A linear equalizer to a monic GPR target, or to a given one."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "target": ("target_length",),
        "target_length": ("target", "coefficients"),
        "taps": ("coefficients",),
        "coefficients": ("taps", "method"),
    }

    kind: Literal["fir"]
    taps: int = Field(21, ge=1, le=MAX_TAPS, description="The equalizer's length.")
    target_length: int = Field(
        4,
        ge=2,
        le=MAX_TARGET_LENGTH,
        description="The length L of the monic GPR target. The detector has 2^(L−1) states; "
        "fixed point and RTL take L up to 6.",
    )
    target: Target | None = Field(
        None, description="A fixed target in place of the GPR one: its taps or its name."
    )
    coefficients: _Taps | None = Field(
        None, description="The equalizer's own taps, in place of designed ones. Needs `target`."
    )
    method: Literal["mmse", "zero-forcing"] = Field(
        "mmse", description="Least mean squared error, or least ISI whatever the noise."
    )
    source: Literal["statistics", "training"] = Field(
        "statistics", description="Design from the channel's statistics, or from training data."
    )
    training_sectors: int = Field(
        50, ge=1, le=1000, description='Sectors of training data, for `source = "training"`.'
    )
    design_snr_db: float = Field(
        8.3,
        ge=-100,
        le=100,
        description="The SNR in dB at which the coefficients that go into hardware are designed.",
    )
    retrain: bool = Field(
        True, description="Redesign at each SNR of a sweep. `false` gives one chip's curve."
    )

    @model_validator(mode="before")
    @classmethod
    def _lengths_follow_lists(cls, table: Any) -> Any:
        for key, length in _LENGTH_OF.items():
            value = table.get(key)
            if isinstance(value, str):
                value = NAMED_TARGETS.get(value.strip().lower())
            if isinstance(value, list | tuple):
                table = {length: len(value), **table}
        return table

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, length in _LENGTH_OF.items():
            if (values := getattr(self, key)) and len(values) != getattr(self, length):
                raise KeyProblem(length, f"{key} has {len(values)} values; leave {length} out")
        if self.coefficients and not self.target:
            raise KeyProblem("coefficients", "add the target that they equalize to")
        if self.method == "zero-forcing" and self.coefficients:
            raise KeyProblem("method", "given coefficients are not designed; leave it out")
        if self.method == "zero-forcing" and not self.target:
            raise KeyProblem("method", "add the target that it is to force")
        return self

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.source != "training":
            yield Idle("equalizer.training_sectors", "equalizer.source")


class DetectorSection(Section):
    """Turns samples into LLRs or bits."""

    kind: str


class TrellisDetector(DetectorSection):
    """A detector on the target's trellis. Cores for both BCJR and SOVA come from these keys."""

    kind: Literal["bcjr", "sova", "viterbi"]
    max_star: Literal["max", "table", "exact"] = Field(
        "max", description="BCJR: max-log, a table of corrections, or exact (golden only)."
    )
    target_gain: float = Field(
        1.0,
        ge=0.1,
        le=10,
        description="Scales the expected levels. Jitter noise favours about 1.25.",
    )
    window: int = Field(
        16,
        ge=0,
        le=MAX_DEPTH,
        description="BCJR: samples in a sliding window; 0 is the whole sector.",
    )
    warm_up: int = Field(
        8,
        ge=0,
        le=MAX_DEPTH,
        description="BCJR: samples that the backward recursion runs before it enters a window.",
    )
    decision_depth: int = Field(
        24, ge=1, le=MAX_DEPTH, description="SOVA: samples traced back to decide a bit."
    )
    reliability_depth: int = Field(
        12, ge=2, le=MAX_DEPTH, description="SOVA: samples over which rival paths are weighed."
    )

    @model_validator(mode="after")
    def _decoder_gets_llrs(self, info: ValidationInfo) -> Self:
        if self.kind == "viterbi" and info.context and "code" not in info.context["unused"]:
            raise KeyProblem("kind", 'a decoder needs soft values; use "sova", or no [code]')
        return self

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.kind == "bcjr":
            depths = "detector.decision_depth detector.reliability_depth"
            yield Idle(depths, "detector.kind", ("sova",))
        else:
            keys = "detector.max_star detector.window detector.warm_up"
            yield Idle(keys, "detector.kind", ("bcjr",))
        if self.kind == "viterbi":
            yield Idle("detector.reliability_depth", "detector.kind", ("sova",))
            yield Idle("fixed.channel_llr", "detector.kind", ("bcjr", "sova"))
        if "turbo" not in sections:
            yield Idle("fixed.prior", "turbo", ("bcjr", "sova"))
        if not self.window:
            yield Idle("detector.warm_up", "detector.window")


class DecoderSection(Section):
    """Decodes the ``[code]``."""

    kind: str


class LdpcDecoder(DecoderSection):
    """Message passing on a binary LDPC code."""

    kind: Literal["ldpc"]
    schedule: Literal["layered", "flooding"] = Field(
        "layered", description="The order of updates. `flooding` is golden only."
    )
    rule: Literal["normalized-min-sum", "offset-min-sum", "min-sum", "sum-product"] = Field(
        "normalized-min-sum", description="The check-node rule. `sum-product` is golden only."
    )
    scale: float = Field(
        0.75,
        gt=0,
        le=1,
        description="The factor of `normalized-min-sum`. Fixed point holds it in sixteenths.",
    )
    offset: float = Field(
        0.5, ge=0, le=100, description="What `offset-min-sum` subtracts, in LLR units."
    )
    iterations: int = Field(
        10, ge=1, le=MAX_ITERATIONS, description="The most iterations in one turbo pass."
    )
    early_stop: bool = Field(True, description="Stop as soon as every check is satisfied.")

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.rule != "offset-min-sum":
            yield Idle("decoder.offset", "decoder.rule")
        if self.rule != "normalized-min-sum":
            yield Idle("decoder.scale", "decoder.rule")
            formats = sections["fixed"]
            if formats.message.frac_bits == formats.posterior.frac_bits:
                yield Idle("fixed.decoder_rounding", "decoder.rule")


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
