"""The detectors and the channel hold one sector in each lane. These kernels move them there."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.jit import kernel

#: The lanes of one call of a kernel: much beside the cost of the call, and little beside the cache.
_BYTES_AT_ONCE = 1 << 19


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

    They have at least ``steps``. What the inputs lack is 0.
    """
    lanes = v.lanes_of(dtype)
    steps = -(-steps // lanes) * lanes
    groups = max(min(_BYTES_AT_ONCE // (steps * lanes * dtype.itemsize), -(-len(out) // lanes)), 1)
    tile, arrays = lane_array(dtype, lanes), v.aligned_empty((3, groups, steps, lanes), dtype)
    if second is None:
        arrays[1] = 0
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
    """What spare lanes hold is never used."""
    one = v.full(tile, 0)
    for group in range(len(lanes)):
        own = rows[group * len(tile) : (group + 1) * len(tile)]
        for at in range(0, lanes.shape[1], v.size(one)):
            for lane in range(len(own)):
                v.store(tile, lane, v.load_part(own, (lane, at), one, own.shape[1] - at))
            v.store(lanes, (group, at), v.transpose(v.load(tile, 0, v.square(one))))


@kernel
def _from_lanes(lanes: Integers, tile: Integers, rows: Integers) -> None:
    one = v.full(tile, 0)
    for group in range(len(lanes)):
        own = rows[group * len(tile) : (group + 1) * len(tile)]
        for at in range(0, own.shape[1], v.size(one)):
            v.store(tile, 0, v.transpose(v.load(lanes, (group, at), v.square(one))))
            for lane in range(len(own)):
                v.store_part(own, (lane, at), v.load(tile, lane), own.shape[1] - at)
