"""Painting Voronoi grains, a tile of pixels at a time, and reading them with a head."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.jit import inline, kernel

#: Sites beyond the page on each side, and on each side of a pixel, whose grains may reach it.
SPARE_SITES, _REACH = 4, 2


#: Pixels that share one list of nuclei. It holds whole vectors on every processor.
BLOCK = 16
_LINES, _ROWS = 4, 2 * _REACH
#: More than the sites in a row of a block's list, for which a word has these bits.
_SITES = 16
_IN_EACH_ROW = sum(1 << row * _SITES for row in range(_ROWS))
#: In squared pitches, the distance within which nearly every pixel has two nuclei.
_NEAR = 1.15


Pixels = NDArray[np.float32]


class Scales(NamedTuple):
    pixel_across: float
    pixel_along: float
    site_across: float
    site_along: float
    boundary: float


class _Band(NamedTuple):
    """Up to four lines that share their rows of sites, and what they need of each site there."""

    #: Shaped (rows, sites), but ``squares`` has the lines between: their distances across, squared.
    along: Pixels
    bits: Integers
    squares: Pixels
    least_squares: Pixels
    #: For each vector of a line: its first site and the end, and a bit for each that is close.
    firsts: Integers
    stops: Integers
    close: Integers
    tile: Pixels


def paint(
    scales: Scales, across: Pixels, along: Pixels, bits: Bits, shape: tuple[int, int]
) -> Pixels:
    out = v.aligned_empty((shape[0], -(-shape[1] // BLOCK) * BLOCK), np.float32)
    lanes, sites = v.lanes_of(np.float32), along.shape[1] + _SITES
    blocks = np.arange(0, out.shape[1], lanes) // BLOCK * BLOCK
    start = blocks * scales.pixel_along / scales.site_along + SPARE_SITES
    stop = start + BLOCK * scales.pixel_along / scales.site_along
    band = _Band(
        along=np.zeros((_ROWS, sites), np.float32),
        bits=np.zeros((_ROWS, sites), np.int32),
        squares=np.zeros((_ROWS, _LINES, sites), np.float32),
        least_squares=np.zeros((_ROWS, sites), np.float32),
        firsts=(start - _REACH).astype(np.int64),
        stops=(stop + _REACH).astype(np.int64),
        close=np.empty(len(blocks), np.int64),
        tile=v.aligned_empty((_LINES, lanes), np.float32),
    )
    y = (np.arange(len(out)) + 0.5) * scales.pixel_across
    tops = (y / scales.site_across - 0.5 + SPARE_SITES).astype(np.int64) + 1 - _REACH
    _paint(scales, band, y.astype(np.float32), tops, across, along, bits, out)
    return out[:, : shape[1]]


@kernel
def _paint(
    scales: Scales,
    band: _Band,
    y: Pixels,
    tops: Integers,
    across: Pixels,
    along: Pixels,
    bits: Bits,
    out: Pixels,
) -> None:
    lanes, line = v.convert(v.lane_numbers(v.full(np.int32, 0)), np.float32) + 0.5, 0
    near = np.float32(_NEAR * scales.site_along * scales.site_along)
    while line < len(out):
        top, lines = tops[line], 1
        while lines < _LINES and line + lines < len(out) and tops[line + lines] == top:
            lines += 1
        for row in range(_ROWS):
            for site in range(0, along.shape[1], v.size(lanes)):
                place, left, least = (top + row, site), along.shape[1] - site, lanes * np.inf
                v.store(band.along, (row, site), v.load_part(along, place, lanes, left))
                v.store(band.bits, (row, site), v.load_part(bits, place, lanes, left))
                for own in range(_LINES):
                    dy = v.load_part(across, place, lanes, left) - y[line + min(own, lines - 1)]
                    v.store(band.squares, (row, own, site), dy * dy)
                    least = v.minimum(least, dy * dy)
                v.store(band.least_squares, (row, site), least)
        for vector in range(len(band.close)):
            x = (lanes + vector * v.size(lanes)) * scales.pixel_along
            band.close[vector] = _close_sites(band, vector, x, near)
        for vector in range(len(band.close)):
            x = (lanes + vector * v.size(lanes)) * scales.pixel_along
            nearest, second = _two_nearest(band, vector, x, near)
            # The distance to the boundary, taking the two nuclei to be a pitch apart.
            gap = v.bitcast(second, np.float32) - v.bitcast(nearest, np.float32)
            inside = gap * (0.5 / scales.site_along)
            v.store(band.tile, 0, _share(scales, inside, nearest) + _share(scales, -inside, second))
            for own in range(_LINES - 1, -1, -1):
                at = line + min(own, lines - 1), vector * v.size(lanes)
                v.store(out, at, v.load(band.tile, own))
        line += lines


@inline
def _close_sites(band: _Band, vector: int, x: v.Vector, near: np.float32) -> int:
    (lowest, highest), first, close = v.ends(x), band.firsts[vector], 0
    for site in range(first, band.stops[vector], v.size(x)):
        for row in range(_ROWS):
            along = v.load(band.along, (row, site))
            dx = v.maximum(v.maximum(lowest - along, along - highest), 0.0)
            is_close = dx * dx + v.load(band.least_squares, (row, site)) <= near
            close |= v.bitmask(is_close) << row * _SITES + site - first
    return close


@inline
def _two_nearest(
    band: _Band, vector: int, x: v.Vector, near: np.float32
) -> tuple[v.Vector, v.Vector]:
    """A squared distance carries its grain's bit as its last digit, so minima bring that along.

    The sites that are not close can matter only if some pixel has no two nuclei that near.
    """
    first, tile = np.uint64(band.firsts[vector]), v.twice(v.twice(x))
    every = ((1 << band.stops[vector] - band.firsts[vector]) - 1) * _IN_EACH_ROW
    nearest = second = v.full(v.bitcast(tile, np.int32), 0x7F000000)
    left = every & band.close[vector]
    for _ in range(2):
        while left:
            place, left = trailing_zeros(left), left & left - 1
            row, site = np.uint64(place // _SITES), first + np.uint64(place % _SITES)
            dx, squares = x - band.along[row, site], tile
            for own in range(_LINES):
                squares = v.where(v.row_numbers(tile) == own, band.squares[row, own, site], squares)
            key = v.bitcast(dx * dx + squares, np.int32) & -2 | band.bits[row, site]
            second = v.minimum(second, v.maximum(nearest, key))
            nearest = v.minimum(nearest, key)
        if not v.bitmask(v.bitcast(second + 2, np.float32) >= near):
            break
        left = every & ~band.close[vector]
    return nearest, second


@inline
def _share(scales: Scales, inside: v.Vector, key: v.Vector) -> v.Vector:
    """How much of a pixel a grain covers, with the grain's sign."""
    pixel = (scales.pixel_across + scales.pixel_along) / 2
    covered = v.clip((inside - scales.boundary / 2) * (1 / pixel) + 0.5, 0.0, 1.0)
    return v.where(key & 1 != 0, -covered, covered)


def sense(pixels: Pixels, weights: Pixels, step: int) -> Pixels:
    """Weighted sums of rows, one for each ``step`` rows."""
    out = np.empty(((len(pixels) - len(weights)) // step + 1, pixels.shape[1]), np.float32)
    _sense(np.ascontiguousarray(pixels), weights, step, out)
    return out


@kernel
def _sense(pixels: Pixels, weights: Pixels, step: int, out: Pixels) -> None:
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    for row in range(len(out)):
        for at in range(0, out.shape[1], v.size(zero)):
            total, left = zero, out.shape[1] - at
            for tap in range(len(weights)):
                total += v.load_part(pixels, (row * step + tap, at), zero, left) * weights[tap]
            v.store_part(out, (row, at), total, left)
