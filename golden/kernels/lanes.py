"""The golden kernels work on groups of sectors, one sector in each lane of a float64 vector.

Lanes never mix, so a sector's result does not depend on its place or on the size of its batch.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Floats
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector

LANES = v.lanes_of(np.float64)


#: Unsigned, which spares each look-up the test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]

_LN2 = math.log(2)
_SIGN_BIT = -(1 << 63)
_FRACTION_BITS = 52
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Taylor series, highest term first, long enough for double precision in the reduced ranges.
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ATANH_SERIES = tuple(1 / power for power in range(19, 0, -2))


def lane_array(*shape: int) -> Floats:
    """Zeros shaped (*shape, LANES)."""
    return v.aligned_zeros((*shape, LANES), np.float64)


def empty_lanes(*shape: int) -> Floats:
    return v.aligned_empty((*shape, LANES), np.float64)


def to_lanes(values: Floats) -> Floats:
    """From (sectors, ...) to (groups, ..., LANES). Spare lanes repeat the last sector."""
    lanes = empty_lanes(-(-len(values) // LANES), *values.shape[1:])
    if lanes.size:
        rows = np.require(values.reshape(len(values), -1), np.float64, ("C", "W"))
        _interleave(rows, empty_lanes(LANES), lanes.reshape(len(lanes), -1))
    return lanes


def from_lanes(lanes: Floats, sectors: int) -> Floats:
    """The inverse of ``to_lanes``."""
    values = np.empty((sectors, *lanes.shape[1:-1]))
    if values.size:
        _separate(lanes.reshape(len(lanes), -1), empty_lanes(LANES), values.reshape(sectors, -1))
    return values


@kernel
def _interleave(rows: Floats, tile: Floats, lanes: Floats) -> None:
    one = v.full(tile, 0)
    for group in range(len(lanes)):
        for at in range(0, rows.shape[1], LANES):
            left = rows.shape[1] - at
            for lane in range(LANES):
                sector = min(group * LANES + lane, len(rows) - 1)
                v.store(tile, lane, v.load_part(rows, (sector, at), one, left))
            steps = v.transpose(v.load(tile, 0, v.square(one)))
            v.store_part(lanes, (group, at * LANES), steps, left * LANES)


@kernel
def _separate(lanes: Floats, tile: Floats, rows: Floats) -> None:
    square = v.square(v.full(tile, 0))
    for group in range(len(lanes)):
        for at in range(0, rows.shape[1], LANES):
            left = rows.shape[1] - at
            steps = v.load_part(lanes, (group, at * LANES), square, left * LANES)
            v.store(tile, 0, v.transpose(steps))
            for lane in range(min(LANES, len(rows) - group * LANES)):
                v.store_part(rows, (group * LANES + lane, at), v.load(tile, lane), left)


@inline
def splat(value: float) -> Vector:
    return v.full(np.float64, value)


@inline
def copy_rows(source: Floats, target: Floats) -> None:
    for row in range(len(target)):
        v.store(target, row, v.load(source, row))


@inline
def fill_rows(target: Floats, value: float) -> None:
    for row in range(len(target)):
        v.store(target, row, splat(value))


@inline
def flip_sign(value: Vector, by: Vector) -> Vector:
    """``value``, negated where ``by`` has its sign bit set."""
    sign = v.bitcast(by, np.int64) & _SIGN_BIT
    return v.bitcast(v.bitcast(value, np.int64) ^ sign, np.float64)


@inline
def exp_minus(x: Vector) -> Vector:
    """e^-x for x ≥ 0, stopping at e^-700 to stay clear of underflow."""
    x = v.minimum(x, 700.0)
    halvings = v.round_half_even(x * (1 / _LN2))
    near_one = v.bitcast(_series(_EXP_SERIES, halvings * _LN2 - x), np.int64)
    return v.bitcast(near_one - (v.convert(halvings, np.int64) << _FRACTION_BITS), np.float64)


@inline
def log(x: Vector) -> Vector:
    """ln x for x ≥ 1, from ln m = 2·atanh((m − 1)/(m + 1)) with m between √½ and √2."""
    bits = v.bitcast(x, np.int64)
    doublings = (bits - _BITS_OF_SQRT_HALF) >> _FRACTION_BITS
    near_one = v.bitcast(bits - (doublings << _FRACTION_BITS), np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    rest = 2 * ratio * _series(_ATANH_SERIES, ratio * ratio)
    return v.convert(doublings, np.float64) * _LN2 + rest


@inline
def _series(coefficients: tuple[float, ...], x: Vector) -> Vector:
    total = splat(coefficients[0])
    for index in range(1, len(coefficients)):
        total = total * x + coefficients[index]
    return total
