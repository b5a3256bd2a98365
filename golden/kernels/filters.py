"""FIR filters as kernels."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import vector as v
from ...numerics.arrays import Floats, as_finite, as_taps
from ...numerics.errors import InputError
from ...numerics.jit import kernel
from ...numerics.random import CHUNK
from ..parameters import Filter
from .readback import Singles


def filtered(response: Filter, values: Singles, first: int, count: int) -> Singles:
    """``count`` outputs from number ``first`` on. The input is 0 beyond its ends."""
    out = np.empty((len(values), count), np.float32)
    row = np.zeros(count + len(response.taps) + CHUNK, np.float32)
    taps = np.array(response.taps[::-1], np.float32)
    _convolve(np.ascontiguousarray(values), taps, first - response.last, row, out)
    return out


@kernel
def _convolve(values: Singles, taps: Singles, start: int, row: Singles, out: Singles) -> None:
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    low, high = max(start, 0), min(start + len(row), values.shape[1])
    for sector in range(len(out)):
        for at in range(low, high, v.size(zero)):
            part = v.load_part(values, (sector, at), zero, high - at)
            v.store_part(row, at - start, part, high - at)
        for at in range(0, out.shape[1], v.size(zero)):
            total = zero
            for tap in range(len(taps)):
                total += v.load(row, at + tap, zero) * taps[tap]
            v.store_part(out, (sector, at), total, out.shape[1] - at)


_ROWS = 8


def fir(taps: ArrayLike, samples: ArrayLike) -> Floats:
    """Output k is Σ taps[i]·samples[k + len(taps) - 1 - i]; a sector loses len(taps) - 1 samples.

    >>> fir([1, -1], [[1.0, 4.0, 9.0]]).tolist()
    [[3.0, 5.0]]
    """
    values, weights = as_finite("samples", samples), as_taps("the taps", taps)
    if values.shape[1] < len(weights):
        raise InputError(
            f"a sector of {values.shape[1]} samples is shorter than the {len(weights)} taps"
        )
    out = np.empty((len(values), values.shape[1] - len(weights) + 1))
    row = v.aligned_zeros(values.shape[1] + _ROWS * v.lanes_of(np.float64), np.float64)
    _filter(values, weights[::-1].copy(), row, out)
    return out


@kernel
def _filter(samples: Floats, taps: Floats, row: Floats, out: Floats) -> None:
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    for sector in range(len(out)):
        for at in range(0, samples.shape[1], v.size(zero)):
            v.store(row, at, v.load_part(samples, (sector, at), zero, samples.shape[1] - at))
        for at in range(0, out.shape[1], v.size(zero)):
            total = zero
            for tap in range(len(taps)):
                total += v.load(row, at + tap, zero) * taps[tap]
            v.store_part(out, (sector, at), total, out.shape[1] - at)
