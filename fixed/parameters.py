"""What fixes each block's output, bit for bit. The models and the RTL are both built from these.

Coefficients are integer words of the format named beside them.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, get_args

from ..golden.codes import ParityCheck
from ..golden.parameters import MAX_DEPTH, MAX_ITERATIONS, MAX_PASSES, MAX_TAPS
from ..golden.tables import MAX_STAR_CORRECTIONS, MAX_STAR_THRESHOLDS
from ..golden.trellises import ParityConstraint, Trellis, partial_response_trellis
from ..golden.trellises.precoder import NO_PRECODER
from ..numerics.errors import InputError, require_choice, require_range, settle_integers
from .formats import Format, Rounding, narrowest_dtype

MAX_DETECTOR_MEMORY = 5

#: The min-sum scale and the turbo feedback scale: sixteenths, up to 1.
SCALE_FORMAT = Format(5, 4, signed=False)


def _settle_words(owner: Any, *, unsigned: tuple[str, ...] = ()) -> None:
    """Require integers for words and counts, and formats of the right sign."""
    settle_integers(owner)
    for name in (entry.name for entry in fields(owner) if entry.type is Format):
        if not isinstance(fmt := getattr(owner, name), Format):
            raise InputError(f"{name} is {fmt!r}; it must be a Format, as from Format.parse")
        if fmt.signed == (name in unsigned):
            kind = "unsigned" if fmt.signed else "signed"
            raise InputError(f"the {name} format is {fmt}; it must be {kind}")


def _require_fit(name: str, words: tuple[int, ...], fmt: Format) -> None:
    for word in words:
        require_range(f"{name}, as a word of {fmt},", word, fmt.min, fmt.max)


def _while_shifting(magnitude: int, dropped_bits: int) -> int:
    """A bound on what is formed while a value is shifted right with rounding, or left."""
    return magnitude + (1 << dropped_bits) if dropped_bits > 0 else magnitude << -dropped_bits


@dataclass(frozen=True, kw_only=True)
class FirParameters:
    """An FIR equalizer from ``adc`` words to ``sample`` words."""

    taps: tuple[int, ...]
    adc: Format
    tap: Format
    sample: Format
    rounding: Rounding = "half-up"

    def __post_init__(self) -> None:
        _settle_words(self)
        require_range("the number of taps", len(self.taps), 1, MAX_TAPS)
        _require_fit("a tap", self.taps, self.tap)
        require_choice("rounding", self.rounding, get_args(Rounding))
        narrowest_dtype(self.largest_sum)

    @property
    def dropped_bits(self) -> int:
        """How far the exact sum of products is shifted right; negative means left."""
        return self.adc.frac_bits + self.tap.frac_bits - self.sample.frac_bits

    @property
    def largest_sum(self) -> int:
        """A bound on the sum of products with these taps, also while it is rounded."""
        return _while_shifting(-self.adc.min * sum(map(abs, self.taps)), self.dropped_bits)


@dataclass(frozen=True, kw_only=True)
class PredictorWords:
    """Noise prediction: a row of ``weights``, a level and a bias for each branch.

    Weights, newest sample first, are words of the noise scale's format with a sign. Levels are
    ``scaled_sample`` words and biases ``branch_metric`` words. Samples beyond the sector's ends,
    ``margins`` of them, are the word ``rest``.
    """

    weights: tuple[tuple[int, ...], ...]
    levels: tuple[int, ...]
    biases: tuple[int, ...]
    margins: tuple[int, int]
    rest: int

    @property
    def extra_steps(self) -> int:
        """How many more steps the trellis has than a sector has samples."""
        return sum(self.margins) - (len(self.weights[0]) - 1)


@dataclass(frozen=True, kw_only=True)
class DetectorParameters:
    """What BCJR and SOVA share: the target, the branch metrics and the words in and out.

    ``noise_scale`` is 1/√(2σ²). It multiplies samples and levels alike, giving ``scaled_sample``
    words whose squared distance is a metric in LLR units. With a ``precoder`` polynomial (bit i
    for D^i), priors and LLRs are those of its input. A ``parity`` constraint is for BCJR alone.
    With a ``predictor`` the metrics are its own, and the target only gives the trellis its memory.
    """

    target: tuple[int, ...]
    noise_scale: int
    sample: Format
    target_tap: Format
    noise_scale_format: Format
    scaled_sample: Format
    branch_metric: Format
    prior: Format
    llr: Format
    rounding: Rounding = "half-up"
    precoder: int = NO_PRECODER
    parity: ParityConstraint | None = None
    predictor: PredictorWords | None = None

    def __post_init__(self) -> None:
        _settle_words(self, unsigned=("noise_scale_format", "branch_metric"))
        require_range("the target's length", len(self.target), 2, MAX_DETECTOR_MEMORY + 1)
        _require_fit("a target tap", self.target, self.target_tap)
        _require_fit("the noise scale", (self.noise_scale,), self.noise_scale_format)
        require_choice("rounding", self.rounding, get_args(Rounding))
        partial_response_trellis(self.memory, self.precoder)
        if self.parity:
            self.parity.violations(self.memory)
            if self.precoder != NO_PRECODER:
                raise InputError("a detector takes a precoder or a parity constraint, not both")
        if words := self.predictor:
            if {len(words.weights), len(words.levels), len(words.biases)} != {2 << self.memory}:
                raise InputError("a predictor needs weights, a level and a bias for each branch")
            sizes = tuple(abs(weight) for row in words.weights for weight in row)
            _require_fit("a weight's size", sizes, self.noise_scale_format)
            _require_fit("a level", words.levels, self.scaled_sample)
            _require_fit("a bias", words.biases, self.branch_metric)
        for name, fmt in (("prior", self.prior), ("llr", self.llr)):
            if fmt.frac_bits > self.branch_metric.frac_bits:
                raise InputError(
                    f"the {name} format {fmt} is finer than branch_metric {self.branch_metric}; "
                    f"give branch_metric at least {fmt.frac_bits} fractional bits"
                )
        if self.square_dropped_bits < 0:
            raise InputError(
                f"branch_metric {self.branch_metric} is finer than the square of scaled_sample "
                f"{self.scaled_sample}; give scaled_sample more fractional bits"
            )
        levels = sum(map(abs, self.target)) * self.noise_scale
        narrowest_dtype(max(self.largest_product, _while_shifting(levels, self.level_dropped_bits)))

    @property
    def memory(self) -> int:
        """The target's length less one: also the number of tail samples in a sector."""
        return len(self.target) - 1

    @property
    def metric_source(self) -> str:
        """The name under which each view keeps its own arithmetic for the branch metrics."""
        return "predicted" if self.predictor else "euclidean"

    @property
    def tail_samples(self) -> int:
        return self.memory - (self.predictor.extra_steps if self.predictor else 0)

    @property
    def trellis(self) -> Trellis:
        return partial_response_trellis(self.memory, self.precoder)

    @property
    def sample_dropped_bits(self) -> int:
        """The right shift from sample × noise_scale to a scaled sample; negative means left."""
        scale_bits = self.noise_scale_format.frac_bits
        return self.sample.frac_bits + scale_bits - self.scaled_sample.frac_bits

    @property
    def largest_product(self) -> int:
        """A bound on sample × noise_scale, also while it is rounded."""
        return _while_shifting(-self.sample.min * self.noise_scale, self.sample_dropped_bits)

    @property
    def level_dropped_bits(self) -> int:
        """The right shift from level × noise_scale to a scaled sample; negative means left."""
        return self.sample_dropped_bits - self.sample.frac_bits + self.target_tap.frac_bits

    @property
    def square_dropped_bits(self) -> int:
        """The right shift from a squared distance to a branch metric."""
        return 2 * self.scaled_sample.frac_bits - self.branch_metric.frac_bits

    @property
    def prior_added_bits(self) -> int:
        """The left shift from a prior to a metric."""
        return self.branch_metric.frac_bits - self.prior.frac_bits

    @property
    def llr_dropped_bits(self) -> int:
        """The right shift from a difference of metrics to an output LLR."""
        return self.branch_metric.frac_bits - self.llr.frac_bits

    @property
    def largest_prior(self) -> int:
        """In metric units."""
        return -self.prior.min << self.prior_added_bits

    @property
    def violation_metric(self) -> int:
        """What a branch pays for breaking the parity constraint: more than mending it can cost."""
        mending = (self.memory + 1) * self.branch_metric.max + self.largest_prior
        return mending + 1 if self.parity else 0

    @property
    def step_range(self) -> int:
        """A bound on how much more one path can gain than another in one step."""
        return self.branch_metric.max + self.largest_prior + self.violation_metric

    @property
    def wrong_state_metric(self) -> int:
        """The metric of every state but 0 at a sector's ends.

        Paths with equal inputs merge within ``memory`` steps, so no start in a wrong state can
        win this much back. Behind a precoder, paths that write the same bits differ in their
        priors too, and keeping one input as it was takes a further ``memory`` + 1 steps.
        """
        if self.precoder != NO_PRECODER:
            return (2 * self.memory + 1) * (self.branch_metric.max + self.largest_prior) + 1
        return self.memory * self.branch_metric.max + 1

    @property
    def metric_spread(self) -> int:
        """A bound on the difference between any two states' metrics at one step."""
        return self.wrong_state_metric + self.memory * self.step_range

    @property
    def path_metric_width(self) -> int:
        """The signed width in which any difference that the detector forms is exact."""
        return (2 * self.metric_spread + self.step_range).bit_length() + 1


@dataclass(frozen=True, kw_only=True)
class BcjrParameters(DetectorParameters):
    """A sliding-window BCJR. ``window`` 0 means the whole sector."""

    window: int = 16
    warm_up: int = 8
    max_star: Literal["max", "table"] = "max"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("window", self.window, 0, MAX_DEPTH)
        require_range("warm_up", self.warm_up, 0, MAX_DEPTH)
        require_choice("max_star in fixed point", self.max_star, ("max", "table"))

    @cached_property
    def max_star_table(self) -> tuple[tuple[int, int], ...]:
        """(threshold, correction) words. The first threshold above a difference applies."""
        if self.max_star == "max":
            return ()
        step = self.branch_metric.step
        thresholds = {
            round(correction / step): math.ceil(threshold / step)
            for threshold, correction in zip(MAX_STAR_THRESHOLDS, MAX_STAR_CORRECTIONS, strict=True)
        }
        return tuple((limit, correction) for correction, limit in thresholds.items() if correction)

    @property
    def largest_correction(self) -> int:
        return self.max_star_table[0][1] if self.max_star_table else 0

    @property
    def step_range(self) -> int:
        return super().step_range + self.largest_correction

    @property
    def path_metric_width(self) -> int:
        tree = self.memory * self.largest_correction
        return (2 * self.metric_spread + self.step_range + tree).bit_length() + 1


@dataclass(frozen=True, kw_only=True)
class SovaParameters(DetectorParameters):
    """A two-step SOVA: find the best path, then weigh its rivals."""

    decision_depth: int = 24
    reliability_depth: int = 12

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.parity:
            raise InputError("only the BCJR detector takes a parity constraint")
        require_range("decision_depth", self.decision_depth, self.memory, MAX_DEPTH)
        # Merging paths agree in their last `memory` bits, so a shorter look finds no rival.
        require_range("reliability_depth", self.reliability_depth, self.memory + 1, MAX_DEPTH)

    @property
    def certain_margin(self) -> int:
        """A margin, in metric units, that saturates the output whatever the prior is."""
        return (self.llr.max << self.llr_dropped_bits) + self.largest_prior


@dataclass(frozen=True, kw_only=True)
class LdpcParameters:
    """A layered decoder. A view that lacks its check ``rule`` refuses it.

    ``scale`` is in sixteenths and ``offset`` is a ``message`` word. Normalized min-sum has
    offset 0, offset min-sum has scale 16, and plain min-sum has both.
    """

    code: ParityCheck
    channel_llr: Format
    posterior: Format
    message: Format
    scale: int = 12
    offset: int = 0
    rounding: Rounding = "floor"
    iterations: int = 10
    early_stop: bool = True
    rule: str = "min-sum"

    def __post_init__(self) -> None:
        _settle_words(self)
        require_range("scale, in sixteenths,", self.scale, 1, 1 << SCALE_FORMAT.frac_bits)
        require_range(f"offset, as a word of {self.message},", self.offset, 0, self.message.max)
        require_range("iterations", self.iterations, 1, MAX_ITERATIONS)
        require_choice("rounding", self.rounding, get_args(Rounding))
        for name, fmt in (("channel_llr", self.channel_llr), ("message", self.message)):
            if fmt.frac_bits > self.posterior.frac_bits:
                raise InputError(
                    f"{name} {fmt} is finer than posterior {self.posterior}; give {name} at "
                    f"most {self.posterior.frac_bits} fractional bits, or posterior more"
                )

    @property
    def layered_code(self) -> ParityCheck:
        """The code in a form whose block rows hold no two checks on one bit."""
        return self.code.expanded if self.code.has_overlaid_circulants else self.code

    @property
    def channel_added_bits(self) -> int:
        """The left shift from a channel LLR to a posterior."""
        return self.posterior.frac_bits - self.channel_llr.frac_bits

    @property
    def message_added_bits(self) -> int:
        """The left shift from a message to a posterior."""
        return self.posterior.frac_bits - self.message.frac_bits


@dataclass(frozen=True, kw_only=True)
class ReceiverParameters:
    """Equalizer, detector and decoder in a turbo loop. ``feedback_scale`` is in sixteenths."""

    fir: FirParameters | None
    detector: BcjrParameters | SovaParameters
    decoder: LdpcParameters
    passes: int = 1
    feedback_scale: int = 16

    def __post_init__(self) -> None:
        settle_integers(self)
        require_range("passes", self.passes, 1, MAX_PASSES)
        limit = 1 << SCALE_FORMAT.frac_bits
        require_range("feedback_scale, in sixteenths,", self.feedback_scale, 1, limit)
        if self.fir and self.fir.sample != self.detector.sample:
            raise InputError(
                f"the equalizer gives {self.fir.sample} but the detector takes "
                f"{self.detector.sample}"
            )
        if self.detector.llr != self.decoder.channel_llr:
            raise InputError(
                f"the detector gives {self.detector.llr} but the decoder takes "
                f"{self.decoder.channel_llr}"
            )

    @property
    def adc(self) -> Format:
        return self.fir.adc if self.fir else self.detector.sample

    @property
    def samples_per_sector(self) -> int:
        guard = len(self.fir.taps) - 1 if self.fir else 0
        return self.decoder.code.written_bits + self.detector.tail_samples + guard

    @property
    def feedback_dropped_bits(self) -> int:
        """The right shift from extrinsic × feedback_scale to a prior; negative means left."""
        finer = self.decoder.posterior.frac_bits - self.detector.prior.frac_bits
        return SCALE_FORMAT.frac_bits + finer
