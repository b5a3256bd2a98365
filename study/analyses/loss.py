"""The SNR that a design needs for an error rate, and what fixed point adds to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...numerics.errors import InputError, require_choice, require_range
from ..chain import Chain
from ..design import Design
from ..results import Estimate, Point
from ..results.curves import crossing
from ..results.pairing import correlation
from ..results.points import METRICS
from ..runner import Limits, Runner
from ..stages.traits import Model

DEFAULT_ERRORS = 200

# SNRs lie on one binary grid, so that two models meet at the same points, and so the same noise.
_GRID_DB = 0.0125
_FIRST_STRIDE = 64
_WIDEST_SEARCH_DB = 50
_SCOUTING_ERRORS = 16
#: A guessed bracket spans about this fall in log rate: cheap at its low end, and still a slope.
_GUESSED_FALL = 0.8
#: A bit error rate is given this many wrong bits for each failed sector asked of a sector rate.
_BITS_PER_ERROR = 100


class NoCrossing(InputError):
    """The curve does not fall through the rate that was asked for."""


class Bracket(NamedTuple):
    """Two steps of the grid between which a crossing is expected."""

    left: int
    stride: int

    @classmethod
    def around(cls, snr_db: float, fall_per_db: float) -> "Bracket":
        """For a curve whose log rate falls by this much in one dB."""
        steps = _GUESSED_FALL / max(fall_per_db, 1e-3) / _GRID_DB
        stride = min(1 << max(round(math.log2(steps)), 0), _FIRST_STRIDE)
        return cls(round(snr_db / _GRID_DB - stride / 2), stride)


@dataclass(frozen=True)
class RequiredSnr:
    """Where a curve falls through a rate, and the two points that enclose it."""

    snr_db: Estimate
    points: tuple[Point, Point]

    def above(self, other: "RequiredSnr") -> Estimate:
        """How much more SNR this needs, for one sector failure rate.

        Sectors that both curves were measured on narrow the interval.
        """
        shared = correlation(self.snr_db.value, self.points, other.snr_db.value, other.points)
        return self.snr_db.minus(other.snr_db, shared)

    def bracket(self, later_db: float = 0.0) -> Bracket:
        """For a curve about this far to the right: in step with these points, to share noise."""
        left, right = (round(point.snr_db / _GRID_DB) for point in self.points)
        stride = right - left
        strides = math.floor(((self.snr_db.value + later_db) / _GRID_DB - left) / stride)
        return Bracket(left + strides * stride, stride)


@dataclass(frozen=True)
class Loss:
    """How much more SNR fixed needs than golden, at ``target_fer``."""

    target_fer: float
    golden: RequiredSnr
    fixed: RequiredSnr

    @property
    def db(self) -> Estimate:
        return self.fixed.above(self.golden)


def quantization_loss(
    runner: Runner,
    design: Design,
    target_fer: float,
    *,
    min_errors: int = DEFAULT_ERRORS,
    seed: int = 0,
) -> Loss:
    """The loss in dB at a sector failure rate. Larger ``min_errors`` give a narrower interval."""
    fixed = required_snr(
        runner, design, target_fer, model="fixed", min_errors=min_errors, seed=seed
    )
    golden = required_snr(
        runner, design, target_fer, model="golden", min_errors=min_errors, seed=seed
    )
    return Loss(target_fer, golden, fixed)


def required_snr(
    runner: Runner,
    design: Design,
    rate: float,
    *,
    model: Model = "fixed",
    metric: str = "fer",
    min_errors: int = DEFAULT_ERRORS,
    seed: int = 0,
    near: RequiredSnr | Bracket | None = None,
) -> RequiredSnr:
    """Search for the SNR at which an error rate is reached, starting at the design's own.

    ``near``, the crossing of a curve that lies close by, spares the scouting.
    """
    require_range("the target error rate", rate, 1e-12, 0.4)
    require_range("the number of errors", min_errors, _SCOUTING_ERRORS, 10**9)
    require_choice("metric", metric, METRICS)
    bits = Chain(design, model=model).user_bits

    def measuring(count: int, keep: bool) -> Callable[[int], Point]:
        if metric == "fer":
            limits = Limits(min_errors=count, max_frames=math.ceil(2 * count / rate))
        else:
            frames = math.ceil(_BITS_PER_ERROR * count / (rate * bits))
            limits = Limits(min_errors=0, max_frames=max(frames, count))
        points: dict[int, Point] = {}

        def measure(step: int) -> Point:
            if step not in points:
                snr_db = step * _GRID_DB
                points[step] = runner.point(
                    design, snr_db, limits, model=model, seed=seed, keep=keep
                )
            return points[step]

        return measure

    def enclose(measure: Callable[[int], Point], left: int, stride: int) -> tuple[int, int]:
        found = _enclose(lambda step: measure(step).rate(metric), rate, left, stride)
        if not found:
            raise NoCrossing(
                f"the {model} curve of {design.name} does not fall through {rate:g} within "
                f"{_WIDEST_SEARCH_DB} dB of {design.design_snr_db:g} dB"
            )
        return found

    if isinstance(near, RequiredSnr):
        near = near.bracket()
    if near:
        left, right = near.left, near.left + near.stride
    else:
        start = math.floor(design.design_snr_db / _GRID_DB / _FIRST_STRIDE) * _FIRST_STRIDE
        left, right = enclose(measuring(_SCOUTING_ERRORS, keep=False), start, _FIRST_STRIDE)
    measure = measuring(min_errors, keep=True)
    above, below = map(measure, enclose(measure, left, right - left))
    if not below.rate(metric).value:
        # The curve falls out of sight within one step of the grid.
        snr_db = Estimate((above.snr_db + below.snr_db) / 2, above.snr_db, below.snr_db)
        return RequiredSnr(snr_db, (above, below))
    return RequiredSnr(crossing(above, below, rate, metric), (above, below))


def _enclose(
    curve: Callable[[int], Estimate], rate: float, left: int, stride: int
) -> tuple[int, int] | None:
    """Two close steps of the grid between which the curve falls through the rate."""
    start, right = left, left + stride
    while (overshot := curve(left).value < rate) or curve(right).value >= rate:
        left, right = (left - stride, left) if overshot else (right, right + stride)
        if abs(left - start) >= 2 * stride:
            stride *= 2
        if abs(left - start) * _GRID_DB > _WIDEST_SEARCH_DB:
            return None
    while right - left > 1 and not _is_straight(curve(left), curve(right), rate):
        middle = (left + right) // 2
        left, right = (middle, right) if curve(middle).value >= rate else (left, middle)
    return left, right


def _is_straight(above: Estimate, below: Estimate, rate: float) -> bool:
    """Whether the curve's bend between two points is small beside their sampling error.

    A Gaussian tail that falls by f in log rate strays about f²/(8·|ln rate|) from its chord.
    """
    if not below.value:
        return False
    bend = math.log(above.value / below.value) ** 2 / (8 * -math.log(rate))
    return bend <= math.log(below.high / below.low) / 8  # a quarter of the half-width
