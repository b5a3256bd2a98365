"""Branch metrics of a strip, given soft decisions on the rows beside it.

Arrays are shaped (strips, rows, steps). A strip has two more steps than columns.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.jit import inlined_into_kernels
from ...numerics.vector import load, store, twice
from ..pages import convolve
from ..tables import LLR_LIMIT, TARGET_SIDE
from ..trellises.strips import strip_trellis
from .branch_metrics import BranchMetrics, given_metrics
from .lanes import empty_lanes, splat, to_lanes

inlined_into_kernels(__name__)

#: The branches that are weighed at once: all those of a strip of one row.
_ROWS = 8


class _Gaussian(NamedTuple):
    shape: tuple[int, int, int]
    samples: Floats
    weights: Floats
    #: Shaped (rows of samples, branches, LANES).
    levels: Floats

    def write(self, group: int, step: int, out: Floats) -> None:
        rows = twice(twice(twice(splat(0.0))))
        for first in range(0, len(out), _ROWS):
            total = rows
            for row in range(len(self.levels)):
                distance = load(self.samples, (group, row, step)) - load(
                    self.levels, (row, first), rows
                )
                total += distance * distance * load(self.weights, (group, row, step))
            store(out, first, total)


def gaussian_metrics(
    target: Floats, samples: Floats, variances: Floats, beside: Floats, heard: slice
) -> BranchMetrics:
    """The other rows count as Gaussian noise, with the variance that their mean levels give.

    ``beside`` has those of two rows on each side. Of the rows of samples that the strip reaches,
    only those in ``heard`` are used.
    """
    rows = samples.shape[1] - 2
    means = np.ones((len(beside), rows + 4, beside.shape[2] + 4))
    means[:, :2, 2:-2], means[:, -2:, 2:-2] = beside[:, :2], beside[:, 2:]
    doubts = 1 - means * means
    means[:, 2:-2] = 0
    first, last, _ = heard.indices(rows + 2)
    rest = samples[:, heard] - convolve(means[:, first : last + 2], target)
    weights = 0.5 / (variances[:, heard] + convolve(doubts[:, first : last + 2], target * target))

    levels = _strip_levels(rows, tuple(target.ravel().tolist())).T[heard]
    in_lanes = empty_lanes(*levels.shape)
    in_lanes[:] = levels[..., None]
    shape = len(rest), rest.shape[2], levels.shape[1]
    return _Gaussian(shape, to_lanes(rest), to_lanes(weights), in_lanes)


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


@lru_cache(maxsize=8)
def _strip_levels(rows: int, taps: tuple[float, ...]) -> Floats:
    """What a strip's own bits add to each row of samples they reach: (branches, rows + 2)."""
    columns = strip_trellis(rows).outputs.reshape(-1, rows, TARGET_SIDE)
    target = np.reshape(taps, (TARGET_SIDE, TARGET_SIDE))
    return convolve(np.pad(columns, ((0, 0), (2, 2), (0, 0))), target)[:, :, 0]
