"""The BCJR's kernel. State metrics stay in registers."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...golden.trellises.precoder import NO_PRECODER
from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.constant import Constant
from ...numerics.errors import for_view
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector
from ..branch_metrics import checked_input
from ..parameters import BcjrParameters
from .branch_metrics import (
    Metrics,
    boundary_metrics,
    branch_metrics,
    extrinsic_word,
    metrics_for,
    parity_tables,
    ring,
    row_tables,
)
from .lanes import lane_array, run_in_lanes
from .path_metrics import Limits, difference, normalized
from .pdnp import predicting_bcjr

#: Steps from one normalisation of the state metrics to the next.
_PERIOD = 16

_Form = tuple[Constant, Integers, Limits]


class _Work(NamedTuple):
    steps: int
    window: int
    warm_up: int
    #: The sector's length stands for a recursion through all of it.
    forward_warm_up: int
    #: (threshold, correction) rows, largest threshold first.
    table: Integers
    checked: NDArray[np.bool_]
    violations: Integers
    gamma: Integers
    alpha: Integers


def bcjr(
    parameters: BcjrParameters, samples: ArrayLike, priors: ArrayLike | None = None
) -> Integers:
    """As ``fixed.bcjr``."""
    sources = {"euclidean": _euclidean_bcjr, "predicted": predicting_bcjr}
    detect = for_view("the BCJR's kernel", "branch metric", parameters.metric_source, sources)
    return detect(parameters, *checked_input(parameters, samples, priors))


def _euclidean_bcjr(p: BcjrParameters, words: Integers, prior_words: Integers | None) -> Integers:
    general = bool(p.expanded or p.path_metric_bits or p.forward_warm_up is not None)
    drifted = 0 if general else (1 << p.path_metric_width) + 2 * _PERIOD * p.step_range
    thresholds = (threshold for threshold, _ in p.max_star_table)
    metrics = metrics_for(p, also_holding=max([drifted, *thresholds]))
    dtype, steps = metrics.levels.dtype, words.shape[1]
    window = min(p.window or steps, steps)
    kept = (p.forward_warm_up or 0) + window + p.warm_up
    checked, violations = parity_tables(p, dtype, steps)
    work = _Work(
        steps=steps,
        window=window,
        warm_up=p.warm_up,
        forward_warm_up=steps if p.forward_warm_up is None else p.forward_warm_up,
        table=np.array(p.max_star_table[::-1], dtype).reshape(-1, 2),
        checked=checked,
        violations=violations,
        gamma=ring(dtype, min(kept, steps), p.trellis.branches),
        alpha=lane_array(dtype, window + 1, p.trellis.states),
    )
    rows = row_tables(
        p.trellis,
        general=general,
        short=not general and metrics.short,
        has_priors=general or prior_words is not None,
        corrected=general or bool(p.max_star_table),
        constrained=general or bool(p.parity),
        by_state=not general and not p.max_star_table and p.precoder == NO_PRECODER,
    )
    llr = np.empty((len(words), steps - p.memory), p.llr.dtype)
    run_in_lanes(partial(_detect, metrics, rows, work), dtype, steps, words, prior_words, llr)
    return llr


@inline
def _min_star(first: Vector, second: Vector, form: _Form) -> Vector:
    rows, table, limits = form
    if rows.general:
        gap = difference(limits, second, first)
        least = first + v.minimum(gap, 0)
    else:
        gap, least = first - second, v.minimum(first, second)
    if not rows.corrected or (rows.general and not len(table)):
        return least
    gap, correction = abs(gap), v.full(least, 0)
    for entry in range(len(table)):
        correction = v.where(gap < table[entry, 0], table[entry, 1], correction)
    return least - correction


_min_star_of_rows = v.pairwise(_min_star)


@inline
def _merge(totals: Vector, lower: Constant, upper: Constant, form: _Form, step: int) -> Vector:
    rows, _, limits = form
    merged = _min_star(v.take(totals, lower), v.take(totals, upper), form)
    if rows.general:
        return normalized(limits, merged)
    return merged if step % _PERIOD else merged - v.first_row(merged)


@inline
def _difference(metrics: Vector, zeros: Constant, ones: Constant, form: _Form) -> Vector:
    rows, _, limits = form
    one = _min_star_of_rows(v.take(metrics, ones), form)
    zero = _min_star_of_rows(v.take(metrics, zeros), form)
    return difference(limits, one, zero) if rows.general else one - zero


@kernel
def _detect(
    metrics: Metrics,
    rows: Constant,
    work: _Work,
    all_samples: Integers,
    all_priors: Integers,
    all_llr: Integers,
) -> None:
    steps, form, in_ring = work.steps, (rows, work.table, metrics.limits), len(work.gamma) - 1
    for group in range(len(all_llr)):
        samples, priors, llr = all_samples[group], all_priors[group], all_llr[group]
        alpha = boundary_metrics(metrics, rows)
        branches = v.take(alpha, rows.each_branch)
        known = 0
        for start in range(0, steps, work.window):
            stop = min(start + work.window, steps)
            horizon = min(stop + work.warm_up, steps)
            for step in range(known, horizon):
                gamma = branch_metrics(metrics, rows, v.load(samples, step), v.load(priors, step))
                if rows.constrained and work.checked[step]:
                    gamma = gamma + v.load(work.violations, 0, branches)
                v.store(work.gamma, step & in_ring, gamma)
            known = horizon

            if rows.general and start > work.forward_warm_up:
                alpha = v.full(alpha, 0)
                for step in range(start - work.forward_warm_up, start):
                    totals = v.take(alpha, rows.source) + v.load(
                        work.gamma, step & in_ring, branches
                    )
                    alpha = _merge(totals, rows.lower_in, rows.upper_in, form, step)
            v.store(work.alpha, 0, alpha)
            for step in range(start, stop):
                totals = v.take(alpha, rows.source) + v.load(work.gamma, step & in_ring, branches)
                alpha = _merge(totals, rows.lower_in, rows.upper_in, form, step)
                v.store(work.alpha, step - start + 1, alpha)

            beta = boundary_metrics(metrics, rows) if horizon == steps else v.full(alpha, 0)
            for step in range(horizon - 1, start - 1, -1):
                if step < stop and rows.by_state:
                    # A state's low bit is the bit just written, and plain minima can be regrouped.
                    through = beta + v.load(work.alpha, step - start + 1, alpha)
                    v.store(
                        llr, step, _difference(through, rows.even_states, rows.odd_states, form)
                    )
                onward = v.take(beta, rows.destination) + v.load(
                    work.gamma, step & in_ring, branches
                )
                if step < stop and not rows.by_state:
                    along = onward + v.take(v.load(work.alpha, step - start, alpha), rows.source)
                    v.store(llr, step, _difference(along, rows.zeros, rows.ones, form))
                beta = _merge(onward, rows.lower_out, rows.upper_out, form, step)
            alpha = v.load(work.alpha, stop - start, alpha)

            for step in range(start, stop):
                v.store(
                    llr,
                    step,
                    extrinsic_word(metrics, rows, v.load(llr, step), v.load(priors, step)),
                )
