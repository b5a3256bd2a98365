"""The integer channel's random bits and normal numbers.

Each of a sector's generators is xoshiro128** (Blackman and Vigna, "Scrambled linear pseudorandom
number generators", 2021). Its state starts as one block of ``SectorStreams``.

A normal number comes by inversion. Each leading zero of a word halves the probability that is left,
and so counts one octave; a word with no 1 among its octave bits leaves the count to the next word.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Bits, Integers
from ..numerics.random import SectorStreams
from .parameters.noise import (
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

_WORD = (1 << 32) - 1


def _rotated(word: int, bits: int) -> int:
    return (word << bits | word >> 32 - bits) & _WORD


def random_words(state: ArrayLike) -> Iterator[int]:
    a, b, c, d = np.asarray(state).tolist()
    while True:
        yield _rotated(b * 5 & _WORD, 7) * 9 & _WORD
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 9 & _WORD), _rotated(b ^ d, 11)


def size_at(octave: ArrayLike, place: ArrayLike) -> Integers:
    """The word of ``NORMAL`` at a place in an octave."""
    segment, position = np.divmod(place, 1 << POSITION_BITS)
    start, rise = (part[(np.asarray(octave) << SEGMENT_BITS) + segment] for part in normal_table())
    dropped = POSITION_BITS + GUARD_BITS
    return (start << POSITION_BITS) + rise * position + (1 << dropped - 1) >> dropped


def normals_from(words: Iterator[int], count: int) -> Integers:
    octaves, chosen = np.zeros((2, count), np.int64)
    for at in range(count):
        for word in islice(words, MOST_WORDS):
            zeros = OCTAVE_BITS - (word >> SIGN_BIT + 1).bit_length()
            octaves[at], chosen[at] = octaves[at] + zeros, word
            if zeros < OCTAVE_BITS:
                break
    size = size_at(np.minimum(octaves, OCTAVES - 1), chosen % (1 << SIGN_BIT))
    return np.where(chosen >> SIGN_BIT & 1, -size, size).astype(NORMAL.dtype)


def normal_words(streams: SectorStreams, stream: int, count: int) -> Integers:
    """Words of ``NORMAL``, shaped (sectors, count). A longer draw extends a shorter one."""
    rows = [normals_from(random_words(state), count) for state in streams.first_block(stream)]
    return np.reshape(rows, (len(streams), count))


def random_bits(streams: SectorStreams, stream: int, count: int) -> Bits:
    """Each word gives 32, its lowest first."""
    rows = [[*islice(random_words(s), -(-count // 32))] for s in streams.first_block(stream)]
    return np.unpackbits(np.array(rows, "<u4").view(np.uint8), 1, count, bitorder="little")
