"""Whole-block BCJR and SOVA on a binary shift register, as kernels for iterative decoding.

They give what ``trellis_bcjr`` and ``trellis_sova`` give on a ``partial_response_trellis``, but
for two labels at once, and with no logarithm or traceback for each branch.
"""

from typing import Literal, NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, load, maximum, minimum, store, where
from ..tables import IMPOSSIBLE
from .lanes import Indices, exp_minus, fill_rows, lane_array, log, splat

Rule = Literal["exact", "max", "sova"]

#: Priors must be within this, and BCJR counts no level as less likely than e^-this.
LARGEST_LLR = 100.0
#: The most steps times states: 128 MB.
LARGEST_BLOCK = 1 << 21

# Added to every state's probability. Two of these and a branch's least weight do not underflow.
_FLOOR = 1e-100
# Marks the likeliest path among the margins, none of which is negative.
_LIKELIEST = -1.0


class _Tables(NamedTuple):
    #: For each branch: twice its level, plus its input; and twice its second label, plus its input.
    weight: Indices
    label: Indices
    #: For each step, its row of the levels' costs.
    row: Indices
    terminated: bool


class _Work(NamedTuple):
    #: For each step and state: BCJR's forward probability, or SOVA's signed margin.
    kept: Floats
    priors: Floats
    states: Floats
    gamma: Floats
    by_label: Floats


class RegisterSiso:
    """Posterior LLRs for one group of sectors, each in a lane of the last axis.

    Branch b has the input ``symbol[b]`` and the level ``level[b]``. Step t takes the costs of
    its levels from row ``row[t]``. Paths start in state 0, and end there if ``terminated``.
    """

    def __init__(
        self, rule: Rule, symbol: Integers, level: Integers, row: Integers, *, terminated: bool
    ) -> None:
        weight, states = (2 * level + symbol).astype(np.uint32), len(symbol) // 2
        self._rule = rule
        self._tables = _Tables(weight, weight & np.uint32(3), row.astype(np.uint32), terminated)
        self._work = _Work(
            kept=lane_array(len(row) + 1, states),
            priors=lane_array(len(row), 2),
            states=lane_array(2, states),
            gamma=lane_array(2 * int(level.max()) + 2),
            by_label=lane_array(4),
        )

    def set_costs(self, costs: Floats) -> None:
        """Take over an array shaped (rows, levels, LANES)."""
        self._levels = costs
        if self._rule == "exact":
            _as_probabilities(costs)

    def posteriors(self, priors: Floats, level_rows: int = 0) -> tuple[Floats, Floats]:
        """For the inputs that have ``priors``; and for the levels, 0 or 1, of the first rows."""
        inputs, levels = np.empty_like(priors), lane_array(level_rows)
        given = (self._tables, self._levels, priors, self._work, inputs, levels)
        if self._rule == "exact":
            _sum_paths(*given)
        else:
            _compare_paths(*given, IMPOSSIBLE if self._rule == "sova" else 0.0)
        return inputs, levels


@kernel
def square_distances(samples: Floats, levels: Floats, distances: Floats) -> None:
    for step in range(len(samples)):
        for level in range(len(levels)):
            distance = load(samples, step) - levels[level]
            store(distances, (step, level), distance * distance)


@kernel
def _as_probabilities(costs: Floats) -> None:
    for row in range(len(costs)):
        least = load(costs, (row, 0))
        for level in range(costs.shape[1]):
            least = minimum(least, load(costs, (row, level)))
        for level in range(costs.shape[1]):
            cost = minimum(load(costs, (row, level)) - least, LARGEST_LLR)
            store(costs, (row, level), exp_minus(cost))


@inline
def _multiply(levels: Floats, priors: Floats, scale: Vector, gamma: Floats) -> None:
    zero, one = load(priors, 0) * scale, load(priors, 1) * scale
    for level in range(len(levels)):
        store(gamma, 2 * level, load(levels, level) * zero)
        store(gamma, 2 * level + 1, load(levels, level) * one)


@inline
def _log_ratio(zero: Vector, one: Vector) -> Vector:
    size = log(maximum(zero, one) / minimum(zero, one))
    return where(zero < one, -size, size)


@kernel
def _sum_paths(
    tables: _Tables, levels: Floats, priors: Floats, work: _Work, inputs: Floats, outputs: Floats
) -> None:
    """BCJR on probabilities. Each step's weights are scaled by the total of the step before."""
    steps, states = len(tables.row), work.kept.shape[1]
    half, weight, gamma, sums = states // 2, tables.weight, work.gamma, work.by_label
    for step in range(steps):
        llr = load(priors, step) if step < len(priors) else splat(0.0)
        lesser = exp_minus(abs(llr))
        store(work.priors, (step, 0), where(llr < 0, lesser, 1.0))
        store(work.priors, (step, 1), where(llr < 0, 1.0, lesser))
    fill_rows(work.kept[0], _FLOOR)
    total = splat(1.0)
    store(work.kept, (0, 0), total)
    for step in range(steps):
        _multiply(levels[tables.row[step]], work.priors[step], splat(1.0) / total, gamma)
        alpha, after, total = work.kept[step], work.kept[step + 1], splat(0.0)
        for pair in range(half):
            lower, upper, both = load(alpha, pair), load(alpha, pair + half), splat(0.0)
            for bit in range(2):
                branch = np.uint64(2 * pair + bit)
                into = lower * load(gamma, weight[branch]) + _FLOOR
                into += upper * load(gamma, weight[branch + np.uint64(states)])
                store(after, branch, into)
                both += into
            total += both

    fill_rows(work.states[steps & 1], _FLOOR if tables.terminated else 1.0)
    total = splat(1.0)
    store(work.states, (steps & 1, 0), total)
    for step in range(steps - 1, -1, -1):
        row = tables.row[step]
        _multiply(levels[row], work.priors[step], splat(1.0) / total, gamma)
        fill_rows(sums, 0.0)
        alpha, beta, before = work.kept[step], work.states[step + 1 & 1], work.states[step & 1]
        total = splat(0.0)
        for state in range(states):
            here, onward = load(alpha, state), splat(_FLOOR)
            for bit in range(2):
                branch = np.uint64(2 * state + bit)
                rest = load(gamma, weight[branch]) * load(beta, 2 * state + bit & states - 1)
                label = tables.label[branch]
                store(sums, label, load(sums, label) + here * rest)
                onward += rest
            store(before, state, onward)
            total += onward
        a, b, c, d = load(sums, 0), load(sums, 1), load(sums, 2), load(sums, 3)
        if step < len(inputs):
            store(inputs, step, _log_ratio(a + c, b + d))
        if row < len(outputs):
            store(outputs, row, _log_ratio(a + b, c + d))


@inline
def _difference(zero: Vector, one: Vector) -> Vector:
    return maximum(one, 0.0) - maximum(zero, 0.0)


@kernel
def _compare_paths(
    tables: _Tables,
    levels: Floats,
    priors: Floats,
    work: _Work,
    inputs: Floats,
    outputs: Floats,
    detour: float,
) -> None:
    """SOVA with all rivals traced back at once: a state holds the least margin of those in it.

    A path that loses to a survivor other than the likeliest pays ``detour`` more. SOVA ignores
    such paths; counting them makes it max-log BCJR.
    """
    steps, states = len(tables.row), work.kept.shape[1]
    half, weight, gamma, least = states // 2, tables.weight, work.gamma, work.by_label
    fill_rows(work.states[0], IMPOSSIBLE)
    store(work.states, (0, 0), splat(0.0))
    for step in range(steps):
        llr, costs = (
            load(priors, step) if step < len(priors) else splat(0.0),
            levels[tables.row[step]],
        )
        for level in range(len(costs)):
            store(gamma, 2 * level, load(costs, level))
            store(gamma, 2 * level + 1, load(costs, level) + llr)
        old, new, margins = work.states[step & 1], work.states[step + 1 & 1], work.kept[step]
        for state in range(states):
            lower = load(old, state >> 1) + load(gamma, weight[np.uint64(state)])
            upper = load(old, (state >> 1) + half) + load(gamma, weight[np.uint64(state + states)])
            store(new, state, minimum(lower, upper))
            store(margins, state, upper - lower)

    ends, best, chosen = work.states[steps & 1], load(work.states, (steps & 1, 0)), splat(0.0)
    for state in range(1, 1 if tables.terminated else states):
        chosen = where(load(ends, state) < best, state, chosen)
        best = minimum(best, load(ends, state))
    for state in range(states):
        behind = splat(IMPOSSIBLE) if tables.terminated else load(ends, state) - best
        store(ends, state, where(chosen == state, _LIKELIEST, behind))
    for step in range(steps - 1, -1, -1):
        after, before, margins = work.states[step + 1 & 1], work.states[step & 1], work.kept[step]
        fill_rows(least, IMPOSSIBLE)
        penalty = detour if step < steps - 1 else 0.0
        for pair in range(half):
            from_lower, from_upper = splat(IMPOSSIBLE), splat(IMPOSSIBLE)
            for bit in range(2):
                state = np.uint64(2 * pair + bit)  # type: ignore[assignment]
                winner, margin = load(after, state), load(margins, state)
                loser = abs(margin) + where(winner < 0, 0.0, winner + penalty)
                lower, upper = where(margin < 0, loser, winner), where(margin < 0, winner, loser)
                from_lower, from_upper = minimum(from_lower, lower), minimum(from_upper, upper)
                label = tables.label[state]
                store(least, label, minimum(load(least, label), lower))
                label = tables.label[state + np.uint64(states)]
                store(least, label, minimum(load(least, label), upper))
            store(before, pair, from_lower)
            store(before, pair + half, from_upper)
        a, b, c, d = load(least, 0), load(least, 1), load(least, 2), load(least, 3)
        if step < len(inputs):
            store(inputs, step, _difference(minimum(a, c), minimum(b, d)))
        if tables.row[step] < len(outputs):
            store(outputs, tables.row[step], _difference(minimum(a, b), minimum(c, d)))
