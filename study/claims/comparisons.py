"""Two designs compared by their sector failure rates."""

import math
from typing import NamedTuple

from ..analyses.loss import Bracket, NoCrossing, required_snr
from ..design import Design
from ..results import Estimate, clopper_pearson
from ..runner import Limits
from ..stages.traits import Model
from .claim import Effort, NotComparable

#: A usual waterfall's fall in log rate, which places the first two points of a search.
_FALL_PER_DB = 12.0


class Depth(NamedTuple):
    """The sector failure rate at which curves are compared, and the failures at each point."""

    rate: float
    errors: int


QUICK = Depth(0.2, 16)


def needed_snr(
    design: Design, near_db: float, effort: Effort, depth: Depth, model: Model = "golden"
) -> Estimate:
    """``near_db`` is a rough SNR for a failure rate of 1e-2."""
    rate, errors = QUICK if effort.quick else depth
    # Few failures tell a slope only if the two points are far apart.
    fall = _FALL_PER_DB / (4 if effort.quick else 2)
    near = Bracket.around(near_db + math.log(1e-2 / rate) / _FALL_PER_DB, fall)
    try:
        return required_snr(
            effort.runner, design, rate, model=model, min_errors=errors, seed=effort.seed, near=near
        ).snr_db
    except NoCrossing as reason:
        raise NotComparable(str(reason)) from None


def failure_ratio(
    worse: Design, better: Design, snr_db: float, effort: Effort, *, sectors: int
) -> Estimate:
    """How many times as often the first fails. Quick runs take a fiftieth of the sectors.

    Given their sum, two rare counts are binomial, which gives the ratio an exact interval.
    """
    limits = Limits(min_errors=0, max_frames=max(sectors // 50, 16) if effort.quick else sectors)
    first, second = (
        effort.runner.point(design, snr_db, limits, model="golden", seed=effort.seed).frame_errors
        for design in (worse, better)
    )
    share = clopper_pearson(first, first + second)
    return Estimate(*(p / (1 - p) if p < 1 else math.inf for p in vars(share).values()))
