"""The kernels of the integer channel's generators. Each lane runs one sector's."""

from functools import cache, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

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
from .lanes import lane_array, run_in_lanes

Table: TypeAlias = NDArray[np.int32]

LANE = np.dtype(np.int32)
#: The rows of ``draw``'s ``places``.
AT_ONCE = 128
_POSITIONS = 1 << POSITION_BITS
_DROPPED_BITS = POSITION_BITS + GUARD_BITS
#: The exponent field of a float that has the first octave's highest bit.
_FIRST_EXPONENT = 127 + OCTAVE_BITS - 1


def random_bits(streams: SectorStreams, stream: int, count: int) -> Bits:
    """As ``fixed.noise.random_bits``."""
    words = np.empty((len(streams), -(-count // 32)), LANE)
    _draw_into(words, streams.first_block(stream), lines()[:0])
    return np.unpackbits(words.view(np.uint8), 1, count, bitorder="little")


def normal_words(streams: SectorStreams, stream: int, count: int) -> Integers:
    """As ``fixed.noise.normal_words``."""
    words = np.empty((len(streams), count), NORMAL.dtype)
    _draw_into(words, streams.first_block(stream), lines())
    return words


@cache
def lines() -> Table:
    """Each line's start, with what makes the result round; and in the low bits, its rise."""
    starts, rises = normal_table()
    half = 1 << GUARD_BITS - 1
    return (starts + half << POSITION_BITS | rises).astype(np.int32)


def _draw_into(out: Integers, states: Words, table: Table) -> None:
    draw_each = partial(_draw_each, table, lane_array(LANE, AT_ONCE))
    run_in_lanes(draw_each, LANE, max(out.shape[1], states.shape[1]), states, None, out)


@inline
def _stepped(s: Quad) -> tuple[Vector, Quad]:
    turned = v.rotate_left(s[1] + (s[1] << 2), 7)
    c, d = s[2] ^ s[0], s[3] ^ s[1]
    return turned + (turned << 3), (s[0] ^ d, s[1] ^ c, c ^ (s[1] << 9), v.rotate_left(d, 11))


@inline
def _place(state: Quad) -> tuple[Vector, Vector, Quad]:
    """A normal number's line in the table, and the word with its sign and its position on that."""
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
    return octave << SEGMENT_BITS | low >> POSITION_BITS & (1 << SEGMENT_BITS) - 1, low, state


@inline
def _on_line(line: Vector, low: Vector) -> Vector:
    size = (line & -_POSITIONS) + (line & _POSITIONS - 1) * (low & _POSITIONS - 1) >> _DROPPED_BITS
    return v.flip_sign(size, low << 31 - SIGN_BIT)


@kernel
def draw(table: Table, places: Integers, states: Integers, out: Integers) -> None:
    """Up to ``AT_ONCE`` further normal numbers; or without a table, the words themselves."""
    like = v.full(np.uint32, 0)
    state = (
        v.load(states, 0, like),
        v.load(states, 1, like),
        v.load(states, 2, like),
        v.load(states, 3, like),
    )
    if len(table):
        # Two short loops keep the processor busier than one that waits for each look-up.
        for at in range(len(out)):
            place, low, state = _place(state)
            v.store(places, at, place)
            v.store(out, at, low)
        for at in range(len(out)):
            line = v.look_up(table, 0, len(table), v.load(places, at))
            v.store(out, at, _on_line(line, v.load(out, at)))
    else:
        for at in range(len(out)):
            word, state = _stepped(state)
            v.store(out, at, word)
    for row, part in enumerate(state):
        v.store(states, row, part)


@kernel
def _draw_each(
    table: Table, places: Integers, states: Integers, _: Integers, out: Integers
) -> None:
    for group in range(len(out)):
        for first in range(0, out.shape[1], AT_ONCE):
            draw(table, places, states[group], out[group, first : first + AT_ONCE])
