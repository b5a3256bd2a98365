"""Detectors for a page that run the shared trellis algorithms along strips of rows.

A sweep covers the page with strips. Each takes the rows beside it as soft decisions from the
strips before, so a page that fits in one strip is detected exactly.

- Multi-row BCJR and SOVA take columns of ``strip_rows`` bits as symbols. They use every sample
  that the strip reaches, and count the other rows as Gaussian noise.
- IRCSDF takes three rows and keeps the top one. It uses the three rows of samples that this one
  reaches, and sums over the bits of the two rows above.
- GA-IRCSDF takes one row, and the row of samples in which that is strongest. The other rows count
  as Gaussian noise.
"""

from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Flags, Floats, Integers
from ...kernels.bcjr import trellis_bcjr
from ...kernels.branch_metrics import BranchMetrics
from ...kernels.lanes import LANES
from ...kernels.sova import trellis_sova
from ...kernels.strip_metrics import feedback_metrics, gaussian_metrics, soft_minimum
from ...pages import RowParameters, checked_readback
from ...tables import LLR_LIMIT
from ...trellises.strips import strip_trellis

#: Pages are taken a few at a time, so that their arrays stay in the cache.
_BITS_AT_ONCE = 1 << 16
_SOVA_DEPTH = 12


class _Pages(NamedTuple):
    target: Floats
    samples: Floats
    variances: Floats
    priors: Floats

    def turned(self) -> "_Pages":
        return _Pages(*(array.swapaxes(-1, -2) for array in self))


def detect_rows(
    parameters: RowParameters,
    target: ArrayLike,
    samples: ArrayLike,
    noise_variance: ArrayLike,
    priors: ArrayLike | None = None,
) -> Floats:
    """Extrinsic LLRs shaped (pages, rows, columns), from samples with a margin of 1.

    ``noise_variance`` is one number, or one for each sample; infinity erases that sample.

    >>> detect_rows(RowParameters(), [[1]], np.pad([[[0.5, -1]]], 1)[1:2], 1.0).round(6).tolist()
    [[[1.0, -2.0]]]
    """
    taps, values, variances, llr = checked_readback(target, samples, noise_variance, priors)
    llr, extrinsic = np.clip(llr, -LLR_LIMIT, LLR_LIMIT), np.empty_like(llr)
    # IRCSDF takes a page's rows one by one, so only pages can fill its lanes.
    fitting = max(_BITS_AT_ONCE // (llr.shape[1] * llr.shape[2]), 1)
    count = LANES if parameters.algorithm == "ircsdf" else fitting
    detect = _rows_and_columns if parameters.algorithm.endswith("ircsdf") else _shifting_strips
    for first in range(0, len(llr), count):
        some = slice(first, first + count)
        pages = _Pages(taps, values[some], variances[some], llr[some])
        extrinsic[some] = detect(parameters, pages)
    return extrinsic


def _shifting_strips(p: RowParameters, pages: _Pages) -> Floats:
    """Each sweep cuts the page at other rows, and takes the even strips before the odd ones."""
    rows, extrinsic = pages.priors.shape[1], np.zeros_like(pages.priors)
    height = min(p.strip_rows, rows)
    for sweep in range(p.sweeps if height < rows else 1):
        tops = np.arange(-(sweep * (height // 2) % height), rows, height)
        extrinsic = _sweep(p, pages, pages.priors, extrinsic, height, _by_parity(tops))
    return extrinsic


def _rows_and_columns(p: RowParameters, pages: _Pages) -> Floats:
    """Both directions draw on the same samples, so their LLRs are averaged, not added."""
    latest = earlier = np.zeros_like(pages.priors)
    for sweep in range(p.sweeps):
        tops = np.arange(latest.shape[1])
        height, turns = (3, [*tops[:, None]]) if p.algorithm == "ircsdf" else (1, _by_parity(tops))
        found = _sweep(p, pages, pages.priors + p.exchange_scale * latest, latest, height, turns)
        earlier, latest = (llr.swapaxes(1, 2) for llr in (latest if sweep else found, found))
        pages = pages.turned()
    mean = (earlier + latest) / 2
    return mean.swapaxes(1, 2) if p.sweeps % 2 else mean


def _by_parity(tops: Integers) -> list[Integers]:
    return [tops[::2], tops[1::2]]


def _sweep(
    p: RowParameters,
    pages: _Pages,
    priors: Floats,
    extrinsic: Floats,
    height: int,
    turns: list[Integers],
) -> Floats:
    """New extrinsic LLRs. Each turn lists the top rows of strips that are detected together."""
    spare = height + 2

    def padded(array: Floats, value: float) -> Floats:
        return np.pad(array, ((0, 0), (spare, spare), (0, 0)), constant_values=value)

    samples, variances = padded(pages.samples, 0), padded(pages.variances, np.inf)
    given, priors = padded(pages.priors, LLR_LIMIT), padded(priors, LLR_LIMIT)
    extrinsic, kept = padded(extrinsic, 0), 1 if p.algorithm == "ircsdf" else height
    for tops in filter(len, turns):
        around = tops[:, None] + spare + np.arange(-2, height + 2)
        own, reached = around[:, 2:-2], around[:, 2:]
        heard = pages.target, _strips(samples, reached), _strips(variances, reached)
        metrics = _metrics(p, heard, given, extrinsic, around[:, [0, 1, -2, -1]])
        llr = _bit_llrs(p, metrics, _strips(priors, own))[:, :kept]
        extrinsic[:, own[:, :kept]] = llr.reshape(len(samples), len(tops), kept, -1)
        extrinsic[:, :spare] = extrinsic[:, -spare:] = 0
    return extrinsic[:, spare:-spare]


def _strips(array: Floats, rows: Integers) -> Floats:
    return array.take(rows, axis=1).reshape(-1, rows.shape[1], array.shape[2])


def _metrics(
    p: RowParameters,
    heard: tuple[Floats, Floats, Floats],
    given: Floats,
    found: Floats,
    beside: Integers,
) -> BranchMetrics:
    """From the target, the strips' samples and their variances; and the LLRs of the rows beside."""
    # Strips share those rows, whose mean levels take long to find.
    rows, each = np.unique(beside, return_inverse=True)
    beliefs = given.take(rows, axis=1) + found.take(rows, axis=1)
    if p.algorithm == "ircsdf":
        return feedback_metrics(*heard, _strips(beliefs, each))
    means = np.tanh(beliefs / 2, out=beliefs, where=beliefs != 0)
    strongest = int((heard[0] * heard[0]).sum(axis=1).argmax())
    used = slice(strongest, strongest + 1) if p.algorithm == "ga-ircsdf" else slice(None)
    return gaussian_metrics(*heard, _strips(means, each), used)


def _bit_llrs(p: RowParameters, metrics: BranchMetrics, priors: Floats) -> Floats:
    """From priors of bits to those of columns, through the trellis, and back."""
    strips, height, columns = priors.shape
    costs = np.zeros((1 << height, strips, columns))
    for row in range(height):
        costs[1 << row : 2 << row] = costs[: 1 << row] + priors[:, row]
    arguments = (strip_trellis(height), metrics, np.moveaxis(costs[1:], 0, 2))
    if p.algorithm == "multi-row-sova":
        added = trellis_sova(*arguments, end=0, tail=2, reliability_depth=_SOVA_DEPTH)
    else:
        added = trellis_bcjr(*arguments, end=0, tail=2, max_star=p.max_star)
    costs[1:] += np.moveaxis(added.reshape(strips, columns, -1), 2, 0)
    is_max = p.algorithm == "multi-row-sova" or p.max_star == "max"

    def least(symbols: Flags) -> Floats:
        chosen = list(compress(costs, symbols))
        return reduce(np.minimum, chosen) if is_max else soft_minimum(np.array(chosen), axis=0)

    llr = np.empty_like(priors)
    for row in range(height):
        ones = np.arange(1 << height) >> row & 1 == 1
        llr[:, row] = least(ones) - least(~ones)
    return llr - priors
