"""The converter's kernel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.errors import InputError
from ...numerics.jit import kernel
from ..adc import NOT_FINITE, checked_input, lowest_word
from ..formats import Format


def adc(samples: ArrayLike, gain: float, fmt: Format, *, symmetric: bool = False) -> Integers:
    """As ``fixed.adc``."""
    values, factor = checked_input(samples, gain, fmt)
    words = np.empty(values.shape, fmt.dtype)
    low = lowest_word(fmt, symmetric)
    if not _convert(values.reshape(-1), factor, low, fmt.max, words.reshape(-1)):
        raise InputError(NOT_FINITE)
    return words


@kernel
def _convert(
    samples: NDArray[np.float32], factor: np.float32, low: int, high: int, words: Integers
) -> bool:
    zero = v.twice(v.full(samples, 0))
    finite = zero == zero
    for at in range(0, len(samples), v.size(zero)):
        scaled = v.load_part(samples, at, zero, len(samples) - at) * factor
        finite &= abs(scaled) < np.inf
        word = v.convert(v.round_half_even(v.clip(scaled, low, high)), np.int32)
        v.store_part(words, at, word, len(samples) - at)
    return not v.bitmask(~finite)
