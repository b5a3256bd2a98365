"""Solving for the parity bits of any code, with a dense inverse. Finding it takes cubic time."""

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Bits, Integers
from ...numerics.jit import compiled, inline
from ...numerics.parity_check import ParityCheck

Words = NDArray[np.uint64]


class DenseSolver:
    """For the first columns in this order that are independent."""

    def __init__(self, code: ParityCheck, order: Integers) -> None:
        column_starts = np.searchsorted(code.edge_columns[code.by_column], np.arange(code.n + 1))
        pivots, transform = _eliminate(order, column_starts, code.edge_rows[code.by_column], code.m)
        solved = np.flatnonzero(pivots >= 0)
        solved = solved[np.argsort(pivots[solved])]
        self._code, self._packed = code, _gather_rows(transform, solved)
        self.positions: Integers = pivots[solved]

    def matrix(self) -> Bits:
        """Shaped (rank, m). A check that follows from earlier ones has a column of zeros."""
        return np.unpackbits(self._packed.T, axis=1, count=self._code.m, bitorder="little")

    def fill_parity(self, words: Bits) -> None:
        """The parity bits must be 0 before."""
        code = self._code
        _fill_parity(words, code.row_starts, code.edge_columns, self._packed, self.positions)


@compiled
def _eliminate(
    order: Integers, column_starts: Integers, rows: Integers, m: int
) -> tuple[Integers, Words]:
    """Gauss-Jordan elimination that keeps only the row operations, T, and not T·H.

    Columns are tried as pivots in the given order.
    Returns each row's pivot column or -1, and T with each of its columns packed into words.
    """
    one = np.uint64(1)
    transform = np.zeros((m, (m + 63) // 64), np.uint64)
    unused = np.zeros(transform.shape[1], np.uint64)
    for row in range(m):
        transform[row, row // 64] = one << np.uint64(row % 64)
        unused[row // 64] |= transform[row, row // 64]
    pivots = np.full(m, -1)
    reduced = np.empty_like(unused)
    for column in order:
        reduced[:] = 0
        for edge in range(column_starts[column], column_starts[column + 1]):
            _xor_into(reduced, transform[rows[edge]])
        word = 0
        while word < len(unused) and not reduced[word] & unused[word]:
            word += 1
        if word == len(unused):
            continue
        bit = 0
        while not (reduced[word] & unused[word]) >> np.uint64(bit) & one:
            bit += 1
        mask = one << np.uint64(bit)
        pivots[64 * word + bit] = column
        unused[word] ^= mask
        reduced[word] ^= mask
        for other in range(m):
            if transform[other, word] & mask:
                _xor_into(transform[other], reduced)
    return pivots, transform


@inline
def _xor_into(target: Words, source: Words) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@compiled
def _gather_rows(transform: Words, rows: Integers) -> Bits:
    """The given rows of T, a byte for each eight columns, shaped (bytes, rows)."""
    packed = np.zeros(((len(transform) + 7) // 8, len(rows)), np.uint8)
    for column in range(len(transform)):
        for index, row in enumerate(rows):
            bit = transform[column, row // 64] >> np.uint64(row % 64) & np.uint64(1)
            packed[column // 8, index] |= np.uint8(bit) << (column % 8)
    return packed


@compiled
def _fill_parity(
    words: Bits, row_starts: Integers, columns: Integers, solver: Bits, positions: Integers
) -> None:
    """Solve 64 sectors at once, each in one bit of a machine word."""
    n = words.shape[1]
    planes = np.empty((8, n), np.uint8)
    sliced = np.empty(n, np.uint64)
    syndrome = np.zeros(8 * len(solver), np.uint64)
    sums = np.zeros(256, np.uint64)
    parity = np.empty(len(positions), np.uint64)
    for first in range(0, len(words), 64):
        group = words[first : first + 64]
        planes[:] = 0
        for sector in range(len(group)):
            plane, word, weight = planes[sector // 8], group[sector], np.uint8(1 << sector % 8)
            for bit in range(n):
                plane[bit] |= np.uint8(-word[bit]) & weight
        for bit in range(n):
            gathered = np.uint64(0)
            for byte in range(8):
                gathered |= np.uint64(planes[byte, bit]) << np.uint64(8 * byte)
            sliced[bit] = gathered
        for row in range(len(row_starts) - 1):
            total = np.uint64(0)
            for column in columns[row_starts[row] : row_starts[row + 1]]:
                total ^= sliced[np.uint64(column)]
            syndrome[row] = total
        # The method of four Russians: tabulate all sums of eight syndrome bits, then look up.
        parity[:] = 0
        for byte in range(len(solver)):
            for bit in range(8):
                for lower in range(1 << bit):
                    sums[(1 << bit) + lower] = sums[lower] ^ syndrome[8 * byte + bit]
            for index in range(len(parity)):
                parity[index] ^= sums[solver[byte, index]]
        for sector in range(len(group)):
            word = group[sector]
            for index in range(len(parity)):
                value = parity[index] >> np.uint64(sector) & np.uint64(1)
                word[np.uint64(positions[index])] = value
