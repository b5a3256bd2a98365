"""Rounding and overflow, on arrays of integer words."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats, Integers, as_sectors
from ..numerics.errors import InputError, require_choice
from .formats import Format, Overflow, Rounding


def shift_right(words: ArrayLike, bits: int, rounding: Rounding = "floor") -> Integers:
    """Divide by 2^bits and round. Negative ``bits`` shift left, which is exact.

    >>> shift_right([-3, -1, 1, 3], 1, "half-up").tolist()
    [-1, 0, 1, 2]
    """
    require_choice("rounding", rounding, get_args(Rounding))
    values = _integers(words)
    if bits <= 0:
        return values << -bits
    half = 1 << (bits - 1)
    if rounding == "half-up":
        values = values + half
    elif rounding == "half-even":
        values = values + half - 1 + (values >> bits & 1)
    elif rounding == "toward-zero":
        values = values + np.where(values < 0, 2 * half - 1, 0)
    return values >> bits


def saturate(words: ArrayLike, fmt: Format) -> Integers:
    """Clip to the format's whole range."""
    return np.clip(_integers(words), fmt.min, fmt.max)


def saturate_llr(words: ArrayLike, fmt: Format) -> Integers:
    """Clip to ±max, so that neither bit value is favoured and negation cannot overflow."""
    return np.clip(_integers(words), -fmt.max, fmt.max)


def wrap(words: ArrayLike, fmt: Format) -> Integers:
    """Keep the low ``width`` bits, as two's complement does."""
    return (_integers(words) - fmt.min) % (1 << fmt.width) + fmt.min


def shift_llr(words: ArrayLike, bits: int) -> Integers:
    """Divide by 2^bits, rounding halves away from zero so that neither bit is favoured."""
    values = _integers(words)
    magnitude = shift_right(np.abs(values), bits, "half-up")
    return np.where(values < 0, -magnitude, magnitude)


def quantize(
    values: ArrayLike,
    fmt: Format,
    *,
    rounding: Rounding = "half-even",
    overflow: Overflow = "saturate",
) -> Integers:
    """The words that stand for real values.

    >>> quantize([0.3, -0.9, 7.0], Format.parse("s4/2")).tolist()
    [1, -4, 7]
    """
    require_choice("rounding", rounding, get_args(Rounding))
    require_choice("overflow", overflow, get_args(Overflow))
    scaled = np.asarray(values, dtype=np.float64) / fmt.step
    if not np.isfinite(scaled).all():
        raise InputError("NaN and infinity cannot be quantized")
    below = np.floor(scaled)
    rounded = {
        "floor": below,
        "half-up": below + (scaled >= below + 0.5),
        "half-even": np.rint(scaled),
        "toward-zero": np.trunc(scaled),
    }[rounding]
    if overflow == "wrap":
        return wrap(np.fmod(rounded, 1 << fmt.width).astype(np.int64), fmt).astype(fmt.dtype)
    return np.asarray(np.clip(rounded, fmt.min, fmt.max)).astype(fmt.dtype)


def to_float(words: ArrayLike, fmt: Format) -> Floats:
    """The real values that words stand for."""
    return np.asarray(words, dtype=np.float64) * fmt.step


def to_fxp(words: ArrayLike, fmt: Format) -> Any:
    """The words as an fxpmath ``Fxp``."""
    from fxpmath import Fxp

    raw = _integers(words)
    _require_words("words", raw, fmt)
    return Fxp(raw, signed=fmt.signed, n_word=fmt.width, n_frac=fmt.frac_bits, raw=True)


def from_fxp(value: Any) -> tuple[Integers, Format]:
    """The words and the format of an fxpmath ``Fxp``."""
    fmt = Format(int(value.n_word), int(value.n_frac), bool(value.signed))
    return np.asarray(value.val).astype(fmt.dtype), fmt


def as_words(name: str, words: ArrayLike, fmt: Format, length: int | None = None) -> Integers:
    """Check a block's input: words of the format, shaped (sectors, length)."""
    array = as_sectors(name, words, length)
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must be integer words, not {array.dtype}; quantize them first")
    _require_words(name, array, fmt)
    return array.astype(fmt.dtype, copy=False)


def _integers(words: ArrayLike) -> Integers:
    array = np.asarray(words)
    if array.size and array.dtype.kind not in "biu":
        raise InputError(f"words must be integers, not {array.dtype}; quantize them first")
    return array.astype(np.int64, copy=False)


def _require_words(name: str, array: Integers, fmt: Format) -> None:
    if array.dtype.kind == "i" and fmt.signed and 8 * array.itemsize <= fmt.width:
        return
    for extreme in (int(array.min(initial=0)), int(array.max(initial=0))):
        if not fmt.min <= extreme <= fmt.max:
            raise InputError(f"{name} hold {extreme}; words of {fmt} are {fmt.min} to {fmt.max}")
