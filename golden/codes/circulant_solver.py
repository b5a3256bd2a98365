"""Solving for the parity bits of a quasi-cyclic code, a block at a time.

A block of Z bits is a polynomial modulo x^Z + 1, and a circulant of shift s multiplies it by x^-s.
Row operations bring H to its Hermite form, in which a block column's pivot g divides x^Z + 1. That
block column adds d = Z - deg g to the rank, and any d of its columns in a row are independent of
the block columns before it. So the bits are found from the last pivot to the first, each block as
a sum of checks over g.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bits, Integers
from ...numerics.jit import inline, kernel
from ...numerics.parity_check import ParityCheck
from .polynomials import bezout, cyclic_products, wrapped

_CACHE_LINE = 64
# The compiler's vector loop leaves no rest of a multiple of this.
_VECTOR_BYTES = 32

#: A sum of block rows of H, as the polynomial by which each is multiplied.
Combination = list[int]


class Pivot(NamedTuple):
    #: Its parity bits are neighbours within one block column.
    positions: range
    #: In these checks the bits have the factor g, and those of earlier pivots have none.
    checks: Combination
    #: (x^Z + 1)/g, which is 1/g in its first Z coefficients.
    reciprocal: int


class CirculantSolver:
    def __init__(self, code: ParityCheck, pivots: Sequence[Pivot]) -> None:
        self._code, self._pivots = code, pivots
        runs = [np.arange(pivot.positions.start, pivot.positions.stop) for pivot in pivots]
        self.positions: Integers = np.sort(np.concatenate([np.zeros(0, np.int64), *runs]))

    def fill_parity(self, words: Bits) -> None:
        """The parity bits must be 0 before."""
        code, size = self._code, self._code.circulant_size
        blocks = words.reshape(len(words), code.block_columns, size)
        syndrome = np.zeros((len(words), code.block_rows, size), np.uint8)
        _add_to_syndrome(code.circulants, blocks, syndrome)
        for positions, summing, dividing, circulants in self._steps:
            bits = summing.times(np.packbits(syndrome, axis=2, bitorder="little"))
            if dividing:
                bits = dividing.times(bits[:, None])
            words[:, positions] = np.unpackbits(bits, 1, summing.height, "little")
            _add_to_syndrome(circulants, _only(blocks, positions), syndrome)

    @cached_property
    def _steps(self) -> list[tuple[slice, "_Toeplitz", "_Toeplitz | None", Integers]]:
        size, table, steps = self._code.circulant_size, self._code.circulants, []
        for positions, checks, reciprocal in reversed(self._pivots):
            count = len(positions)
            summing = _Toeplitz([factor << size | factor for factor in checks], count, size)
            dividing = _Toeplitz([reciprocal << count], count, count) if count < size else None
            circulants = table[table[:, 1] == positions.start // size] * (1, 0, 1)
            steps.append((slice(positions.start, positions.stop), summing, dividing, circulants))
        return steps


def circulant_solver(code: ParityCheck, order: Integers) -> CirculantSolver | None:
    """For the first columns in this order that are independent.

    None if a block column's first neighbours in the order are too few to stand for all of it.
    """
    size, rows = code.circulant_size, code.block_rows
    left = [[int(row == own) for row in range(rows)] for own in range(rows)]
    pivots = []
    for run in _first_runs(order, size):
        circulants = code.circulants[code.circulants[:, 1] == run.start // size].tolist()
        divisor, checks, left = _eliminate(left, circulants, size)
        count = size + 1 - divisor.bit_length()
        if count > len(run):
            return None
        if count:
            checks = cyclic_products(1 << -run[-count] % size, checks, size)
            pivots.append(Pivot(run[-count:], checks, bezout(1 << size | 1, divisor).to_zero[1]))
    return CirculantSolver(code, pivots)


def _first_runs(order: Integers, size: int) -> Iterator[range]:
    """For each block column as it comes up, the columns with which it does so, falling by one."""
    starts = np.flatnonzero((np.diff(order, prepend=-1) != -1) | (order % size == size - 1))
    lengths = np.diff(starts, append=len(order))
    for run in np.sort(np.unique(order[starts] // size, return_index=True)[1]):
        stop = int(order[starts[run]]) + 1
        yield range(stop - lengths[run], stop)


def _eliminate(
    rows: list[Combination], circulants: list[list[int]], size: int
) -> tuple[int, Combination, list[Combination]]:
    """A block column's pivot g, the row that has it, and rows that are 0 there."""
    # Starting from x^Z + 1, which is 0, keeps the multiples of the pivot's row that vanish here.
    divisor, pivot, cleared = 1 << size | 1, [0] * len(rows[0]) if rows else [], []
    for row in rows:
        entry = 0
        for block_row, _, shift in circulants:
            entry ^= row[block_row] << size - shift
        if not (entry := wrapped(entry, size)):
            cleared.append(row)
            continue
        divisor, to_divisor, to_zero = bezout(entry, divisor)
        pivot, rest = _mix(to_divisor, row, pivot, size), _mix(to_zero, row, pivot, size)
        if any(rest):
            cleared.append(rest)
    return divisor, pivot, cleared


def _mix(
    factors: tuple[int, int], first: Combination, second: Combination, size: int
) -> Combination:
    products = cyclic_products(factors[0], first, size), cyclic_products(factors[1], second, size)
    return [one ^ other for one, other in zip(*products, strict=True)]


def _only(blocks: Bits, positions: slice) -> Bits:
    """The block column of these positions, with its other bits cleared."""
    column, first = divmod(positions.start, blocks.shape[2])
    within = slice(first, first + positions.stop - positions.start)
    block = np.zeros_like(blocks[:, :1])
    block[:, 0, within] = blocks[:, column, within]
    return block


class _Toeplitz:
    """Matrices side by side. One's entry (i, j) is bit ``width + i - j`` of its ``diagonals``."""

    def __init__(self, diagonals: Sequence[int], height: int, width: int) -> None:
        self.height = height
        self._bytes = -(-height // 8)
        self._padded = self._bytes + -self._bytes % _VECTOR_BYTES
        self._used = np.flatnonzero([bool(matrix) for matrix in diagonals])
        # An odd number of cache lines, or the sums would all compete for the same few.
        length = ((-(-width // 8) + self._padded) // _CACHE_LINE + 1 | 1) * _CACHE_LINE
        # All sums of the first four columns, and of the next four. Later ones are these, moved.
        self._sums = np.zeros((len(self._used), 2, 16, length), np.uint8)
        for sums, number in zip(self._sums, self._used.tolist(), strict=True):
            for bit in range(8):
                column = diagonals[number] << -width % 8 + bit & (1 << 8 * length) - 1
                half, count = sums[bit // 4], 1 << bit % 4
                packed = np.frombuffer(column.to_bytes(length, "little"), np.uint8)
                half[count : 2 * count] = half[:count] ^ packed

    def times(self, packed: Bits) -> Bits:
        """(sectors, matrices, bytes) in, (sectors, bytes) out. Spare bits come out as anything."""
        products = np.zeros((len(packed), self._padded), np.uint8)
        _add_products(self._sums, self._used, np.ascontiguousarray(packed), products)
        return products[:, : self._bytes]


@kernel
def _add_products(sums: Bits, used: Integers, packed: Bits, products: Bits) -> None:
    width = packed.shape[2]
    for matrix in range(len(used)):
        table = sums[matrix]
        for sector in range(len(packed)):
            given, total = packed[sector, used[matrix]], products[sector]
            # Four bytes at a time spare most of the stores.
            for place in range(0, width, 4):
                a, b = _sums_for(table, given, place)
                c, d = _sums_for(table, given, place + 1)
                e, f = _sums_for(table, given, place + 2)
                g, h = _sums_for(table, given, place + 3)
                for at in range(len(total)):
                    total[at] ^= a[at] ^ b[at] ^ c[at] ^ d[at] ^ e[at] ^ f[at] ^ g[at] ^ h[at]


@inline
def _sums_for(table: Bits, given: Bits, place: int) -> tuple[Bits, Bits]:
    byte = given[place] if place < len(given) else np.uint8(0)
    moved = max(len(given) - place, 0)
    return table[0, byte & 15, moved:], table[1, byte >> 4, moved:]


@kernel
def _add_to_syndrome(circulants: Integers, blocks: Bits, syndrome: Bits) -> None:
    size = blocks.shape[2]
    for sector in range(len(blocks)):
        for index in range(len(circulants)):
            checks = syndrome[sector, circulants[index, 0]]
            bits, shift = blocks[sector, circulants[index, 1]], circulants[index, 2]
            _add_bits(checks, 0, bits, shift, size - shift)
            _add_bits(checks, size - shift, bits, 0, shift)


@inline
def _add_bits(target: Bits, to: int, source: Bits, start: int, count: int) -> None:
    for at in range(count):
        target[np.uint64(to + at)] ^= source[np.uint64(start + at)]
