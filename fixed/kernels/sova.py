"""The SOVA's kernel, for shift-register trellises: a state's low bit is the bit just written."""

from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ...golden.trellises.precoder import NO_PRECODER
from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.constant import Constant
from ...numerics.errors import for_view
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector
from ..branch_metrics import checked_input
from ..parameters import SovaParameters
from .branch_metrics import (
    Metrics,
    boundary_metrics,
    branch_metrics,
    extrinsic_word,
    metrics_for,
    ring,
    row_tables,
)
from .lanes import lane_array, run_in_lanes
from .path_metrics import Limits, difference, normalized
from .survivors import age, begin_step, exchange, of_row, span_of

#: Not a literal, for which the helpers would be compiled once more.
_NONE = cast(int, np.int64(0))
_SOURCES = {"euclidean": metrics_for}


class _Work(NamedTuple):
    steps: int
    soft: bool
    battail: bool
    precoder: int
    #: Paths that merge have so many last inputs alike.
    agreeing: int
    decision_depth: int
    reliability_depth: int
    certain: int
    #: The survivors at the newest step; and those at the step being decided, which has rivals.
    leading: Integers
    trailing: Integers
    #: For each step, the branch that was decided, in the low bits.
    branches: Integers
    #: For recent steps and each state: how much more its upper branch costs than its lower.
    gaps: Integers
    #: For each step and state: twice the reliability of its path's bit there, plus that bit.
    carried: Integers


def sova(
    parameters: SovaParameters, samples: ArrayLike, priors: ArrayLike | None = None
) -> Integers:
    """As ``fixed.sova``."""
    return _run(parameters, samples, priors, soft=True)


def viterbi(
    parameters: SovaParameters, samples: ArrayLike, priors: ArrayLike | None = None
) -> Bits:
    """As ``fixed.viterbi``."""
    return _run(parameters, samples, priors, soft=False).astype(np.uint8)


def _run(
    p: SovaParameters, samples: ArrayLike, priors: ArrayLike | None, *, soft: bool
) -> Integers:
    words, prior_words = checked_input(p, samples, priors)
    source = for_view("the SOVA's kernel", "branch metric", p.metric_source, _SOURCES)
    battail = soft and p.sova_update == "battail"
    general = bool(p.expanded or p.path_metric_bits or battail)
    largest = max(
        (5 if battail else 3) * p.certain_margin,
        # A metric lies above its state's number in a lane. One that wraps may reach the sign bit.
        0 if general else p.metric_spread + p.step_range + 1 << p.memory,
        1 << p.path_metric_bits + p.memory - 2 if p.path_metric_bits and not p.saturates else 0,
    )
    metrics = source(p, also_holding=largest)
    dtype, steps = metrics.levels.dtype, words.shape[1]
    undecided = min(p.decision_depth + 1, steps)
    span = span_of(dtype, p.memory)
    leading, trailing = lane_array(dtype, 2, -(-steps // span), p.trellis.states)
    work = _Work(
        steps=steps,
        soft=soft,
        battail=battail,
        precoder=p.precoder,
        agreeing=p.memory if p.precoder == NO_PRECODER else 0,
        decision_depth=p.decision_depth,
        reliability_depth=p.reliability_depth,
        certain=p.certain_margin,
        leading=leading,
        trailing=trailing,
        branches=lane_array(dtype, steps),
        gaps=ring(dtype, undecided, p.trellis.states),
        carried=ring(dtype, undecided if battail else 1, p.trellis.states),
    )
    out = np.empty((len(words), steps - p.memory), p.llr.dtype)
    rows = row_tables(
        p.trellis,
        memory=p.memory,
        span=span,
        general=general,
        short=not general and metrics.short,
        has_priors=general or priors is not None,
    )
    run_in_lanes(partial(_detect, metrics, rows, work), dtype, steps, words, prior_words, out)
    return out


@inline
def _lesser_in_wrapping_lanes(first: Vector, second: Vector, _: int) -> Vector:
    return v.where(second - first < 0, second, first)


_winner_of_rows = v.pairwise(_lesser_in_wrapping_lanes)


@inline
def _best_state(limits: Limits, metric: Vector) -> Vector:
    number, states = v.row_numbers(metric), v.size(metric) // v.size(v.first_row(metric))
    if limits.spare_bits:
        # At the top of its lane a metric wraps by itself, and the number below it settles ties.
        return _winner_of_rows(metric << limits.spare_bits | number, 0) & states - 1
    return v.least_of_rows(v.where(metric == v.least_of_rows(metric), number, states))


@inline
def _symbols(work: _Work, written: Vector) -> Vector:
    """The precoder's inputs. It is linear, so this also tells where two paths' inputs differ."""
    symbols, taps = written, work.precoder >> 1
    while taps:
        written >>= 1
        symbols, taps = symbols ^ written & -(taps & 1), taps >> 1
    return symbols


@kernel
def _detect(
    metrics: Metrics,
    rows: Constant,
    work: _Work,
    all_samples: Integers,
    all_priors: Integers,
    all_out: Integers,
) -> None:
    """``out`` holds reliabilities until the last loop."""
    last = work.steps - 1
    for group in range(len(all_out)):
        samples, priors, out = all_samples[group], all_priors[group], all_out[group]
        metric = boundary_metrics(metrics, rows)
        number, leading_settled, trailing_settled = v.row_numbers(metric), _NONE, _NONE
        for newest in range(last + 1):
            gamma = branch_metrics(metrics, rows, v.load(samples, newest), v.load(priors, newest))
            totals = v.take(metric, rows.source) + gamma
            lower, upper = v.take(totals, rows.lower_in), v.take(totals, rows.upper_in)
            if rows.general:
                gap = difference(metrics.limits, upper, lower)
                metric = normalized(metrics.limits, lower + v.minimum(gap, 0))
                best = _best_state(metrics.limits, metric)
            else:
                gap, metric = upper - lower, v.minimum(lower, upper)
                # With the state's number below each metric, one search finds both.
                least = v.least_of_rows(metric << rows.memory | number)
                metric, best = metric - (least >> rows.memory), least
            v.store(work.gaps, newest & len(work.gaps) - 1, gap)

            oldest = max(newest - work.decision_depth, 0)
            leading_settled = begin_step(rows, work.leading, newest, leading_settled, number)
            for word in range(max(leading_settled, oldest // rows.span), newest // rows.span + 1):
                exchange(rows, work.leading, word, newest, gap)
            if rows.general and work.battail:
                _battail(rows, work, newest, gap)

            best = best if newest < last else v.full(best, 0)
            for step in range(
                oldest, (newest - work.decision_depth if newest < last else last) + 1
            ):
                word_of_best = of_row(v.load(work.leading, step // rows.span, number), best)
                branch = word_of_best >> age(rows, step, newest)
                v.store(work.branches, step, branch)
                if rows.general and work.battail:
                    carried = v.load(work.carried, step & len(work.carried) - 1, number)
                    v.store(out, step, of_row(carried, best) >> 1)
                elif work.soft:
                    trailing_settled = _weigh_rival(rows, work, step, trailing_settled, number, out)

        for step in range(last + 1):
            bit = _symbols(work, v.load(work.branches, step)) & 1
            posterior = v.where(bit == 1, -v.load(out, step), v.load(out, step))
            llr = extrinsic_word(metrics, rows, posterior, v.load(priors, step))
            v.store(out, step, llr if work.soft else bit)


@inline
def _weigh_rival(
    rows: Constant, work: _Work, merge: int, settled: int, number: Vector, reliability: Integers
) -> int:
    """Hagenauer's update, for the decided state. Gives the first word that has not settled."""
    state, gap = v.load(work.branches, merge), v.load(work.gaps, merge & len(work.gaps) - 1, number)
    margin, oldest = abs(of_row(gap, state)), max(merge + 1 - work.reliability_depth, 0)
    v.store(reliability, merge, v.full(state, work.certain))
    settled = begin_step(rows, work.trailing, merge, settled, number)
    for word in range(max(settled, oldest // rows.span), merge // rows.span + 1):
        contested = _symbols(work, of_row(exchange(rows, work.trailing, word, merge, gap), state))
        first = max(oldest, word * rows.span)
        contested <<= rows.span + rows.memory - 1 - age(rows, first, merge)
        for step in range(first, min(merge + 1 - work.agreeing, (word + 1) * rows.span)):
            so_far = v.load(reliability, step)
            v.store(reliability, step, v.where(contested < 0, v.minimum(so_far, margin), so_far))
            contested += contested
    return settled


@inline
def _battail(rows: Constant, work: _Work, newest: int, gap: Vector) -> None:
    """Battail's update: each state takes over its survivor's bits and reliabilities."""
    upper_wins, margin = gap < 0, v.minimum(abs(gap), work.certain) << 1
    symbols = v.take(v.row_numbers(v.twice(v.first_row(gap))), rows.symbol)
    for step in range(max(newest - work.decision_depth, 0), newest + 1):
        at = step & len(work.carried) - 1
        if step < newest:
            by_branch = v.take(v.load(work.carried, at, gap), rows.source)
        else:
            by_branch = symbols + 2 * work.certain
        lower, upper = v.take(by_branch, rows.lower_in), v.take(by_branch, rows.upper_in)
        ours = v.where(upper_wins, upper, lower)
        if newest - step < work.reliability_depth:
            theirs = v.where(upper_wins, lower, upper)
            ours = v.minimum(ours, margin + v.where((lower ^ upper) & 1 == 0, theirs, ours & 1))
        v.store(work.carried, at, ours)
