"""Explicit vectors for numba kernels.

A vector is one or more rows of 32 or 64 bytes. Python's arithmetic, bitwise and comparison
operators and ``abs`` act lane by lane. Scalars, and vectors of one row, are repeated to fit.
Integers keep their width and wrap, where plain numba would widen them. Floats follow IEEE 754 with
no fused multiply-add, so every processor gives the same bits.
"""

from typing import Any

from numpy.typing import NDArray

from ..jit import inline
from .core import Vector, aligned_empty, aligned_zeros, lanes_of
from .lanewise import (
    add_saturating,
    bitcast,
    convert,
    flip_sign,
    least_of_rows,
    maximum,
    minimum,
    multiply_high,
    rotate_left,
    round_half_even,
    sqrt,
    subtract_saturating,
    where,
    widen,
)
from .layout import (
    bitmask,
    count_set,
    ends,
    first_row,
    full,
    lane_numbers,
    pairwise,
    row_numbers,
    size,
    square,
    take,
    transpose,
    twice,
)
from .memory import load, load_masked, store, store_masked
from .rows import butterflies, load_rows, prefetch, store_rows
from .tables import look_up

__all__ = [
    "Vector",
    "add_saturating",
    "aligned_empty",
    "aligned_zeros",
    "bitcast",
    "bitmask",
    "butterflies",
    "clip",
    "convert",
    "count_set",
    "ends",
    "first_row",
    "flip_sign",
    "full",
    "lane_numbers",
    "lanes_of",
    "least_of_rows",
    "load",
    "load_part",
    "load_rows",
    "look_up",
    "maximum",
    "minimum",
    "multiply_high",
    "pairwise",
    "prefetch",
    "rotate_left",
    "round_half_even",
    "row_numbers",
    "size",
    "sqrt",
    "square",
    "store",
    "store_part",
    "store_rows",
    "subtract_saturating",
    "take",
    "transpose",
    "twice",
    "where",
    "widen",
]


@inline
def clip(value: Vector, low: Any, high: Any) -> Vector:
    return minimum(maximum(value, low), high)


@inline
def load_part(array: NDArray[Any], index: Any, like: Vector, count: int) -> Vector:
    """Like ``load``, but reads at most ``count`` numbers and fills up with zeros."""
    if count >= size(like):
        return load(array, index, like)
    return load_masked(array, index, like, count)


@inline
def store_part(array: NDArray[Any], index: Any, value: Vector, count: int) -> None:
    """Like ``store``, but writes at most ``count`` numbers."""
    if count >= size(value):
        store(array, index, value)
    else:
        store_masked(array, index, value, count)
