"""What the trellis algorithms share: the paths that are allowed, their priors, and LLRs out."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Floats
from ...numerics.errors import InputError, require_range
from ...numerics.jit import inline
from ...numerics.vector import load, minimum, store
from ..tables import IMPOSSIBLE, LLR_LIMIT
from ..trellises import Trellis
from .branch_metrics import BranchMetrics, as_costs, as_steps, write_metrics
from .lanes import Indices, empty_lanes, from_lanes, splat, to_lanes

#: A known state; a cost for each state, shaped (states,) or (sectors, states); or None for any.
Boundary: TypeAlias = ArrayLike | None

# Beyond this, rounding in a path's metric is as large as the differences that decide bits.
_LARGEST_PATH_COST = 1e15


class Paths(NamedTuple):
    """A trellis's tables with a batch's priors and boundaries, as compiled code takes them."""

    source: Indices
    destination: Indices
    symbol: Indices
    #: Shaped (period, branches), with a period of 0 if nothing is barred.
    barred: NDArray[np.bool_]
    #: Shaped (groups, steps that have priors, symbols - 1, LANES).
    priors: Floats
    #: Both shaped (groups, states, LANES).
    start: Floats
    end: Floats


def checked_paths(
    trellis: Trellis,
    metrics: BranchMetrics,
    priors: ArrayLike | None,
    start: Boundary,
    end: Boundary,
    tail: int,
) -> Paths:
    if not hasattr(metrics, "write"):
        raise InputError("metrics must come from euclidean_metrics or given_metrics")
    sectors, steps, branches = metrics.shape
    if branches != trellis.branches:
        raise InputError(f"got metrics for {branches} branches; the trellis has {trellis.branches}")
    require_range("tail", tail, 0, np.inf)
    if steps <= tail:
        raise InputError(f"a sector needs more samples than its tail of {tail}")
    if priors is None:
        llrs: Floats = np.empty((sectors, 0, trellis.symbols - 1))
    else:
        llrs = as_steps("priors", priors, trellis.symbols - 1)
        if llrs.shape[:2] != (sectors, steps - tail):
            raise InputError(
                f"priors must cover {sectors} sectors of {steps - tail} steps, "
                f"not {len(llrs)} of {llrs.shape[1]}"
            )
    return Paths(
        trellis.source.astype(np.uint32),
        trellis.destination.astype(np.uint32),
        trellis.symbol.astype(np.uint32),
        np.zeros((0, branches), np.bool_) if trellis.barred is None else trellis.barred.copy(),
        to_lanes(llrs),
        _boundary_costs("start", start, sectors, trellis.states),
        _boundary_costs("end", end, sectors, trellis.states),
    )


def _boundary_costs(name: str, boundary: Boundary, sectors: int, states: int) -> Floats:
    if isinstance(boundary, int | np.integer):
        require_range(f"the {name} state", int(boundary), 0, states - 1)
        boundary = np.where(np.arange(states) == boundary, 0.0, IMPOSSIBLE)
    costs = as_costs(f"{name} metrics", np.zeros(states) if boundary is None else boundary)
    if costs.shape not in ((states,), (sectors, states)):
        raise InputError(
            f"{name} must be a state's number, or metrics shaped ({states},) or "
            f"({sectors}, {states}), not {costs.shape}"
        )
    return to_lanes(np.broadcast_to(costs, (sectors, states)))


def empty_llrs(paths: Paths, steps: int) -> Floats:
    return empty_lanes(len(paths.start), steps, paths.priors.shape[2])


def llrs_by_sector(llrs: Floats, sectors: int) -> Floats:
    """From lanes to (sectors, steps, symbols - 1), less the last axis for bits."""
    values = from_lanes(llrs, sectors)
    return values[:, :, 0] if values.shape[2] == 1 else values


def require_paths(best_costs: Floats, sectors: int) -> None:
    """Refuse sectors with no possible path, given each group's least costs in lanes."""
    lost = np.flatnonzero(~(np.abs(best_costs.ravel()[:sectors]) < _LARGEST_PATH_COST))
    if len(lost):
        raise InputError(
            f"no path through the trellis fits sector {lost[0]}; check that its start and end can "
            "be joined, and that the samples, levels and noise variance are on one scale"
        )


@inline
def write_step(
    paths: Paths, metrics: BranchMetrics, group: int, step: int, gamma: Floats, prior: Floats
) -> None:
    """One step's cost of each branch, and prior cost of each symbol."""
    write_metrics(metrics, group, step, gamma)
    if len(paths.barred):
        phase = step % len(paths.barred)
        for branch in range(len(gamma)):
            if paths.barred[phase, branch]:
                store(gamma, branch, splat(IMPOSSIBLE))
    write_prior(paths, group, step, prior)


@inline
def write_prior(paths: Paths, group: int, step: int, prior: Floats) -> None:
    """The likeliest symbol costs 0, so that a huge prior takes no precision from good paths."""
    if step >= paths.priors.shape[1]:
        for symbol in range(len(prior)):
            store(prior, symbol, splat(0.0))
        return
    least = splat(0.0)
    for other in range(len(prior) - 1):
        least = minimum(least, load(paths.priors, (group, step, other)))
    store(prior, 0, minimum(-least, LLR_LIMIT))
    for other in range(len(prior) - 1):
        cost = load(paths.priors, (group, step, other)) - least
        store(prior, other + 1, minimum(cost, LLR_LIMIT))


@inline
def write_llrs(costs: Floats, llrs: Floats, group: int, step: int) -> None:
    """From each symbol's cost to ln P(0)/P(symbol). None falls LLR_LIMIT behind the best."""
    least = load(costs, 0)
    for symbol in range(1, len(costs)):
        least = minimum(least, load(costs, symbol))
    zero = minimum(load(costs, 0) - least, LLR_LIMIT)
    for other in range(len(costs) - 1):
        cost = minimum(load(costs, other + 1) - least, LLR_LIMIT)
        store(llrs, (group, step, other), cost - zero)
