"""The sliding-window BCJR, in plain integers.

Path metrics here are unbounded. Only their differences matter, so hardware may normalise them or
let them wrap in ``path_metric_width`` bits and give the same output.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Integers
from .branch_metrics import boundary_metrics, branch_metrics, extrinsic_words
from .parameters import BcjrParameters
from .trace import Trace, record


def bcjr(
    parameters: BcjrParameters,
    samples: ArrayLike,
    priors: ArrayLike | None = None,
    *,
    trace: Trace = None,
) -> Integers:
    """Extrinsic LLRs (sectors, bits) from samples (sectors, bits + memory) and priors.

    The forward recursion runs through the whole sector. Windows are counted from its start. A
    window's backward recursion begins ``warm_up`` steps past the window, with all states equal;
    if that is at or past the sector's end, it begins there instead, from the known state.
    """
    gamma, prior = branch_metrics(parameters, samples, priors, trace)
    trellis = parameters.trellis
    steps, _, sectors = gamma.shape

    def combine(metrics: Integers, groups: tuple[tuple[int, ...], ...]) -> Integers:
        """min* over each group of branches, as a balanced tree over neighbours."""
        tree = metrics[np.array(groups)]
        while tree.shape[1] > 1:
            tree = min_star(parameters, tree[:, 0::2], tree[:, 1::2])
        return tree[:, 0]

    alpha = [boundary_metrics(parameters, sectors)]
    for step in range(steps):
        alpha.append(combine(alpha[step][trellis.source] + gamma[step], trellis.incoming))

    extrinsic = np.empty_like(prior)
    window = parameters.window or steps
    for start in range(0, steps, window):
        horizon = min(start + window + parameters.warm_up, steps)
        beta = alpha[0] if horizon == steps else np.zeros_like(alpha[0])
        for step in reversed(range(start, horizon)):
            if trace and step == min(start + window, steps) - 1:
                record(trace, "alpha", (alpha[start] - alpha[start][0]).T, window=start // window)
                record(trace, "beta", (beta - beta[0]).T, window=start // window)
            onward = gamma[step] + beta[trellis.destination]
            if step < start + window:
                zero, one = combine(alpha[step][trellis.source] + onward, trellis.by_symbol)
                extrinsic[step] = one - zero - prior[step]
            beta = combine(onward, trellis.outgoing)
        record(trace, "extrinsic", extrinsic[start : start + window].T, window=start // window)
    return extrinsic_words(parameters, extrinsic)


def min_star(parameters: BcjrParameters, first: Integers, second: Integers) -> Integers:
    """The smaller metric, less the table's correction for the gap between the two."""
    gap = np.abs(first - second)
    correction = np.zeros_like(gap)
    for threshold, value in reversed(parameters.max_star_table):
        correction[gap < threshold] = value
    return np.minimum(first, second) - correction
