"""What fixes each floating-point block's output."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ..numerics import portable
from ..numerics.arrays import Floats, Integers, as_taps
from ..numerics.errors import InputError, require_choice, require_range, settle_integers
from ..numerics.parity_check import ParityCheck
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


_NEGLIGIBLE_ENERGY = 1e-8


@dataclass(frozen=True, eq=False)
class Filter:
    """Adds Σ taps[i]·x[k - first - i] to sample k."""

    taps: Floats
    first: int = 0

    def __post_init__(self) -> None:
        settle_integers(self)
        taps = as_taps("a filter's taps", self.taps) if np.size(self.taps) else np.zeros(0)
        object.__setattr__(self, "taps", taps)

    @property
    def last(self) -> int:
        return self.first + len(self.taps) - 1

    @property
    def energy(self) -> float:
        return float(portable.dot(self.taps, self.taps))

    def scaled(self, gain: float) -> "Filter":
        return Filter(self.taps * gain, self.first)

    def delayed(self, samples: int) -> "Filter":
        return Filter(self.taps, self.first + samples)

    def trimmed(self, share: float = _NEGLIGIBLE_ENERGY) -> "Filter":
        """Without the taps at either end that hold a negligible share of the energy."""
        before, after = (
            int((np.add.accumulate(taps * taps) < share * self.energy).sum())
            for taps in (self.taps, self.taps[::-1])
        )
        return Filter(self.taps[before : len(self.taps) - after], self.first + before)


@dataclass(frozen=True, kw_only=True, eq=False)
class NoisePredictor:
    """On branch b of step k, Σ weights[b, i]·z(k − look_ahead − i) is normal around levels[b].

    Branches are those of ``partial_response_trellis``, and each row of weights starts with 1.
    Branches with one number in ``shared`` have the same weights and variance, whatever the data.
    """

    target: Floats
    look_ahead: int
    weights: Floats
    levels: Floats
    variances: Floats
    shared: Integers | None = None

    @property
    def memory(self) -> int:
        return len(self.levels).bit_length() - 2

    @property
    def margins(self) -> tuple[int, int]:
        """The samples that a sector's trellis reaches before and after the target's own."""
        after = self.memory - (len(self.target) - 1) - self.look_ahead
        return self.weights.shape[1] - 1 + self.look_ahead, after


def lead_of(taps: int) -> int:
    """How many samples of a sector come before bit 0's, so that the equalizer is centred."""
    return (taps - 1) // 2
