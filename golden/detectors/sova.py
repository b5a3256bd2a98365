"""The soft-output Viterbi algorithm: Viterbi's decisions, each with a reliability.

Where a rival path merges into the decided one, it has lost by the margin

    Δ(k) = cost of the rival − cost of the survivor,

which is the LLR of that choice being right. A bit u(j) is as reliable as the closest choice that
would have changed it:

    R(j)  = min of Δ(k) over those k ≥ j whose two paths differ in u(j)
    Le(j) = (1 − 2·u(j))·R(j) − La(j)

Hagenauer and Hoeher, "A Viterbi algorithm with soft-decision outputs and its applications", 1989.
"""

import numpy as np

from ...numerics.arrays import Floats
from ..tables import LLR_LIMIT
from ..trellises import Trellis
from .branch_metrics import with_priors
from .viterbi import Search, search


def sova(
    trellis: Trellis,
    costs: Floats,
    priors: Floats | None = None,
    *,
    start: int | None = 0,
    end: int | None = None,
    tail: int = 0,
    decision_depth: int = 0,
    reliability_depth: int = 0,
) -> Floats:
    """Extrinsic LLRs Le, shaped (sectors, steps − tail). A depth of 0 sets no limit."""
    gamma, prior = with_priors(trellis, costs, priors)
    steps, posterior = gamma.shape[1], np.empty_like(prior)
    for sector, each in enumerate(gamma):
        found = search(trellis, each, start, end, decision_depth)
        signs = 1 - 2 * trellis.symbol[found.decided]
        posterior[sector] = signs * _reliabilities(trellis, found, reliability_depth or steps)
    return np.clip(posterior - prior, -LLR_LIMIT, LLR_LIMIT)[:, : steps - tail]


def _reliabilities(trellis: Trellis, found: Search, depth: int) -> Floats:
    totals, survivors, decided = found
    bits, reliability = trellis.symbol, np.full(len(decided), np.inf)
    for k, winner in enumerate(decided):
        # At the end, the paths into other states have lost too.
        merging = trellis.incoming[trellis.destination[winner]]
        for loser in range(trellis.branches) if k == len(decided) - 1 else merging:
            margin, ours, theirs = totals[k, loser] - totals[k, winner], winner, loser
            for j in range(k, max(k - depth, -1), -1):
                if ours == theirs:
                    break
                if bits[ours] != bits[theirs]:
                    reliability[j] = min(reliability[j], margin)
                ours, theirs = survivors[j - 1, trellis.source[[ours, theirs]]]
    return reliability
