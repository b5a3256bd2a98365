"""Array types, and the checks that blocks make on the arrays they are given."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Bits: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]


def as_sectors(name: str, values: ArrayLike, length: int | None = None) -> NDArray[Any]:
    """Check that values are real numbers shaped (sectors, length); return them contiguous."""
    array = np.ascontiguousarray(values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if array.ndim != 2 or array.shape[1] == 0 or length not in (None, array.shape[1]):
        raise InputError(
            f"{name} must be shaped (sectors, {length or 'length'}), not {array.shape}"
        )
    return array


def as_floats(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """Like ``as_sectors``, in double precision, refusing NaN and infinity."""
    return as_finite(name, values, length).astype(np.float64, copy=False)


def as_finite(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """Like ``as_floats``, but single precision stays as it is."""
    array = as_sectors(name, values, length)
    array = array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    if not np.isfinite(array).all():
        sector, position = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"{name} hold {array[sector, position]} in sector {sector} at position {position}; "
            "all values must be finite"
        )
    return array


def as_bits(name: str, values: ArrayLike, length: int | None = None) -> Bits:
    """Like ``as_sectors``, refusing anything but 0 and 1."""
    array = as_sectors(name, values, length)
    binary = array.max(initial=0) <= 1 if array.dtype == np.uint8 else np.isin(array, (0, 1)).all()
    if not binary:
        raise InputError(f"{name} must be 0 or 1")
    return array.astype(np.uint8, copy=False)


def as_flags(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Booleans, or 0 and 1, of just this shape. As an index, anything else would pick rows."""
    array = np.asarray(values)
    if array.shape != shape:
        raise InputError(f"{name} must be shaped {shape}, not {array.shape}")
    return as_bits(name, array).view(np.bool_) if array.dtype != np.bool_ else array


def as_taps(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """A list of finite numbers, in double precision."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim != 1 or not np.isfinite(array).all():
        raise InputError(f"{name} must be a list of finite numbers")
    if not len(array) or length not in (None, len(array)):
        raise InputError(f"{name} must be {length or 'one or more'} numbers, not {len(array)}")
    return array.astype(np.float64, copy=False)
