"""What fixes each floating-point block's output."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from .arrays import as_taps
from .codes import ParityCheck
from .errors import InputError, require_choice, require_range, settle_integers
from .trellises import Trellis, partial_response_trellis
from .trellises.partial_response import MAX_MEMORY
from .trellises.precoder import NO_PRECODER

MaxStar = Literal["max", "table", "exact"]
Schedule = Literal["layered", "flooding"]
Rule = Literal["normalized-min-sum", "offset-min-sum", "min-sum", "sum-product"]

MAX_DEPTH = 1 << 20
MAX_ITERATIONS = 10_000
MAX_PASSES = 100
MAX_TAPS = 255


@dataclass(frozen=True, kw_only=True)
class DetectorParameters:
    """A partial-response target, as coefficients of 1, D, D², ..., in white Gaussian noise.

    With a ``precoder`` polynomial (bit i for D^i), priors and LLRs are those of its input.
    """

    target: tuple[float, ...]
    noise_variance: float
    precoder: int = NO_PRECODER

    def __post_init__(self) -> None:
        settle_integers(self)
        object.__setattr__(self, "target", tuple(as_taps("the target", self.target).tolist()))
        require_range("the target's length", len(self.target), 2, MAX_MEMORY + 1)
        require_variance(self.noise_variance)
        partial_response_trellis(self.memory, self.precoder)

    @property
    def memory(self) -> int:
        """The target's length less one: also the number of tail samples in a sector."""
        return len(self.target) - 1

    @property
    def trellis(self) -> Trellis:
        return partial_response_trellis(self.memory, self.precoder)


@dataclass(frozen=True, kw_only=True)
class BcjrParameters(DetectorParameters):
    """A BCJR detector. ``window`` 0 means the whole sector; otherwise the window slides."""

    max_star: MaxStar = "max"
    window: int = 0
    warm_up: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("max_star", self.max_star, get_args(MaxStar))
        require_range("window", self.window, 0, MAX_DEPTH)
        require_range("warm_up", self.warm_up, 0, MAX_DEPTH)


@dataclass(frozen=True, kw_only=True)
class SovaParameters(DetectorParameters):
    """A Viterbi detector or two-step SOVA. A depth of 0 means the whole sector."""

    decision_depth: int = 24
    reliability_depth: int = 12

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decision_depth:
            require_range("decision_depth", self.decision_depth, self.memory, MAX_DEPTH)
        if self.reliability_depth:
            # Merging paths agree in their last `memory` bits, so a shorter look finds no rival.
            require_range("reliability_depth", self.reliability_depth, self.memory + 1, MAX_DEPTH)


@dataclass(frozen=True, kw_only=True)
class LdpcParameters:
    """A belief-propagation decoder.

    Only normalized min-sum reads ``scale``, and only offset min-sum reads ``offset``.
    """

    code: ParityCheck
    schedule: Schedule = "layered"
    rule: Rule = "normalized-min-sum"
    scale: float = 0.75
    offset: float = 0.5
    iterations: int = 10
    early_stop: bool = True

    def __post_init__(self) -> None:
        settle_integers(self)
        require_choice("schedule", self.schedule, get_args(Schedule))
        require_choice("rule", self.rule, get_args(Rule))
        require_scale("scale", self.scale)
        if not 0 <= self.offset < math.inf:
            raise InputError(f"offset is {self.offset}; it must be 0 or more")
        require_range("iterations", self.iterations, 1, MAX_ITERATIONS)


def require_scale(name: str, value: float) -> None:
    if not 0 < value <= 1:
        raise InputError(f"{name} is {value}; it must be above 0 and at most 1")


def require_variance(noise_variance: float) -> None:
    if not 0 < noise_variance < math.inf:
        raise InputError(f"noise_variance is {noise_variance}; it must be above 0")
