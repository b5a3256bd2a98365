"""The Viterbi algorithm and its soft-output form, on any trellis."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Bits, Floats, Integers
from ...numerics.errors import require_range
from ...numerics.jit import inline, kernel
from ...numerics.vector import full, load, store, where
from ..parameters import MAX_DEPTH, SovaParameters
from ..tables import IMPOSSIBLE
from ..trellises import Trellis
from .branch_metrics import BranchMetrics, target_metrics
from .lanes import LANES, Indices, copy_rows, fill_rows, lane_array, splat
from .paths import (
    Boundary,
    Paths,
    checked_paths,
    empty_llrs,
    llrs_by_sector,
    require_paths,
    write_llrs,
    write_prior,
    write_step,
)


def viterbi(
    parameters: SovaParameters, samples: ArrayLike, priors: ArrayLike | None = None
) -> Bits:
    """Bits (sectors, bits) from samples (sectors, bits + memory) and prior LLRs.

    >>> viterbi(SovaParameters(target=(1, -1), noise_variance=1.0), [[0.3, -1.6, 2.2]]).tolist()
    [[0, 1]]
    """
    return trellis_viterbi(
        parameters.trellis,
        target_metrics(parameters, samples),
        priors,
        end=0,
        tail=parameters.memory,
        decision_depth=parameters.decision_depth,
    )


def sova(parameters: SovaParameters, samples: ArrayLike, priors: ArrayLike | None = None) -> Floats:
    """Extrinsic LLRs (sectors, bits) from samples (sectors, bits + memory) and prior LLRs."""
    return trellis_sova(
        parameters.trellis,
        target_metrics(parameters, samples),
        priors,
        end=0,
        tail=parameters.memory,
        decision_depth=parameters.decision_depth,
        reliability_depth=parameters.reliability_depth,
    )


def trellis_viterbi(
    trellis: Trellis,
    metrics: BranchMetrics,
    priors: ArrayLike | None = None,
    *,
    start: Boundary = 0,
    end: Boundary = None,
    tail: int = 0,
    decision_depth: int = 0,
) -> NDArray[np.unsignedinteger[Any]]:
    """The likeliest symbols, shaped (sectors, steps − tail). Inputs are as for ``trellis_bcjr``.

    The state after each step is traced back from the best state ``decision_depth`` steps on.
    Where that is the last step or beyond, or the depth is 0, the trace starts from the sector's
    end, counting ``end``. Ties go to the lower branch, and between best states to the lower one.
    """
    paths = checked_paths(trellis, metrics, priors, start, end, tail)
    sectors, steps, _ = metrics.shape
    search = _Search(trellis, paths, metrics, decision_depth)
    symbol = trellis.symbol.astype(np.min_scalar_type(trellis.symbols - 1))
    symbols = np.empty((len(paths.start), LANES, steps - tail), symbol.dtype)
    for group in range(len(paths.start)):
        symbols[group] = symbol[search.decide(group)[:, : steps - tail]]
    require_paths(search.best_costs, sectors)
    return symbols.reshape(-1, steps - tail)[:sectors]


def trellis_sova(
    trellis: Trellis,
    metrics: BranchMetrics,
    priors: ArrayLike | None = None,
    *,
    start: Boundary = 0,
    end: Boundary = None,
    tail: int = 0,
    decision_depth: int = 0,
    reliability_depth: int = 0,
) -> Floats:
    """Extrinsic LLRs shaped as by ``trellis_bcjr``, around the decisions of ``trellis_viterbi``.

    At each step, the decided state's survivor and each rival are traced back over
    ``reliability_depth`` steps, this one included; 0 sets no limit. Where their symbols differ,
    each costs at most the margin between the two paths. Paths into other end states are rivals
    too. A symbol that no rival proposes counts as impossible. Unlike in ``SovaParameters``, both
    depths are by default unlimited.
    """
    require_range("reliability_depth", reliability_depth, 0, MAX_DEPTH)
    paths = checked_paths(trellis, metrics, priors, start, end, tail)
    sectors, steps, _ = metrics.shape
    search = _Search(trellis, paths, metrics, decision_depth)
    rivals = _Rivals(
        depth=int(reliability_depth) or steps,
        starts=np.cumsum([0, *map(len, trellis.incoming)], dtype=np.uint32),
        incoming=np.argsort(trellis.destination, kind="stable").astype(np.uint32),
        symbol_costs=lane_array(steps, trellis.symbols),
    )
    llrs = empty_llrs(paths, steps - tail)
    for group in range(len(llrs)):
        _weigh_rivals(paths, metrics, search.work, rivals, group, search.decide(group), llrs)
    require_paths(search.best_costs, sectors)
    return llrs_by_sector(llrs, sectors)


class _Work(NamedTuple):
    #: The branch by which the best path enters each state, shaped (steps, states, LANES).
    survivors: Integers
    #: The cost of the best path to each state, and of the best that ends in each branch.
    by_state: Floats
    by_branch: Floats
    prior: Floats


class _Rivals(NamedTuple):
    depth: int
    #: The branches into state s are ``incoming[starts[s]:starts[s + 1]]``.
    starts: Indices
    incoming: Indices
    #: How much more than the decided symbol each one costs, shaped (steps, symbols, LANES).
    symbol_costs: Floats


class _Search:
    """The Viterbi algorithm, a group of sectors at a time."""

    def __init__(self, trellis: Trellis, paths: Paths, metrics: BranchMetrics, depth: int) -> None:
        require_range("decision_depth", depth, 0, MAX_DEPTH)
        steps = metrics.shape[1]
        self.paths, self.metrics, self.depth = paths, metrics, min(int(depth) or steps, steps - 1)
        self.work = _Work(
            # Zeroed, as a state that no branch enters is never given a survivor.
            survivors=np.zeros((steps, trellis.states, LANES), np.int32),
            by_state=lane_array(trellis.states),
            by_branch=lane_array(trellis.branches),
            prior=lane_array(trellis.symbols),
        )
        self.best_costs = lane_array(len(paths.start))

    def decide(self, group: int) -> Integers:
        """The decided branches, shaped (LANES, steps)."""
        survivors = self.work.survivors
        best_states = np.empty((len(survivors), LANES), np.int32)
        _find_survivors(self.paths, self.metrics, self.work, group, best_states, self.best_costs)
        decided, trace = np.full((2, LANES, len(survivors)), -1, np.int32)
        _trace_back(self.paths.source, survivors, best_states, self.depth, trace, decided)
        return decided


@inline
def _add_compare_select(
    paths: Paths, metrics: BranchMetrics, work: _Work, group: int, step: int
) -> None:
    write_step(paths, metrics, group, step, work.by_branch, work.prior)
    for branch in range(len(work.by_branch)):
        cost = load(work.by_branch, branch) + load(work.prior, paths.symbol[branch])
        store(work.by_branch, branch, cost + load(work.by_state, paths.source[branch]))
    fill_rows(work.by_state, IMPOSSIBLE)
    for branch in range(len(work.by_branch)):
        state = paths.destination[branch]
        cost, best = load(work.by_branch, branch), load(work.by_state, state)
        wins = cost < best
        store(work.by_state, state, where(wins, cost, best))
        survivor = load(work.survivors, (step, state), full(np.int64, 0))
        store(work.survivors, (step, state), where(wins, branch, survivor))


@kernel
def _find_survivors(
    paths: Paths,
    metrics: BranchMetrics,
    work: _Work,
    group: int,
    best_states: Integers,
    best_costs: Floats,
) -> None:
    copy_rows(paths.start[group], work.by_state)
    for step in range(len(best_states)):
        _add_compare_select(paths, metrics, work, group, step)
        best, best_state = splat(IMPOSSIBLE), full(np.int64, 0)
        for state in range(len(work.by_state)):
            cost = load(work.by_state, state)
            if step == len(best_states) - 1:
                cost = cost + load(paths.end, (group, state))
            best_state = where(cost < best, state, best_state)
            best = where(cost < best, cost, best)
        store(best_states, step, best_state)
        store(best_costs, group, best)


@kernel
def _trace_back(
    source: Indices,
    survivors: Integers,
    best_states: Integers,
    depth: int,
    trace: Integers,
    decided: Integers,
) -> None:
    """``trace`` keeps the branches of the latest traceback, so the next can stop on meeting it."""
    steps = len(survivors)
    for newest in range(depth, steps):
        oldest = newest - depth
        for lane in range(LANES):
            state = np.uint32(best_states[newest, lane])
            for step in range(newest, oldest - 1, -1):
                branch = survivors[step, state, lane]
                if branch == trace[lane, step]:
                    break
                trace[lane, step], state = branch, source[branch]
            decided[lane, oldest] = trace[lane, oldest]
    for lane in range(LANES):
        for step in range(steps - depth, steps):
            decided[lane, step] = trace[lane, step]


@kernel
def _weigh_rivals(
    paths: Paths,
    metrics: BranchMetrics,
    work: _Work,
    rivals: _Rivals,
    group: int,
    decided: Integers,
    llrs: Floats,
) -> None:
    """Runs the recursion again, which costs less than keeping the margins of all branches."""
    copy_rows(paths.start[group], work.by_state)
    last = len(work.survivors) - 1
    for step in range(last + 1):
        _add_compare_select(paths, metrics, work, group, step)
        fill_rows(rivals.symbol_costs[step], IMPOSSIBLE)
        for lane in range(LANES):
            ours = np.uint32(decided[lane, step])
            rivals.symbol_costs[step, paths.symbol[ours], lane] = 0.0
            state = paths.destination[ours]
            first, stop = rivals.starts[state], rivals.starts[state + 1]
            if step == last:
                first, stop = rivals.starts[0], rivals.starts[-1]
            for index in range(first, stop):
                theirs = rivals.incoming[index]
                margin = work.by_branch[theirs, lane] - work.by_branch[ours, lane]
                if step == last:
                    ending = paths.end[group, paths.destination[theirs], lane]
                    margin += ending - paths.end[group, state, lane]
                if theirs != ours and margin < IMPOSSIBLE / 2:
                    _contest(paths, work.survivors, rivals, lane, step, ours, theirs, margin)

    for step in range(llrs.shape[1]):
        write_prior(paths, group, step, work.prior)
        for symbol in range(len(work.prior)):
            posterior = load(rivals.symbol_costs, (step, symbol))
            store(work.prior, symbol, posterior - load(work.prior, symbol))
        write_llrs(work.prior, llrs, group, step)


@inline
def _contest(
    paths: Paths,
    survivors: Integers,
    rivals: _Rivals,
    lane: int,
    newest: int,
    ours: np.uint32,
    theirs: np.uint32,
    margin: float,
) -> None:
    """Follow two paths back from their branches at step ``newest``, until they join."""
    costs = rivals.symbol_costs
    for step in range(newest, max(newest - rivals.depth, -1), -1):
        if paths.symbol[ours] != paths.symbol[theirs]:
            for symbol in (paths.symbol[ours], paths.symbol[theirs]):
                costs[step, symbol, lane] = min(costs[step, symbol, lane], margin)
        if step == 0 or paths.source[ours] == paths.source[theirs]:
            return
        ours = np.uint32(survivors[step - 1, paths.source[ours], lane])
        theirs = np.uint32(survivors[step - 1, paths.source[theirs], lane])
