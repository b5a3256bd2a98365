"""The FIR equalizer."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import vector as v
from ...numerics.jit import kernel
from ..arrays import Floats, as_floats, as_taps
from ..errors import InputError

_ROWS = 8


def lead_of(taps: int) -> int:
    """How many samples of a sector come before bit 0's, so that the equalizer is centred."""
    return (taps - 1) // 2


def fir(taps: ArrayLike, samples: ArrayLike) -> Floats:
    """Output k is Σ taps[i]·samples[k + len(taps) - 1 - i]; a sector loses len(taps) - 1 samples.

    >>> fir([1, -1], [[1.0, 4.0, 9.0]]).tolist()
    [[3.0, 5.0]]
    """
    values, weights = as_floats("samples", samples), as_taps("the taps", taps)
    if values.shape[1] < len(weights):
        raise InputError(
            f"a sector of {values.shape[1]} samples is shorter than the {len(weights)} taps"
        )
    out = np.empty((len(values), values.shape[1] - len(weights) + 1))
    row = np.zeros(values.shape[1] + _ROWS * v.lanes_of(np.float64))
    _filter(values, weights[::-1].copy(), row, out)
    return out


@kernel
def _filter(samples: Floats, taps: Floats, row: Floats, out: Floats) -> None:
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    for sector in range(len(out)):
        for at in range(samples.shape[1]):
            row[at] = samples[sector, at]
        for at in range(0, out.shape[1], v.size(zero)):
            total = zero
            for tap in range(len(taps)):
                total += v.load(row, at + tap, zero) * taps[tap]
            v.store_part(out, (sector, at), total, out.shape[1] - at)
