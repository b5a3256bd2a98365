"""The detectors and the channel hold one sector in each lane. These kernels move them there."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.jit import VECTOR_BYTES, kernel

#: The lanes of one call of a kernel: much beside the cost of the call, and little beside the cache.
_BYTES_AT_ONCE = 1 << 19
#: A tile has a vector of each sector's words, and so at most this many steps.
_WHOLE_TILES = VECTOR_BYTES


def lane_array(dtype: np.dtype[Any], *shape: int) -> Integers:
    return v.aligned_zeros((*shape, v.lanes_of(dtype)), dtype)


def run_in_lanes(
    run: Callable[[Integers, Integers, Integers], None],
    dtype: np.dtype[Any],
    steps: int,
    first: NDArray[Any],
    second: NDArray[Any] | None,
    out: Integers,
) -> None:
    """Fill ``out`` by ``run(first, second, results)``, on arrays shaped (groups, steps, lanes).

    They have at least ``steps``. What the inputs lack is 0. No word may be wider than a lane.
    """
    lanes = v.lanes_of(dtype)
    steps = -(-steps // _WHOLE_TILES) * _WHOLE_TILES
    groups = max(min(_BYTES_AT_ONCE // (steps * lanes * dtype.itemsize), -(-len(out) // lanes)), 1)
    tile, arrays = lane_array(dtype, lanes), v.aligned_empty((3, groups, steps, lanes), dtype)
    arrays[0, :, first.shape[1] :] = arrays[1, :, 0 if second is None else second.shape[1] :] = 0
    for start in range(0, len(out), groups * lanes):
        some = slice(start, start + groups * lanes)
        ours = arrays[:, : -(-len(out[some]) // lanes)]
        _to_lanes(first[some], tile, ours[0])
        if second is not None:
            _to_lanes(second[some], tile, ours[1])
        run(ours[0], ours[1], ours[2])
        _from_lanes(ours[2], tile, out[some])


@kernel
def _to_lanes(rows: NDArray[Any], tile: Integers, lanes: Integers) -> None:
    """Narrow words are transposed several to a lane. What spare lanes hold is never used."""
    narrow, one = v.full(rows, 0), v.full(tile, 0)
    packed, bits = v.size(narrow) // v.size(one), 8 * VECTOR_BYTES // v.size(narrow)
    for group in range(len(lanes)):
        own = rows[group * len(tile) : (group + 1) * len(tile)]
        for at in range(0, own.shape[1], v.size(narrow)):
            for lane in range(len(own)):
                words = v.load_part(own, (lane, at), narrow, own.shape[1] - at)
                v.store(tile, lane, v.bitcast(words, one))
            v.store(tile, 0, v.transpose(v.load(tile, 0, v.square(one))))
            for row in range(v.size(one)):
                for part in range(packed):
                    word = v.load(tile, row) << bits * (packed - 1 - part) >> bits * (packed - 1)
                    v.store(lanes, (group, at + row * packed + part), word)


@kernel
def _from_lanes(lanes: Integers, tile: Integers, rows: Integers) -> None:
    narrow, one = v.full(rows, 0), v.full(tile, 0)
    packed, bits = v.size(narrow) // v.size(one), 8 * VECTOR_BYTES // v.size(narrow)
    for group in range(len(lanes)):
        own = rows[group * len(tile) : (group + 1) * len(tile)]
        for at in range(0, own.shape[1], v.size(narrow)):
            for row in range(v.size(one)):
                words = v.load(lanes, (group, at + row * packed + packed - 1))
                for part in range(packed - 2, -1, -1):
                    word = v.load(lanes, (group, at + row * packed + part))
                    words = words << bits | word & (1 << bits) - 1
                v.store(tile, row, words)
            v.store(tile, 0, v.transpose(v.load(tile, 0, v.square(one))))
            for lane in range(len(own)):
                narrowed = v.bitcast(v.load(tile, lane), narrow)
                v.store_part(own, (lane, at), narrowed, own.shape[1] - at)
