"""Generalized belief propagation on a page: detection, or detection and decoding at once.

The beliefs minimize Kikuchi's free energy over the regions of ``regions``. Passing messages from
parent to child diverges on these graphs, so this is the double loop of Heskes, Albers and Kappen
(UAI 2003). An outer step replaces the entropy of each region with a negative counting number by
its tangent at the present belief, the *anchor*. That leaves a convex problem, which inner sweeps
solve by making the outer regions agree on each inner one in turn.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Floats
from ....numerics.errors import require_range
from ...codes import ParityCheck
from ...kernels.gbp import (
    LARGEST_COST,
    Settings,
    Work,
    minimize,
    start,
)
from ...kernels.lanes import (
    from_lanes,
    lane_array,
    to_lanes,
)
from ...pages import checked_readback, flattened
from ...results import Decoded
from .region_tables import Pattern, factor_levels, region_tables

#: Priors are clipped here, so that nine of them leave a window's beliefs in range.
PRIOR_LIMIT = 40.0

_LARGEST_TYPICAL_LLR = 64.0
#: Loops of checks make the beliefs in a codeword grow without end.
_CERTAIN_WITH_CHECKS = 12.0


@dataclass(frozen=True, kw_only=True)
class GbpParameters:
    """The checks of ``code``, whose written bits fill the page row by row, are regions too.

    No ``forbidden`` pattern, given as rows of bits and of 3×3 at most, occurs within the page.
    A page is finished after ``steps``, or when no inner region's cost c = −ln(belief) moves by
    more than ``tolerance``·(1 + c) in a step. With a code, costs above 12 count as settled.
    """

    code: ParityCheck | None = None
    forbidden: tuple[Pattern, ...] = ()
    steps: int = 100
    inner_sweeps: int = 2
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        require_range("steps", self.steps, 1, 100_000)
        require_range("inner_sweeps", self.inner_sweeps, 1, 1000)
        require_range("tolerance", self.tolerance, 0, 1)
        patterns = (tuple(map(tuple, pattern)) for pattern in self.forbidden)
        object.__setattr__(self, "forbidden", tuple(patterns))


def detect_gbp(
    parameters: GbpParameters,
    target: ArrayLike,
    samples: ArrayLike,
    noise_variance: ArrayLike,
    priors: ArrayLike | None = None,
) -> Floats:
    """Extrinsic LLRs. The arguments are those of ``detect_rows``."""
    posterior = decode_gbp(parameters, target, samples, noise_variance, priors).posterior
    return posterior - (0 if priors is None else np.clip(priors, -PRIOR_LIMIT, PRIOR_LIMIT))


def decode_gbp(
    parameters: GbpParameters,
    target: ArrayLike,
    samples: ArrayLike,
    noise_variance: ArrayLike,
    priors: ArrayLike | None = None,
) -> Decoded:
    """Posterior LLRs shaped (pages, rows, columns), the outer steps, and whether they settled.

    The target is 3×3 at most, and the samples reach one place past each edge of a page: they are
    shaped (pages, rows + 2, columns + 2). Priors count up to ±40.
    """
    taps, values, variances, llr = checked_readback(target, samples, noise_variance, priors)
    shape = llr.shape[1], llr.shape[2]
    tables, patterns = region_tables(shape, parameters.code, parameters.forbidden)
    weights, llr = flattened(0.5 / variances), np.clip(flattened(llr), -PRIOR_LIMIT, PRIOR_LIMIT)
    # Where the noise is so weak that probabilities would leave their range, only the likeliest
    # patterns count, so the costs can be scaled down and the LLRs up again.
    typical_llr = 4 * (taps * taps).sum() * weights.max(axis=1, keepdims=True)
    heat = np.maximum(typical_llr / _LARGEST_TYPICAL_LLR, 1)
    weights, llr = weights / heat, llr / heat
    # A factor costs (a + b·level)·level: each sample's, and then each prior's.
    linear = to_lanes(np.hstack([-2 * weights * flattened(values), -llr / 2]))
    square = to_lanes(np.hstack([weights, 0 * llr]))
    inner = int(tables.inner_starts[-1])
    widest = max(int(np.diff(tables.inner_starts).max(initial=0)), 2)
    work = Work(
        beliefs=lane_array(int(tables.outer_starts[-1])),
        costs=lane_array(inner),
        anchors=lane_array(inner),
        sent=lane_array(inner),
        marginals=lane_array(int(np.diff(tables.link_starts).max(initial=1)), widest),
        status=lane_array(2),
    )
    posterior, status = lane_array(len(linear), llr.shape[1]), lane_array(len(linear), 2)
    levels = factor_levels(patterns, taps)
    settings = Settings(
        steps=int(parameters.steps),
        sweeps=int(parameters.inner_sweeps),
        tolerance=float(parameters.tolerance),
        certain=_CERTAIN_WITH_CHECKS if parameters.code else LARGEST_COST,
    )
    for group in range(len(linear)):
        start(tables, levels, linear[group], square[group], work)
        minimize(tables, work, settings, posterior[group])
        status[group] = work.status
    steps, moving = from_lanes(status, len(llr)).T
    found = (from_lanes(posterior, len(llr)) * heat).reshape(len(llr), *shape)
    return Decoded(found, steps.astype(np.int32), moving == 0)
