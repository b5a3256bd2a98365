"""The forward and backward recursions on probabilities, for ``detectors.posteriors``."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, bitcast, load, minimum, store, twice
from ..trellises import Trellis
from .lanes import Indices, fill_rows, from_lanes, lane_array, splat, to_lanes

# Each of a branch's three factors is kept above the floor, so that no product underflows. While
# every total stays above _LEAST_TOTAL, the floors add about 1e-50 of it.
_FLOOR = 1e-100
_LARGEST_COST = -math.log2(_FLOOR)
_LEAST_TOTAL = 1e-25
#: Levels that are weighed at once, so that one's multiplications fill the waits of another's.
_ROWS = 4
_FRACTION_BITS = 52
_ONLY_WHOLE = 2.0**_FRACTION_BITS
_LN2 = 0.6931471805599453
#: Taylor's series of 2^-x, highest term first.
_SERIES = tuple(math.prod([-_LN2] * power) / math.factorial(power) for power in range(7, -1, -1))


class Tables(NamedTuple):
    """A trellis whose states each tell the last symbol, and are in the order of those."""

    #: Where each symbol's states end.
    ends: Indices
    #: Shaped (phases, states, branches, 2): a level and the state at the other end. A branch that
    #: is barred or missing has level 0, which weighs nothing. The last phase bars none.
    incoming: Indices
    outgoing: Indices


@lru_cache(maxsize=16)
def tables_for(trellis: Trellis, level: tuple[int, ...]) -> Tables:
    """``level`` numbers each branch's level, from 1."""
    arrival = trellis.symbol * trellis.states + trellis.destination
    keys, arrives_in = np.unique(np.append(arrival, 0), return_inverse=True)
    source, branch = np.nonzero((keys % trellis.states)[:, None] == trellis.source)
    free = np.zeros((1, trellis.branches), bool)
    barred = free if trellis.barred is None else np.vstack([trellis.barred, free])
    levels = np.where(barred, 0, level)[:, branch]

    def listed(near: Integers, far: Integers) -> Indices:
        order = np.argsort(near, kind="stable")
        state = near[order]
        place = np.arange(len(state)) - np.searchsorted(state, state)
        table = np.zeros((len(levels), len(keys), place.max() // 2 * 2 + 2, 2), np.uint32)
        table[:, state, place, 0], table[:, state, place, 1] = levels[:, order], far[order]
        return table

    ends = np.bincount(keys // trellis.states, minlength=trellis.symbols).cumsum()
    destination = arrives_in[branch]
    return Tables(ends.astype(np.uint32), listed(destination, source), listed(source, destination))


def on_probabilities(
    tables: Tables, samples: Floats, levels: Floats, variance: float, priors: Floats, tail: int
) -> tuple[Floats, Integers]:
    """The posteriors, and the sectors for which they cannot be trusted."""
    (sectors, steps), states, symbols = samples.shape, tables.incoming.shape[1], len(tables.ends)
    scale = math.sqrt(0.5 / variance / _LN2)
    lanes = to_lanes(samples * scale)
    # A single level tells nothing, and so is not weighed.
    rows = -(-len(levels) // _ROWS) * _ROWS if len(levels) > 1 else 0
    out, least = lane_array(len(lanes), steps - tail, symbols), lane_array(len(lanes))
    work = _Work(
        levels=lane_array(rows),
        alpha=lane_array(steps + 1, states),
        beta=lane_array(2, states),
        likelihood=lane_array(max(rows, 1) + 1),
    )
    work.levels[:] = np.resize(levels * scale, rows)[:, None]
    work.likelihood[1] = 1
    _detect(tables, lanes, to_lanes(priors), work, out, least)
    return from_lanes(out, sectors), np.flatnonzero(~(least.ravel()[:sectors] > _LEAST_TOTAL))


class _Work(NamedTuple):
    levels: Floats
    alpha: Floats
    beta: Floats
    #: One step's. Weighing the levels again is faster than fetching them from memory.
    likelihood: Floats


@inline
def _weigh_levels(levels: Floats, sample: Vector, out: Floats) -> None:
    """2^-(sample − level)², to 1e-8 of itself."""
    rows = twice(twice(sample))
    for first in range(0, len(levels), _ROWS):
        distance = sample - load(levels, first, rows)
        cost = minimum(distance * distance, _LARGEST_COST)
        # The sum's last bits are the whole halvings, rounded to the nearest.
        halvings = cost + _ONLY_WHOLE
        rest = cost - (halvings - _ONLY_WHOLE)
        power = rest * _SERIES[0] + _SERIES[1]
        for term in range(2, len(_SERIES)):
            power = power * rest + _SERIES[term]
        bits = bitcast(power, np.int64) - (bitcast(halvings, np.int64) << _FRACTION_BITS)
        store(out, first + 1, bitcast(bits, np.float64))


@inline
def _prior(priors: Floats, group: int, step: int, symbol: int, in_tail: bool) -> Vector:
    if in_tail:
        return splat(_FLOOR if symbol else 1.0)
    place = min(group, len(priors) - 1), min(step, priors.shape[1] - 1), symbol
    return load(priors, place) + _FLOOR


@inline
def _sum_branches(branches: Indices, state: int, likelihood: Floats, ends: Floats) -> Vector:
    total = splat(0.0)
    for pair in range(branches.shape[1] // 2):
        at = np.uint64(state), np.uint64(2 * pair), np.uint64(2 * pair + 1)
        one = load(likelihood, branches[at[0], at[1], 0]) * load(ends, branches[at[0], at[1], 1])
        two = load(likelihood, branches[at[0], at[2], 0]) * load(ends, branches[at[0], at[2], 1])
        total += one + two
    return total


@inline
def _normalize(rows: Floats, total: Vector) -> None:
    scale = splat(1.0) / total
    for row in range(len(rows)):
        store(rows, row, load(rows, row) * scale + _FLOOR)


@kernel
def _detect(
    tables: Tables, samples: Floats, priors: Floats, work: _Work, out: Floats, least_totals: Floats
) -> None:
    steps, body, free = samples.shape[1], out.shape[1], len(tables.incoming) - 1
    symbols, states, likelihood = len(tables.ends), work.beta.shape[1], work.likelihood
    for group in range(len(out)):
        least = splat(1.0)
        fill_rows(work.alpha[0], 0.0)
        store(work.alpha, (0, 0), splat(1.0))
        for step in range(steps):
            branches = tables.incoming[step % free if free and step < body else free]
            _weigh_levels(work.levels, load(samples, (group, step)), likelihood)
            alpha, after, total, first = work.alpha[step], work.alpha[step + 1], splat(0.0), 0
            for symbol in range(symbols):
                prior = _prior(priors, group, step, symbol, step >= body)
                last = np.int64(tables.ends[symbol])
                for state in range(first, last):
                    into = _sum_branches(branches, state, likelihood, alpha) * prior
                    store(after, state, into)
                    total += into
                first = last  # type: ignore[assignment]
            _normalize(after, total)
            least = minimum(least, total)

        beta, weighed = work.beta[0], work.beta[1]
        fill_rows(beta, 1.0)
        for step in range(steps - 1, -1, -1):
            alpha, whole, first = work.alpha[step + 1], splat(0.0), 0
            for symbol in range(symbols):
                prior, through = _prior(priors, group, step, symbol, step >= body), splat(0.0)
                last = np.int64(tables.ends[symbol])
                for state in range(first, last):
                    through += load(alpha, state) * load(beta, state)
                    store(weighed, state, load(beta, state) * prior)
                if step < body:
                    store(out, (group, step, symbol), through)
                whole, first = whole + through, last  # type: ignore[assignment]
            if step < body:
                _normalize(out[group, step], whole)
            least = minimum(least, whole)

            branches = tables.outgoing[step % free if free and step < body else free]
            _weigh_levels(work.levels, load(samples, (group, step)), likelihood)
            total = splat(0.0)
            for state in range(states):
                onward = _sum_branches(branches, state, likelihood, weighed)
                store(beta, state, onward)
                total += onward
            _normalize(beta, total)
        store(least_totals, group, least)
