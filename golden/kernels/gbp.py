"""The double loop of generalized belief propagation, with a page in each lane."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, load, maximum, minimum, store, where
from .lanes import (
    LANES,
    Indices,
    exp_minus,
    fill_rows,
    log,
    splat,
)

#: An inner region's costs stop here, far short of the floor under the outer regions' beliefs.
LARGEST_COST, _FLOOR = 200.0, 1e-290


class Tables(NamedTuple):
    """An *entry* is one allowed pattern of one region. A *link* joins an inner region to an outer.

    After the inner regions' links come one for each bit, by which it is read out.
    """

    outer_starts: Indices
    inner_starts: Indices
    counts: Floats
    link_starts: Indices
    #: Pattern k of link l's inner region is part of the outer entries from
    #: ``entries[ends[link_ends[l] + k]]`` up to the next pattern's.
    link_ends: Indices
    ends: Indices
    entries: Indices
    #: The outer region that takes each sample, and then each prior.
    homes: Indices


class Settings(NamedTuple):
    steps: int
    sweeps: int
    tolerance: float
    #: Costs above this count as settled.
    certain: float


class Work(NamedTuple):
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
def start(tables: Tables, levels: Floats, linear: Floats, square: Floats, work: Work) -> None:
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
def minimize(tables: Tables, work: Work, settings: Settings, llr: Floats) -> None:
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
def _reconcile(tables: Tables, work: Work, inner: int) -> None:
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
    _normalize(costs, LARGEST_COST)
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
