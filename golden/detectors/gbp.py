"""Generalized belief propagation on a page: detection, or detection and decoding at once.

The beliefs minimize Kikuchi's free energy over the regions of ``regions``. Passing messages from
parent to child diverges on these graphs, so this is the double loop of Heskes, Albers and Kappen
(UAI 2003). An outer step replaces the entropy of each region with a negative counting number by
its tangent at the present belief, the *anchor*. That leaves a convex problem, which inner sweeps
solve by making the outer regions agree on each inner one in turn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, load, maximum, minimum, store, where
from ..arrays import Decoded, Floats
from ..codes import ParityCheck
from ..errors import require_range
from ..lanes import LANES, exp_minus, fill_rows, from_lanes, lane_array, log, splat, to_lanes
from ..pages import checked_readback, flattened
from .region_tables import Pattern, Tables, factor_levels, region_tables

#: Priors are clipped here, so that nine of them leave a window's beliefs in range.
PRIOR_LIMIT = 40.0

_LARGEST_TYPICAL_LLR = 64.0
#: An inner region's costs stop here, far short of the floor under the outer regions' beliefs.
_LARGEST_COST, _FLOOR = 200.0, 1e-290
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
    work = _Work(
        beliefs=lane_array(int(tables.outer_starts[-1])),
        costs=lane_array(inner),
        anchors=lane_array(inner),
        sent=lane_array(inner),
        marginals=lane_array(int(np.diff(tables.link_starts).max(initial=1)), widest),
        status=lane_array(2),
    )
    posterior, status = lane_array(len(linear), llr.shape[1]), lane_array(len(linear), 2)
    levels = factor_levels(patterns, taps)
    settings = _Settings(
        steps=int(parameters.steps),
        sweeps=int(parameters.inner_sweeps),
        tolerance=float(parameters.tolerance),
        certain=_CERTAIN_WITH_CHECKS if parameters.code else _LARGEST_COST,
    )
    for group in range(len(linear)):
        _start(tables, levels, linear[group], square[group], work)
        _minimize(tables, work, settings, posterior[group])
        status[group] = work.status
    steps, moving = from_lanes(status, len(llr)).T
    found = (from_lanes(posterior, len(llr)) * heat).reshape(len(llr), *shape)
    return Decoded(found, steps.astype(np.int32), moving == 0)


class _Settings(NamedTuple):
    steps: int
    sweeps: int
    tolerance: float
    #: Costs above this count as settled.
    certain: float


class _Work(NamedTuple):
    #: The probability of each pattern of each outer region.
    beliefs: Floats
    #: For each pattern of each inner region, as costs: its belief, its anchor, and the sum of what
    #: it has put into outer regions.
    costs: Floats
    anchors: Floats
    sent: Floats
    #: For each link of the inner region in hand, the outer region's marginal as costs.
    marginals: Floats
    #: For each lane: its steps, and 1 while it still moves.
    status: Floats


@kernel
def _start(tables: Tables, levels: Floats, linear: Floats, square: Floats, work: _Work) -> None:
    fill_rows(work.beliefs, 0.0)
    at = np.uint64(0)
    for factor in range(len(linear)):
        a, b, home = load(linear, factor), load(square, factor), tables.homes[factor]
        for entry in range(tables.outer_starts[home], tables.outer_starts[home + 1]):
            level = levels[at]
            store(work.beliefs, entry, load(work.beliefs, entry) + (a + b * level) * level)
            at += np.uint64(1)
    for outer in range(len(tables.outer_starts) - 1):
        table = work.beliefs[tables.outer_starts[outer] : tables.outer_starts[outer + 1]]
        _normalize(table, np.inf)
        for entry in range(len(table)):
            store(table, entry, exp_minus(load(table, entry)))
    fill_rows(work.anchors, 0.0)
    fill_rows(work.sent, 0.0)


@kernel
def _normalize(costs: Floats, largest: float) -> None:
    """Shift costs so that the least is 0."""
    least = load(costs, 0)
    for entry in range(len(costs)):
        least = minimum(least, load(costs, entry))
    for entry in range(len(costs)):
        store(costs, entry, minimum(load(costs, entry) - least, largest))


@kernel
def _minimize(tables: Tables, work: _Work, settings: _Settings, llr: Floats) -> None:
    """A lane's result is taken in the step that finishes it, whatever the others still need."""
    store(work.status, 0, splat(0.0))
    store(work.status, 1, splat(1.0))
    for step in range(settings.steps):
        for _ in range(settings.sweeps):
            for inner in range(len(tables.counts)):
                _reconcile(tables, work, inner)
        moved = splat(0.0)
        for entry in range(len(work.costs)):
            cost, anchor = load(work.costs, entry), load(work.anchors, entry)
            change = minimum(cost, settings.certain) - minimum(anchor, settings.certain)
            moved = maximum(moved, abs(change) / (cost + 1.0))
            store(work.anchors, entry, cost)
        before = load(work.status, 1)
        store(work.status, 0, load(work.status, 0) + before)
        store(work.status, 1, where(moved > settings.tolerance, before, 0.0))
        moving = finishing = 0.0
        store(work.marginals[0], 0, before)
        for lane in range(LANES):
            moving += work.status[1, lane]
            finishing += work.marginals[0, 0, lane] - work.status[1, lane]
        if finishing or step == settings.steps - 1:
            for bit in range(len(llr)):
                costs = work.marginals[0, :2]
                _marginalize(tables, work.beliefs, tables.link_starts[-1] + bit, costs)
                found = load(costs, 1) - load(costs, 0)
                store(llr, bit, where(before > 0.0, found, load(llr, bit)))
        if not moving:
            break


@kernel
def _reconcile(tables: Tables, work: _Work, inner: int) -> None:
    """Find an inner region's belief from its links' marginals, and give each of them that one."""
    first, last = tables.inner_starts[inner], tables.inner_starts[inner + 1]
    costs, anchors, sent = work.costs[first:last], work.anchors[first:last], work.sent[first:last]
    first_link, count = np.int64(tables.link_starts[inner]), tables.counts[inner]
    links = np.int64(tables.link_starts[inner + 1]) - first_link
    for link in range(links):
        marginal = work.marginals[link, : len(costs)]
        _marginalize(tables, work.beliefs, first_link + link, marginal)
        for entry in range(len(costs)):
            store(sent, entry, load(sent, entry) - load(marginal, entry))
    for entry in range(len(costs)):
        total = load(anchors, entry) * max(-count, 0.0) - load(sent, entry)
        store(costs, entry, total * (1 / (links + max(count, 0.0))))
    _normalize(costs, _LARGEST_COST)
    for entry in range(len(costs)):
        store(sent, entry, load(sent, entry) + load(costs, entry) * float(links))
    for link in range(links):
        ends = tables.ends[tables.link_ends[first_link + link] :]
        for entry in range(len(costs)):
            ratio = _exp(load(work.marginals[link], entry) - load(costs, entry))
            for at in range(ends[entry], ends[entry + 1]):
                place = tables.entries[at]
                store(work.beliefs, place, maximum(load(work.beliefs, place) * ratio, _FLOOR))


@kernel
def _marginalize(tables: Tables, beliefs: Floats, link: int | np.int64, costs: Floats) -> None:
    ends = tables.ends[tables.link_ends[link] :]
    for entry in range(len(costs)):
        total = splat(_FLOOR)
        for at in range(ends[entry], ends[entry + 1]):
            total += load(beliefs, tables.entries[at])
        store(costs, entry, -log(total))


@inline
def _exp(x: Vector) -> Vector:
    small = exp_minus(abs(x))
    return where(x > 0.0, 1 / small, small)
