"""Division of polynomials over GF(2^p), as in a shift register."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import vector as v
from .jit import inline, kernel

SYMBOLS_AT_ONCE = v.lanes_of(np.uint16)


Symbols = NDArray[np.uint16]


def in_whole_vectors(symbols: int) -> int:
    return symbols + -symbols % SYMBOLS_AT_ONCE


def padded(multiples: NDArray[np.integer[Any]]) -> Symbols:
    table = v.aligned_zeros((len(multiples), in_whole_vectors(multiples.shape[1])), np.uint16)
    table[:, : multiples.shape[1]] = multiples
    return table


def remainders(multiples: Symbols, words: Symbols, count: int) -> Symbols:
    """Of each word's first ``count`` symbols. ``multiples`` are the divisor's, ``padded``."""
    registers = v.aligned_zeros((len(words), multiples.shape[1] + SYMBOLS_AT_ONCE), np.uint16)
    _divide(multiples, words, count, registers)
    return registers


@kernel
def _divide(multiples: Symbols, words: Symbols, count: int, registers: Symbols) -> None:
    # A register's steps must wait for each other, so sixteen sectors take turns.
    for first in range(0, len(words), 16):
        for place in range(count):
            for sector in range(first, min(first + 16, len(words))):
                _shift_in(multiples, words[sector, place], registers[sector])


@inline
def _shift_in(multiples: Symbols, symbol: int, register: Symbols) -> None:
    row = multiples[np.uint64(symbol ^ register[0])]
    for at in range(0, len(row), SYMBOLS_AT_ONCE):
        v.store(register, at, v.load(register, at + 1) ^ v.load(row, at))
