"""The BCJR algorithm, in the log domain, on any trellis."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from ...numerics.arrays import Floats
from ...numerics.constant import Constant
from ...numerics.errors import require_choice, require_range
from ...numerics.jit import kernel
from ...numerics.vector import load, minimum, store
from ..parameters import MAX_DEPTH, BcjrParameters, MaxStar
from ..tables import IMPOSSIBLE
from ..trellises import Trellis
from .branch_metrics import BranchMetrics, target_metrics
from .lanes import copy_rows, fill_rows, lane_array, splat
from .max_star import FORMS, Trees, balanced_trees, combine
from .paths import (
    Boundary,
    Paths,
    checked_paths,
    empty_llrs,
    llrs_by_sector,
    require_paths,
    write_llrs,
    write_step,
)

# The most state and branch metrics to keep for each lane: 64 MB in all. A sector with more is cut
# into windows, whose exact backward metrics come from one extra pass.
_KEPT_METRICS = 1 << 20


def bcjr(parameters: BcjrParameters, samples: ArrayLike, priors: ArrayLike | None = None) -> Floats:
    """Extrinsic LLRs (sectors, bits) from samples (sectors, bits + memory) and prior LLRs.

    Known 0 bits precede and follow a sector.

    >>> dicode = BcjrParameters(target=(1, -1), noise_variance=1.0)
    >>> bcjr(dicode, [[0.0, -2.0, 2.0]]).tolist()
    [[4.0, -4.0]]
    """
    return trellis_bcjr(
        parameters.trellis,
        target_metrics(parameters, samples),
        priors,
        end=0,
        tail=parameters.memory,
        max_star=parameters.max_star,
        window=parameters.window,
        warm_up=parameters.warm_up,
    )


def trellis_bcjr(
    trellis: Trellis,
    metrics: BranchMetrics,
    priors: ArrayLike | None = None,
    *,
    start: Boundary = 0,
    end: Boundary = None,
    tail: int = 0,
    max_star: MaxStar = "exact",
    window: int = 0,
    warm_up: int = 8,
) -> Floats:
    """Each step's extrinsic LLRs, ln P(0)/P(symbol), for every symbol but 0.

    They and the priors are shaped (sectors, steps − tail, symbols − 1), without the last axis
    for bits. ``start`` and ``end`` are each a known state, a cost for each state, or None. The
    last ``tail`` steps have no priors and no output; only ``end`` tells which symbols they hold.
    Unlike in ``BcjrParameters``, ``max_star`` is by default exact.

    The forward recursion runs through the whole sector, and with ``window`` 0 the backward one
    does too. Otherwise windows are counted from the sector's start. A window's backward recursion
    begins ``warm_up`` steps past it with all states equal; if that is at or past the sector's
    end, it begins there instead, from ``end``.
    """
    require_choice("max_star", max_star, FORMS)
    require_range("window", window, 0, MAX_DEPTH)
    require_range("warm_up", warm_up, 0, MAX_DEPTH)
    paths = checked_paths(trellis, metrics, priors, start, end, tail)
    sectors, steps, branches = metrics.shape
    span = min(int(window) or max(_KEPT_METRICS // (trellis.states + branches), 1), steps)
    kept_steps = 1 << (min(span + (warm_up if window else 0), steps) - 1).bit_length()
    groups = (trellis.incoming, trellis.outgoing, trellis.by_symbol)
    into_state, from_state, by_symbol = map(balanced_trees, groups)
    work = _Work(
        into_state=into_state,
        from_state=from_state,
        by_symbol=by_symbol,
        alpha=lane_array(span + 1, trellis.states),
        beta=lane_array(trellis.states),
        exact_beta=lane_array(0 if window else -(-steps // span), trellis.states),
        gamma=lane_array(kept_steps, branches),
        prior=lane_array(kept_steps, trellis.symbols),
        extrinsic=lane_array(trellis.symbols),
        by_branch=lane_array(2 * branches),
        through=lane_array(2 * branches),
    )
    work.by_branch[branches] = work.through[branches] = IMPOSSIBLE
    llrs, best_costs = empty_llrs(paths, steps - tail), lane_array(len(paths.start))
    _detect(
        Constant(kind=FORMS[max_star]), paths, metrics, work, span, int(warm_up), llrs, best_costs
    )
    require_paths(best_costs, sectors)
    return llrs_by_sector(llrs, sectors)


class _Work(NamedTuple):
    into_state: Trees
    from_state: Trees
    by_symbol: Trees
    #: The forward metrics before each step of a window, and after its last.
    alpha: Floats
    beta: Floats
    #: The backward metrics at each window's end; empty if the window slides.
    exact_beta: Floats
    #: Rings of recent steps: each branch's cost with its symbol's prior, and the priors alone.
    gamma: Floats
    prior: Floats
    extrinsic: Floats
    by_branch: Floats
    through: Floats


@kernel
def _detect(
    form: Constant,
    paths: Paths,
    metrics: BranchMetrics,
    work: _Work,
    window: int,
    warm_up: int,
    llrs: Floats,
    best_costs: Floats,
) -> None:
    steps = metrics.shape[1]
    for group in range(len(llrs)):
        copy_rows(paths.end[group], work.beta)
        for index in range(len(work.exact_beta) - 1, -1, -1):
            copy_rows(work.beta, work.exact_beta[index])
            if index:
                first, last = index * window, min((index + 1) * window, steps)
                _weigh_branches(paths, metrics, work, group, first, last)
                _backward(form, paths, work, group, first, first, last, llrs)

        copy_rows(paths.start[group], work.alpha[0])
        horizon = 0
        for first in range(0, steps, window):
            last, weighed = min(first + window, steps), horizon
            horizon = last if len(work.exact_beta) else min(last + warm_up, steps)
            _weigh_branches(paths, metrics, work, group, weighed, horizon)
            _forward(form, paths, work, first, last)
            if len(work.exact_beta):
                copy_rows(work.exact_beta[first // window], work.beta)
            elif horizon == steps:
                copy_rows(paths.end[group], work.beta)
            else:
                fill_rows(work.beta, 0.0)
            _backward(form, paths, work, group, first, last, horizon, llrs)
            copy_rows(work.alpha[last - first], work.alpha[0])

        best = splat(IMPOSSIBLE)
        for state in range(len(work.beta)):
            best = minimum(best, load(work.alpha, (0, state)) + load(paths.end, (group, state)))
        store(best_costs, group, best)


@kernel
def _weigh_branches(
    paths: Paths, metrics: BranchMetrics, work: _Work, group: int, first: int, last: int
) -> None:
    for step in range(first, last):
        gamma, prior = (
            work.gamma[step & len(work.gamma) - 1],
            work.prior[step & len(work.gamma) - 1],
        )
        write_step(paths, metrics, group, step, gamma, prior)
        for branch in range(len(gamma) if paths.priors.shape[1] else 0):
            store(gamma, branch, load(gamma, branch) + load(prior, paths.symbol[branch]))


@kernel
def _forward(form: Constant, paths: Paths, work: _Work, first: int, last: int) -> None:
    for step in range(first, last):
        gamma, alpha = work.gamma[step & len(work.gamma) - 1], work.alpha[step - first]
        for branch in range(len(gamma)):
            store(work.by_branch, branch, load(gamma, branch) + load(alpha, paths.source[branch]))
        combine(form.kind, work.into_state, work.by_branch, work.alpha[step - first + 1])


@kernel
def _backward(
    form: Constant,
    paths: Paths,
    work: _Work,
    group: int,
    first: int,
    last: int,
    horizon: int,
    llrs: Floats,
) -> None:
    """Take beta from ``horizon`` back to ``first``, giving LLRs for the steps before ``last``."""
    for step in range(horizon - 1, first - 1, -1):
        gamma, prior = (
            work.gamma[step & len(work.gamma) - 1],
            work.prior[step & len(work.gamma) - 1],
        )
        for branch in range(len(gamma)):
            store(
                work.by_branch,
                branch,
                load(gamma, branch) + load(work.beta, paths.destination[branch]),
            )
        if step < min(last, llrs.shape[1]):
            alpha = work.alpha[step - first]
            for branch in range(len(gamma)):
                store(
                    work.through,
                    branch,
                    load(work.by_branch, branch) + load(alpha, paths.source[branch]),
                )
            combine(form.kind, work.by_symbol, work.through, work.extrinsic)
            for symbol in range(len(prior)):
                store(work.extrinsic, symbol, load(work.extrinsic, symbol) - load(prior, symbol))
            write_llrs(work.extrinsic, llrs, group, step)
        combine(form.kind, work.from_state, work.by_branch, work.beta)
