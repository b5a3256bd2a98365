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
from .lanes import copy_rows, empty_lanes, fill_rows, splat
from .max_star import FORMS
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
from .recursions import Recursions, add_priors, backward, forward, recursions_for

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
    work = _Work(
        window=span,
        warm_up=int(warm_up),
        alpha=empty_lanes(span + 1, trellis.states),
        beta=empty_lanes(trellis.states),
        exact_beta=empty_lanes(0 if window else -(-steps // span), trellis.states),
        gamma=empty_lanes(kept_steps, branches),
        prior=empty_lanes(kept_steps, trellis.symbols),
        through=empty_lanes(span, trellis.symbols),
    )
    llrs, best_costs = empty_llrs(paths, steps - tail), empty_lanes(len(paths.start))
    _detect(*recursions_for(trellis, max_star), paths, metrics, work, llrs, best_costs)
    require_paths(best_costs, sectors)
    return llrs_by_sector(llrs, sectors)


class _Work(NamedTuple):
    window: int
    warm_up: int
    #: The forward metrics before each step of a window, and after its last.
    alpha: Floats
    beta: Floats
    #: The backward metrics at each window's end; empty if the window slides.
    exact_beta: Floats
    #: Rings of recent steps: each branch's cost with its symbol's prior, and the priors alone.
    gamma: Floats
    prior: Floats
    #: For each step of a window, the cost of the paths through each symbol.
    through: Floats


@kernel
def _detect(
    form: Constant,
    recursions: Recursions,
    paths: Paths,
    metrics: BranchMetrics,
    work: _Work,
    llrs: Floats,
    best_costs: Floats,
) -> None:
    # Never true. But past this test the compiler knows the sizes, and unrolls loops over them.
    if form.branches and (
        work.gamma.shape[1] != form.branches
        or work.prior.shape[1] != form.symbols
        or work.through.shape[1] != form.symbols
    ):
        return
    steps, window, in_ring = metrics.shape[1], work.window, len(work.gamma) - 1
    is_exact = len(work.exact_beta) > 0
    for group in range(len(llrs)):
        copy_rows(paths.end[group], work.beta)
        horizon = 0
        # Negative turns only go backward, for the exact metrics at the end of each window.
        for turn in range(min(1 - len(work.exact_beta), 0), -(-steps // window)):
            first, last = abs(turn) * window, min(abs(turn) * window + window, steps)
            weighed = first if is_exact else horizon
            horizon = last if is_exact else min(last + work.warm_up, steps)
            for step in range(weighed, horizon):
                gamma, prior = work.gamma[step & in_ring], work.prior[step & in_ring]
                write_step(paths, metrics, group, step, gamma, prior)
                if paths.priors.shape[1]:
                    add_priors(recursions, form, prior, gamma)

            if is_exact and turn <= 0:
                copy_rows(work.beta, work.exact_beta[-turn])
            elif is_exact:
                copy_rows(work.exact_beta[turn], work.beta)
            elif horizon == steps:
                copy_rows(paths.end[group], work.beta)
            else:
                fill_rows(work.beta, 0.0)

            if turn >= 0:
                copy_rows(work.alpha[window] if turn else paths.start[group], work.alpha[0])
                forward(recursions, form, work.gamma, first, last, work.alpha)
            kept = max(min(last, llrs.shape[1]) if turn >= 0 else 0, first)
            ends = first, kept, horizon
            backward(recursions, form, work.gamma, ends, work.alpha, work.beta, work.through)
            for step in range(first, kept):
                costs, prior = work.through[step - first], work.prior[step & in_ring]
                for symbol in range(len(prior)):
                    store(costs, symbol, load(costs, symbol) - load(prior, symbol))
                write_llrs(costs, llrs, group, step)

        best, ending = splat(IMPOSSIBLE), work.alpha[(steps - 1) % window + 1]
        for state in range(len(ending)):
            best = minimum(best, load(ending, state) + load(paths.end, (group, state)))
        store(best_costs, group, best)
