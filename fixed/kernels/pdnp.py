"""The kernel of noise prediction. Its trellises are too large for registers, so it loops."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Flags, Integers
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector
from ..formats import narrowest_dtype
from ..parameters import BcjrParameters
from .arithmetic import Shift, shift_for, shifted
from .branch_metrics import parity_tables, ring
from .lanes import lane_array, run_in_lanes

#: The predictors, and the branches, that are weighed at once.
_ROWS = 4


class _Metrics(NamedTuple):
    """Tables have their value in every lane."""

    #: Shaped (taps, predictors, lanes), oldest sample first, and twice as wide as the rest.
    weights: Integers
    to_scaled_sample: Shift
    #: Sums beyond these bounds, and distances beyond the next, have the metrics of the bounds.
    lowest_sum: int
    highest_sum: int
    lowest: int
    highest: int
    #: For each branch. A symbol of 1 has all bits set.
    predictor_of: Integers
    levels: Integers
    biases: Integers
    symbol: Integers
    square_dropped_bits: int
    top: int
    prior_added_bits: int


class _Work(NamedTuple):
    steps: int
    window: int
    warm_up: int
    #: (threshold, correction) rows, largest threshold first.
    table: Integers
    by_symbol: Integers
    checked: Flags
    violations: Integers
    wrong_state_metric: int
    to_llr: Shift
    llr_top: int
    sums: Integers
    gamma: Integers
    alpha: Integers
    #: Two sets, used in turns.
    beta: Integers
    through: Integers
    tree: Integers


def predicting_bcjr(p: BcjrParameters, words: Integers, prior_words: Integers | None) -> Integers:
    predictor, metrics, trellis = p.predictor, _metrics_for(p), p.trellis
    assert predictor
    padded = np.pad(words, ((0, 0), predictor.margins), constant_values=predictor.rest)
    dtype, steps = metrics.levels.dtype, padded.shape[1] + 1 - len(metrics.weights)
    window = min(p.window or steps, steps)
    checked, violations = parity_tables(p, dtype, steps)
    work = _Work(
        steps=steps,
        window=window,
        warm_up=p.warm_up,
        table=np.array(p.max_star_table[::-1], dtype).reshape(-1, 2),
        by_symbol=np.array(trellis.by_symbol, np.uint32),
        checked=checked,
        violations=violations,
        wrong_state_metric=p.wrong_state_metric,
        to_llr=shift_for(p.llr_dropped_bits, "half-away"),
        llr_top=p.llr.max,
        sums=lane_array(dtype, metrics.weights.shape[1]),
        gamma=ring(dtype, min(window + p.warm_up, steps), trellis.branches),
        alpha=lane_array(dtype, window + 1, trellis.states),
        beta=lane_array(dtype, 2, trellis.states),
        through=lane_array(dtype, trellis.branches),
        tree=lane_array(dtype, trellis.states),
    )
    llr = np.empty((len(padded), steps - p.memory), p.llr.dtype)
    run_in_lanes(partial(_detect, metrics, work), dtype, padded.shape[1], padded, prior_words, llr)
    return llr


@lru_cache(maxsize=16)
def _metrics_for(p: BcjrParameters) -> _Metrics:
    """In the narrowest lanes in which nothing can overflow."""
    predictor, scaled = p.predictor, p.scaled_sample
    assert predictor
    product = -p.sample.min * int(np.abs(predictor.weights).sum(axis=1).max())
    product = (product << max(-p.sample_dropped_bits, 0)) + (1 << max(p.sample_dropped_bits, 0))
    far = min(math.isqrt(p.branch_metric.max << p.square_dropped_bits) + 1, -scaled.min)
    largest = max(
        (1 << p.path_metric_width) + (1 << p.llr_dropped_bits),
        max(far * far, 1 << p.square_dropped_bits),
        (far * far >> p.square_dropped_bits) + p.branch_metric.max,
        max(-3 * scaled.min, p.sample.max, p.llr.max),
    )
    narrowest_dtype(product)
    dtype = narrowest_dtype(largest, at_least_bits=max(16, (product.bit_length() + 2) // 2))
    wide = np.dtype(f"i{min(2 * dtype.itemsize, 8)}")

    def in_lanes(values: object, like: np.dtype[np.signedinteger] = dtype) -> Integers:
        table = np.array(values, like)
        lanes = v.aligned_empty((*table.shape, v.lanes_of(dtype)), like)
        lanes[:] = table[..., None]
        return lanes

    weights = np.pad(predictor.weights, ((0, -len(predictor.weights) % _ROWS), (0, 0)))
    return _Metrics(
        weights=in_lanes(weights.T[::-1], wide),
        to_scaled_sample=shift_for(p.sample_dropped_bits, p.rounding),
        lowest_sum=2 * scaled.min,
        highest_sum=2 * scaled.max,
        lowest=-far,
        highest=min(far, scaled.max),
        predictor_of=np.array(predictor.of_branches, np.uint32),
        levels=in_lanes(predictor.levels),
        biases=in_lanes(np.array(predictor.biases)[predictor.of_branches]),
        symbol=in_lanes(-p.trellis.symbol),
        square_dropped_bits=p.square_dropped_bits,
        top=p.branch_metric.max,
        prior_added_bits=p.prior_added_bits,
    )


@inline
def _min_star(first: Vector, second: Vector, table: Integers) -> Vector:
    least = v.minimum(first, second)
    if not len(table):
        return least
    gap, correction = abs(first - second), v.full(least, 0)
    for entry in range(len(table)):
        correction = v.where(gap < table[entry, 0], table[entry, 1], correction)
    return least - correction


@inline
def _start(metrics: Integers, others: int) -> None:
    for state in range(len(metrics)):
        v.store(metrics, state, v.full(metrics, others if state else 0))


@inline
def _weigh(
    m: _Metrics, sums: Integers, samples: Integers, prior: Vector, step: int, gamma: Integers
) -> None:
    rows = v.twice(v.twice(prior))
    zero = v.widen(v.full(rows, 0))
    for first in range(0, len(sums), _ROWS):
        total = zero
        for tap in range(len(m.weights)):
            total += v.widen(v.load(samples, step + tap)) * v.load(m.weights, (tap, first), zero)
        scaled = shifted(total, m.to_scaled_sample)
        v.store(sums, first, v.clip(scaled, m.lowest_sum, m.highest_sum))
    for first in range(0, len(gamma), _ROWS):
        distance = v.load_rows(rows, sums, first, 1, m.predictor_of) - v.load(m.levels, first, rows)
        distance = v.clip(distance, m.lowest, m.highest)
        cost = (distance * distance >> m.square_dropped_bits) + v.load(m.biases, first, rows)
        v.store(gamma, first, v.minimum(cost, m.top) + (prior & v.load(m.symbol, first, rows)))


@inline
def _forward(table: Integers, gamma: Integers, old: Integers, new: Integers) -> None:
    states, origin = len(old), v.load(old, 0)
    pair = v.twice(origin)
    for source in range(states // 2):
        lower = v.load(old, source) + v.load(gamma, 2 * source, pair)
        upper = v.load(old, source + states // 2) + v.load(gamma, 2 * source + states, pair)
        v.store(new, 2 * source, _min_star(lower, upper, table) - origin)


@inline
def _backward(
    work: _Work, gamma: Integers, alpha: Integers, old: Integers, new: Integers, is_kept: bool
) -> None:
    """A step that ``is_kept`` leaves each branch's α + γ + β in ``work.through``."""
    states, origin = len(old), v.load(old, 0)
    pair = v.twice(origin)
    for state in range(states):
        onward = v.load(gamma, 2 * state, pair) + v.load(old, 2 * state & states - 1, pair)
        v.store(new, state, _min_star_of_rows(onward, work.table) - origin)
        if is_kept:
            v.store(work.through, 2 * state, onward + v.load(alpha, state))


_min_star_of_rows = v.pairwise(_min_star)


@inline
def _best(work: _Work, branches: Integers) -> Vector:
    """Branches merge as neighbours in a tree. Only with a table does that order count."""
    tree, count, best = work.tree, len(branches) // 2, v.load(work.through, branches[0])
    for node in range(count):
        pair = v.load_rows(v.twice(best), work.through, 2 * node, 1, branches)
        if len(work.table):
            v.store(tree, node, _min_star_of_rows(pair, work.table))
        else:
            best = v.minimum(best, _min_star_of_rows(pair, work.table))
    if not len(work.table):
        return best
    while count > 1:
        count >>= 1
        for node in range(count):
            pair = v.load(tree, 2 * node, v.twice(best))
            v.store(tree, node, _min_star_of_rows(pair, work.table))
    return v.load(tree, 0)


@kernel
def _detect(
    m: _Metrics, work: _Work, all_samples: Integers, all_priors: Integers, all_llr: Integers
) -> None:
    steps, in_ring = work.steps, len(work.gamma) - 1
    for group in range(len(all_llr)):
        samples, priors, llr, known = all_samples[group], all_priors[group], all_llr[group], 0
        _start(work.alpha[0], work.wrong_state_metric)
        for start in range(0, steps, work.window):
            stop = min(start + work.window, steps)
            horizon = min(stop + work.warm_up, steps)
            for step in range(known, horizon):
                prior = v.load(priors, step) << m.prior_added_bits
                gamma = work.gamma[step & in_ring]
                _weigh(m, work.sums, samples, prior, step, gamma)
                for branch in range(len(gamma) if work.checked[step] else 0):
                    v.store(gamma, branch, v.load(gamma, branch) + v.load(work.violations, branch))
            known = horizon
            for at in range(stop - start):
                gamma = work.gamma[start + at & in_ring]
                _forward(work.table, gamma, work.alpha[at], work.alpha[at + 1])
            _start(work.beta[horizon & 1], work.wrong_state_metric if horizon == steps else 0)
            for step in range(horizon - 1, start - 1, -1):
                gamma, alpha = work.gamma[step & in_ring], work.alpha[min(step, stop) - start]
                later, beta = work.beta[step + 1 & 1], work.beta[step & 1]
                _backward(work, gamma, alpha, later, beta, step < stop)
                if step < stop:
                    posterior = _best(work, work.by_symbol[1]) - _best(work, work.by_symbol[0])
                    prior = v.load(priors, step) << m.prior_added_bits
                    word = shifted(posterior - prior, work.to_llr)
                    v.store(llr, step, v.clip(word, -work.llr_top, work.llr_top))
            for state in range(work.alpha.shape[1]):
                v.store(work.alpha, (0, state), v.load(work.alpha, (stop - start, state)))
