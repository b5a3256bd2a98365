"""The converter: the last place where the fixed model meets a float."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..numerics.arrays import Integers, as_sectors
from ..numerics.errors import InputError
from .formats import Format

NOT_FINITE = "the samples hold NaN or infinity, or overflow single precision; all must be finite"


def adc(samples: ArrayLike, gain: float, fmt: Format, *, symmetric: bool = False) -> Integers:
    """The words nearest to samples × gain, ties to even, saturated.

    The product is formed in single precision. ``symmetric`` saturates as LLRs do, at ±max.

    >>> adc([[0.26, -0.9, 3.0]], 1.0, Format.parse("s4/2")).tolist()
    [[1, -4, 7]]
    """
    values, factor = checked_input(samples, gain, fmt)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * factor
    if not np.isfinite(scaled).all():
        raise InputError(NOT_FINITE)
    return np.clip(np.rint(scaled), lowest_word(fmt, symmetric), fmt.max).astype(fmt.dtype)


def lowest_word(fmt: Format, symmetric: bool) -> int:
    if symmetric and not fmt.signed:
        raise InputError(f"only a signed format can be symmetric, and {fmt} is unsigned")
    return -fmt.max if symmetric else fmt.min


def checked_input(
    samples: ArrayLike, gain: float, fmt: Format
) -> tuple[NDArray[np.float32], np.float32]:
    """The samples, and the factor that turns them into words."""
    if not math.isfinite(gain):
        raise InputError(f"the gain is {gain}; it must be finite")
    with np.errstate(over="ignore"):
        values = as_sectors("samples", samples).astype(np.float32, copy=False)
        return values, np.float32(gain / fmt.step)
