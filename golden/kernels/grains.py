"""Painting Voronoi grains, a block of pixels at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Bits, Floats
from ...numerics.jit import inline, kernel

#: Sites beyond the page on each side, and on each side of a pixel, whose grains may reach it.
SPARE_SITES, _REACH = 4, 2


#: Pixels that share one list of nuclei. It holds whole vectors on every processor.
BLOCK = 16


Pixels = NDArray[np.float32]


class Scales(NamedTuple):
    pixel_across: float
    pixel_along: float
    site_across: float
    site_along: float
    boundary: float


@kernel
def paint(scales: Scales, across: Floats, along: Floats, bits: Bits, out: Pixels) -> None:
    """A squared distance carries its grain's bit as its last digit, so minima bring that along."""
    lanes = v.convert(v.lane_numbers(v.full(np.int32, 0)), np.float32) + 0.5
    for line in range(len(out)):
        y = (line + 0.5) * scales.pixel_across
        top = int(y / scales.site_across - 0.5 + SPARE_SITES) + 1 - _REACH
        for at in range(0, out.shape[1], v.size(lanes)):
            start = at // BLOCK * BLOCK * scales.pixel_along / scales.site_along + SPARE_SITES
            stop = start + BLOCK * scales.pixel_along / scales.site_along
            x = (lanes + at) * scales.pixel_along
            nearest = second = v.full(np.int32, 0x7F000000)
            for row in range(np.uint64(top), np.uint64(top + 2 * _REACH)):
                for site in range(np.uint64(start - _REACH), np.uint64(stop + _REACH)):
                    dx, dy = x - along[row, site], across[row, site] - np.float32(y)
                    key = v.bitcast(dx * dx + dy * dy, np.int32) & -2 | np.int32(bits[row, site])
                    second = v.minimum(second, v.maximum(nearest, key))
                    nearest = v.minimum(nearest, key)
            # The distance to the boundary, taking the two nuclei to be a pitch apart.
            gap = v.bitcast(second, np.float32) - v.bitcast(nearest, np.float32)
            inside = gap * (0.5 / scales.site_along)
            own, other = _share(scales, inside, nearest), _share(scales, -inside, second)
            v.store(out, (line, at), own + other)


@inline
def _share(scales: Scales, inside: v.Vector, key: v.Vector) -> v.Vector:
    """How much of a pixel a grain covers, with the grain's sign."""
    pixel = (scales.pixel_across + scales.pixel_along) / 2
    covered = v.clip((inside - scales.boundary / 2) * (1 / pixel) + 0.5, 0.0, 1.0)
    return v.where(key & 1 != 0, -covered, covered)
