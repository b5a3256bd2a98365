"""The BCJR algorithm: each bit's a posteriori probability, on any regular binary trellis.

With γ(k, b) the cost of branch b from state s to state s′, and min*(x, y) = −ln(e⁻ˣ + e⁻ʸ):

    α(k+1, s′) = min* over b into s′ of    α(k, s) + γ(k, b)
    β(k, s)    = min* over b out of s of             γ(k, b) + β(k+1, s′)
    Λ(k, u)    = min* over b of bit u of   α(k, s) + γ(k, b) + β(k+1, s′)
    Le(k)      = Λ(k, 1) − Λ(k, 0) − La(k)

Bahl, Cocke, Jelinek and Raviv, "Optimal decoding of linear codes for minimizing symbol error
rate", 1974.
"""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Floats
from ..parameters import MaxStar
from ..tables import MAX_STAR_CORRECTIONS, MAX_STAR_THRESHOLDS
from ..trellises import Trellis
from .branch_metrics import boundary, with_priors

#: min*(x, y) = min(x, y) − ln(1 + e^−|x−y|). These are that correction, and its stand-ins.
_CORRECTIONS: dict[str, Callable[[Floats], Floats]] = {
    "exact": lambda gap: np.log1p(np.exp(-gap)),
    "table": lambda gap: np.take([*MAX_STAR_CORRECTIONS, 0], np.digitize(gap, MAX_STAR_THRESHOLDS)),
    "max": np.zeros_like,
}


def bcjr(
    trellis: Trellis,
    costs: Floats,
    priors: Floats | None = None,
    *,
    start: int | None = 0,
    end: int | None = None,
    tail: int = 0,
    max_star: MaxStar = "exact",
    window: int = 0,
    warm_up: int = 8,
) -> Floats:
    """Extrinsic LLRs Le, shaped (sectors, steps − tail) as the prior LLRs La are.

    With a ``window``, β starts afresh for every so many steps: ``warm_up`` steps later, with all
    states equal.
    """
    gamma, prior = with_priors(trellis, costs, priors)
    sectors, steps, _ = gamma.shape

    alpha = [boundary(trellis, start, sectors)]
    for k in range(steps):
        arriving = alpha[k][:, trellis.source] + gamma[:, k]
        alpha.append(min_star(arriving[:, trellis.incoming], max_star))

    extrinsic = np.empty((sectors, steps))
    window = window or steps
    for first in range(0, steps, window):
        horizon = min(first + window + warm_up, steps)
        beta = boundary(trellis, end if horizon == steps else None, sectors)
        for k in reversed(range(first, horizon)):
            onward = gamma[:, k] + beta[:, trellis.destination]
            if k < first + window:
                through = alpha[k][:, trellis.source] + onward
                zero, one = min_star(through[:, trellis.by_symbol], max_star).T
                extrinsic[:, k] = one - zero - prior[:, k]
            beta = min_star(onward[:, trellis.outgoing], max_star)
    return extrinsic[:, : steps - tail]


def min_star(costs: Floats, max_star: MaxStar) -> Floats:
    """Over the last axis, a power of two long. Neighbours go first, as the table's order counts."""
    while costs.shape[-1] > 1:
        x, y = costs[..., 0::2], costs[..., 1::2]
        costs = np.minimum(x, y) - _CORRECTIONS[max_star](np.abs(x - y))
    return costs[..., 0]
