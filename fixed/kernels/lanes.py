"""The detectors hold one sector in each lane. These kernels move sectors there and back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.jit import kernel


def lane_array(dtype: np.dtype[Any], *shape: int) -> Integers:
    return v.aligned_zeros((*shape, v.lanes_of(dtype)), dtype)


def run_in_lanes(
    detect: Callable[[Integers, Integers, Integers], None],
    dtype: np.dtype[Any],
    samples: Integers,
    priors: Integers | None,
    out: Integers,
) -> None:
    """Fill ``out`` by ``detect(samples, priors, results)``, on arrays shaped (steps, lanes)."""
    lanes, steps = v.lanes_of(dtype), samples.shape[1]
    tile = lane_array(dtype, lanes)
    sample_lanes, prior_lanes, result_lanes = lane_array(dtype, 3, steps + lanes)
    for first in range(0, len(samples), lanes):
        group = slice(first, first + lanes)
        _to_lanes(samples[group], tile, sample_lanes)
        if priors is not None:
            _to_lanes(priors[group], tile, prior_lanes)
        detect(sample_lanes[:steps], prior_lanes, result_lanes)
        _from_lanes(result_lanes, tile, out[group])


@kernel
def _to_lanes(rows: Integers, tile: Integers, lanes: Integers) -> None:
    """Steps past the end of the rows get zeros. What spare lanes hold is never used."""
    one = v.full(tile, 0)
    for at in range(0, rows.shape[1], v.size(one)):
        for lane in range(len(rows)):
            v.store(tile, lane, v.load_part(rows, (lane, at), one, rows.shape[1] - at))
        _transpose(tile, 0, lanes, at)


@kernel
def _from_lanes(lanes: Integers, tile: Integers, rows: Integers) -> None:
    for at in range(0, rows.shape[1], len(tile)):
        _transpose(lanes, at, tile, 0)
        for lane in range(len(rows)):
            v.store_part(rows, (lane, at), v.load(tile, lane), rows.shape[1] - at)


@kernel
def _transpose(source: Integers, first: int, target: Integers, at: int) -> None:
    v.store(target, at, v.transpose(v.load(source, first, v.square(v.full(source, 0)))))
