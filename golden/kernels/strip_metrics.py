"""Branch metrics of a strip, given soft decisions on the rows beside it.

Arrays are shaped (strips, rows, steps). A strip has two more steps than columns.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.jit import inlined_into_kernels
from ...numerics.vector import load, store
from ..pages import convolve
from ..tables import LLR_LIMIT, TARGET_SIDE
from ..trellises.strips import strip_trellis
from .branch_metrics import BranchMetrics, given_metrics
from .lanes import Indices, lane_array, splat, to_lanes

inlined_into_kernels(__name__)


class _Gaussian(NamedTuple):
    shape: tuple[int, int, int]
    samples: Floats
    weights: Floats
    #: The distinct levels of one row of samples after another, and where each row's end.
    levels: Floats
    ends: Indices
    #: For each branch, its level in each row.
    chosen: Indices
    costs: Floats

    def write(self, group: int, step: int, out: Floats) -> None:
        first = np.uint64(0)
        for row in range(len(self.ends)):
            sample = load(self.samples, (group, step, row))
            weight = load(self.weights, (group, step, row))
            for level in range(first, np.uint64(self.ends[row])):
                distance = sample - self.levels[level]
                store(self.costs, level, distance * distance * weight)
            first = np.uint64(self.ends[row])
        for branch in range(len(out)):
            total = splat(0.0)
            for row in range(len(self.ends)):
                total += load(self.costs, self.chosen[branch, row])
            store(out, branch, total)


def gaussian_metrics(
    target: Floats, samples: Floats, variances: Floats, beliefs: Floats, heard: slice
) -> BranchMetrics:
    """The other rows count as Gaussian noise, with the mean and variance that their LLRs give.

    ``beliefs`` covers the strip and two rows on each side. Of the rows of samples that the strip
    reaches, only those in ``heard`` are used.
    """
    rows = beliefs.shape[1] - 4
    means = np.ones((*beliefs.shape[:2], beliefs.shape[2] + 4))
    for beside in (slice(None, 2), slice(-2, None)):
        means[:, beside, 2:-2] = np.tanh(beliefs[:, beside] / 2)
    doubts = 1 - means * means
    means[:, 2:-2] = 0
    first, last, _ = heard.indices(rows + 2)
    rest = samples[:, heard] - convolve(means[:, first : last + 2], target)
    weights = 0.5 / (variances[:, heard] + convolve(doubts[:, first : last + 2], target * target))

    tables = [np.unique(row, return_inverse=True) for row in _strip_levels(rows, target).T[heard]]
    ends = np.cumsum([0, *(len(levels) for levels, _ in tables)])
    chosen = np.column_stack([which for _, which in tables]) + ends[:-1]
    return _Gaussian(
        (len(rest), rest.shape[2], len(chosen)),
        to_lanes(rest.swapaxes(1, 2)),
        to_lanes(weights.swapaxes(1, 2)),
        np.concatenate([levels for levels, _ in tables]),
        ends[1:].astype(np.uint32),
        chosen.astype(np.uint32),
        lane_array(int(ends[-1])),
    )


def feedback_metrics(
    target: Floats, samples: Floats, variances: Floats, beliefs: Floats
) -> BranchMetrics:
    """IRCSDF's metrics for a strip of three rows, from the samples that its top row reaches.

    Each step's likelihood is averaged over the six bits that it depends on in the two rows above,
    whose LLRs are the first two rows of ``beliefs``.
    """
    patterns = strip_trellis(1).outputs
    own, above, farther = target[:, ::-1] @ patterns.T
    llr = np.pad(beliefs[:, :2], ((0, 0), (0, 0), (2, 2)), constant_values=LLR_LIMIT)
    triples = np.lib.stride_tricks.sliding_window_view(llr, TARGET_SIDE, axis=2)
    # The cost of each pattern of three bits in those rows, with the likeliest at 0.
    upper, lower = np.maximum(-triples[..., None, :] * patterns, 0).sum(axis=-1).swapaxes(0, 1)
    levels = own[:, None, None] + above[:, None] + farther

    def cost(row: int) -> Floats:
        """By the patterns of the sample's lowest, middle and highest row of bits."""
        distance = samples[:, row, :, None, None, None] - levels
        return distance * distance * (0.5 / variances[:, row, :, None, None, None])

    top = soft_minimum(cost(0) + upper[:, :, None, None]) + lower[:, :, None]
    by_rows = cost(2) + soft_minimum(cost(1) + top[:, :, None])[:, :, None]
    ones = strip_trellis(3).outputs.reshape(-1, 3, TARGET_SIDE) < 0
    first, second, third = (ones @ (4, 2, 1)).T
    return given_metrics(by_rows[:, :, third, second, first])


def soft_minimum(costs: Floats, axis: int = -1) -> Floats:
    """−ln Σ exp(−cost)."""
    least = costs.min(axis=axis, keepdims=True)
    return least.squeeze(axis) - np.log(np.exp(np.maximum(least - costs, -700)).sum(axis=axis))


def _strip_levels(rows: int, target: Floats) -> Floats:
    """What a strip's own bits add to each row of samples they reach: (branches, rows + 2)."""
    columns = strip_trellis(rows).outputs.reshape(-1, rows, TARGET_SIDE)
    return convolve(np.pad(columns, ((0, 0), (2, 2), (0, 0))), target)[:, :, 0]
