"""The kernels of the integer channel's generators. Each lane runs one sector's."""

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.jit import inline, kernel
from ...numerics.random import Quad, SectorStreams, Words
from ...numerics.vector import Vector
from ..parameters.noise import (
    GUARD_BITS,
    MOST_WORDS,
    NORMAL,
    OCTAVE_BITS,
    OCTAVES,
    POSITION_BITS,
    SEGMENT_BITS,
    SIGN_BIT,
    normal_table,
)

Table: TypeAlias = NDArray[np.int32]

_RISE_BITS = 12
_DROPPED_BITS = POSITION_BITS + GUARD_BITS
#: The exponent field of a float that has the first octave's highest bit.
_FIRST_EXPONENT = 127 + OCTAVE_BITS - 1


def random_bits(streams: SectorStreams, stream: int, count: int) -> Bits:
    """As ``fixed.noise.random_bits``."""
    words = _drawn(streams.first_block(stream), -(-count // 32), _table()[:0], np.uint32)
    return np.unpackbits(words[: len(streams)].view(np.uint8), 1, count, bitorder="little")


def normal_words(streams: SectorStreams, stream: int, count: int) -> Integers:
    """As ``fixed.noise.normal_words``."""
    return padded_normals(streams.first_block(stream), count)[: len(streams), :count]


def padded_normals(states: Words, count: int) -> Integers:
    """From each row's state, with some more rows and columns than are asked for."""
    return _drawn(states, count, _table(), NORMAL.dtype)


@cache
def _table() -> Table:
    starts, rises = normal_table()
    return (starts << _RISE_BITS | rises).astype(np.int32)


def _drawn(states: Words, count: int, table: Table, dtype: DTypeLike) -> Integers:
    lanes = v.lanes_of(np.uint32)
    rows, columns = (-(-size // lanes) * lanes for size in (len(states), count))
    by_lane = np.ones((4, rows), np.uint32)
    by_lane[:, : len(states)] = states.T
    out = np.empty((rows, columns), dtype)
    _draw(by_lane, table, v.aligned_zeros((2, lanes * lanes), np.int32), out)
    return out


@inline
def _stepped(s: Quad) -> tuple[Vector, Quad]:
    turned = v.rotate_left(s[1] + (s[1] << 2), 7)
    c, d = s[2] ^ s[0], s[3] ^ s[1]
    return turned + (turned << 3), (s[0] ^ d, s[1] ^ c, c ^ (s[1] << 9), v.rotate_left(d, 11))


@inline
def _normal(state: Quad, table: Table) -> tuple[Vector, Quad]:
    word, state = _stepped(state)
    octave = v.bitcast(word & 0, np.int32)
    for _ in range(MOST_WORDS - 1):
        is_empty = word >> SIGN_BIT + 1 == 0
        if not v.bitmask(is_empty):
            break
        further, moved = _stepped(state)
        word, octave = (
            v.where(is_empty, further, word),
            v.where(is_empty, octave + OCTAVE_BITS, octave),
        )
        state = (
            v.where(is_empty, moved[0], state[0]),
            v.where(is_empty, moved[1], state[1]),
            v.where(is_empty, moved[2], state[2]),
            v.where(is_empty, moved[3], state[3]),
        )
    # A float's exponent counts the leading zeros, for which AVX2 has no instruction.
    high = v.convert(v.bitcast(word >> SIGN_BIT + 1, np.int32), np.float32)
    octave = v.minimum(octave + _FIRST_EXPONENT - (v.bitcast(high, np.int32) >> 23), OCTAVES - 1)
    low = v.bitcast(word, np.int32)
    index = octave << SEGMENT_BITS | low >> POSITION_BITS & (1 << SEGMENT_BITS) - 1
    line = v.look_up(table, 0, len(table), index)
    rise = (line & (1 << _RISE_BITS) - 1) * (low & (1 << POSITION_BITS) - 1)
    size = (line >> _RISE_BITS << POSITION_BITS) + rise + (1 << _DROPPED_BITS - 1) >> _DROPPED_BITS
    return v.flip_sign(size, low << 31 - SIGN_BIT), state


@kernel
def _draw(states: Words, table: Table, tiles: Table, out: Integers) -> None:
    """Normal numbers; or without a table, the words themselves."""
    like = v.full(tiles, 0)
    lanes = v.size(like)
    for first in range(0, len(out), lanes):
        state = (
            v.load(states, (0, first)),
            v.load(states, (1, first)),
            v.load(states, (2, first)),
            v.load(states, (3, first)),
        )
        for start in range(0, out.shape[1], lanes):
            for at in range(lanes):
                if len(table):
                    number, state = _normal(state, table)
                else:
                    word, state = _stepped(state)
                    number = v.bitcast(word, np.int32)
                v.store(tiles, (0, at * lanes), number)
            v.store(tiles, (1, 0), v.transpose(v.load(tiles, (0, 0), v.square(like))))
            for at in range(lanes):
                v.store(out, (first + at, start), v.load(tiles, (1, at * lanes)))
