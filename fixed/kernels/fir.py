"""The equalizer's kernel, whose lanes run along time."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.jit import kernel
from ..fir import checked_input
from ..formats import narrowest_dtype
from ..parameters import FirParameters
from .arithmetic import Shift, shift_for, shifted

_ROWS = 8


def fir(parameters: FirParameters, adc_words: ArrayLike) -> Integers:
    """As ``fixed.fir``."""
    p, words = parameters, checked_input(parameters, adc_words)
    dtype = narrowest_dtype(max(p.largest_sum, p.sample.max), at_least_bits=16)
    row = v.aligned_zeros(words.shape[1] + _ROWS * v.lanes_of(dtype), dtype)
    out = np.empty((len(words), words.shape[1] - len(p.taps) + 1), p.sample.dtype)
    taps = np.array(p.taps[::-1], dtype)
    heard = np.flatnonzero(taps)
    _filter(
        words, taps[heard], heard, shift_for(p.dropped_bits, p.rounding), p.sample.max, row, out
    )
    return np.ascontiguousarray(out[:, :: p.inputs])


@kernel
def _filter(
    words: Integers,
    taps: Integers,
    places: Integers,
    shift: Shift,
    top: int,
    row: Integers,
    out: Integers,
) -> None:
    lanes = v.full(row, 0)
    zero = v.twice(v.twice(v.twice(lanes)))
    for sector in range(len(words)):
        for at in range(0, words.shape[1], v.size(lanes)):
            v.store(row, at, v.load_part(words, (sector, at), lanes, words.shape[1] - at))
        for at in range(0, out.shape[1], v.size(zero)):
            total = zero
            for tap in range(len(taps)):
                total += v.load(row, at + places[tap], zero) * taps[tap]
            sample = v.clip(shifted(total, shift), -top - 1, top)
            v.store_part(out, (sector, at), sample, out.shape[1] - at)
