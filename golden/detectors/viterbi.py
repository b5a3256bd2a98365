"""The Viterbi algorithm: the likeliest sequence of bits, on any regular binary trellis.

Of all paths into a state only the cheapest can be part of the best one. So with γ(k, b) the cost
of branch b from state s to state s′, add, compare and select:

    M(k+1, s′) = min over b into s′ of   M(k, s) + γ(k, b)

The branch that wins is the state's survivor, and survivors are traced back to the decisions.

Forney, "Maximum-likelihood sequence estimation of digital sequences in the presence of intersymbol
interference", 1972.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ..trellises import Trellis
from .branch_metrics import boundary, with_priors


class Search(NamedTuple):
    """Of one sector."""

    #: M(k, s) + γ(k, b) for each step and branch. The last step's include the cost of the end.
    totals: Floats
    #: For each step and state.
    survivors: Integers
    #: The branch of each step.
    decided: Integers


def viterbi(
    trellis: Trellis,
    costs: Floats,
    priors: Floats | None = None,
    *,
    start: int | None = 0,
    end: int | None = None,
    tail: int = 0,
    decision_depth: int = 0,
) -> Integers:
    """Bits shaped (sectors, steps − tail)."""
    gamma, _ = with_priors(trellis, costs, priors)
    decided = [search(trellis, each, start, end, decision_depth).decided for each in gamma]
    return trellis.symbol[decided][:, : gamma.shape[1] - tail]


def search(
    trellis: Trellis, gamma: Floats, start: int | None, end: int | None, decision_depth: int
) -> Search:
    """A step is decided from the best state ``decision_depth`` steps on; or with 0, at the end."""
    steps, incoming, states = len(gamma), np.array(trellis.incoming), np.arange(trellis.states)
    totals = np.empty_like(gamma)
    survivors, best = np.empty((steps, trellis.states), int), np.empty(steps, int)
    metric = boundary(trellis, start, 1)[0]
    for k in range(steps):
        totals[k] = metric[trellis.source] + gamma[k]
        if k == steps - 1:
            totals[k] += boundary(trellis, end, 1)[0, trellis.destination]
        survivors[k] = incoming[states, totals[k, incoming].argmin(axis=1)]
        metric = totals[k, survivors[k]]
        best[k] = metric.argmin()

    # Every step has a traceback of its own, and all of them go back together.
    own = np.arange(steps)
    at = np.minimum(own + (decision_depth or steps), steps - 1)
    branch = survivors[at, best[at]]
    while (late := at > own).any():
        at[late] -= 1
        branch[late] = survivors[at[late], trellis.source[branch[late]]]
    return Search(totals, survivors, branch)
