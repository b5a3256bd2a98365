"""The integer channel's kernel, whose lanes run along time."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.jit import inline, kernel
from ...numerics.random import SectorStreams
from ...numerics.vector import Vector
from ..channel import precoded_input
from ..parameters.channel import ChannelParameters
from ..parameters.noise import JITTER_SEED, NOISE_SEED, NORMAL
from .noise import padded_normals

#: More than the numbers in the widest vector below.
_SLACK = 256


def read_channel(
    parameters: ChannelParameters, bits: ArrayLike, streams: SectorStreams
) -> Integers:
    """As ``fixed.read_channel``."""
    p, written = parameters, precoded_input(parameters, bits, streams)
    shifts = padded_normals(streams.first_block(JITTER_SEED), p.jitter_numbers)
    noise = padded_normals(streams.first_block(NOISE_SEED), p.noise_numbers)
    # Number 0 lies at `origin` in each row, with room for every filter to look both ways.
    delays = [delay for taps in p.filters.values() for delay in taps.delays]
    origin = max(1, *delays)
    rows = v.aligned_zeros((3, origin + max(p.samples - min(delays), p.bits) + _SLACK), np.int32)
    rows[0] = 1
    taps = [np.array(each.words[::-1], np.int32) for each in p.filters.values()]
    taps[0] <<= NORMAL.frac_bits
    starts = tuple(origin - each.delays.stop + 1 for each in p.filters.values())
    out = np.empty((len(written), p.samples), p.adc.dtype)
    converter = p.shift, p.lowest_word, p.adc.max
    _read(written, shifts, noise, tuple(taps), starts, origin, converter, rows, out)
    return out


@inline
def _accumulate(total: Vector, taps: Integers, rows: Integers, row: int, at: int) -> Vector:
    for tap in range(len(taps)):
        total += v.load(rows, (row, at + tap), total) * taps[tap]
    return total


@kernel
def _read(
    bits: Bits,
    shifts: Integers,
    noise: Integers,
    taps: tuple[Integers, ...],
    starts: tuple[int, ...],
    origin: int,
    converter: tuple[int, int, int],
    rows: Integers,
    out: Integers,
) -> None:
    shift, low, high = converter
    count, samples, zero = bits.shape[1], out.shape[1], v.full(rows, 0)
    sums = v.twice(v.twice(v.twice(zero)))
    for sector in range(len(bits)):
        for at in range(0, count, v.size(zero)):
            written = v.load_part(bits, (sector, at), zero, count - at)
            v.store(rows, (0, origin + at), 1 - (written << 1))
        for at in range(0, shifts.shape[1], v.size(zero)):
            step = v.load(rows, (0, origin + at)) - v.load(rows, (0, origin + at - 1))
            v.store(rows, (1, origin + at), (step >> 1) * v.load(shifts, (sector, at), zero))
        for at in range(0, noise.shape[1], v.size(zero)):
            v.store(rows, (2, origin + at), v.load(noise, (sector, at), zero))
        for at in range(0, samples, v.size(sums)):
            total = _accumulate(sums, taps[0], rows, 0, starts[0] + at)
            total = _accumulate(total, taps[1], rows, 1, starts[1] + at)
            total = _accumulate(total, taps[2], rows, 2, starts[2] + at)
            word = v.clip((total >> shift - 1) + 1 >> 1, low, high)
            v.store_part(out, (sector, at), word, samples - at)
