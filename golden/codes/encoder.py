"""Systematic encoding for any H, redundant rows included."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Bits, Integers, as_bits
from ...numerics.errors import InputError
from ...numerics.jit import compiled
from ...numerics.parity_check import ParityCheck
from .positions import describe_positions

MAX_CHECKS = 1 << 15
_LONGEST_CURE = 200

Words = NDArray[np.uint64]


class Encoder:
    """Puts k = n - rank(H) user bits in a codeword unchanged, and solves for the rest.

    Unless the code has ``user_positions``, the parity bits take the last columns of H that are
    independent, scanning from the right. Shortened bits are 0, and their columns count neither in
    n nor in the rank.

    >>> hamming = ParityCheck.from_dense([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0],
    ...                                   [0, 1, 1, 1, 0, 0, 1]])
    >>> Encoder(hamming).encode([[1, 0, 0, 0]]).tolist()
    [[1, 0, 0, 0, 1, 1, 0]]
    """

    def __init__(self, code: ParityCheck) -> None:
        pivots, transform = _pivots(code)
        solved = np.flatnonzero(pivots >= 0)
        solved = solved[np.argsort(pivots[solved])]

        self.code = code
        #: Where the parity bits and the user bits lie in a codeword, in rising order.
        self.parity_positions: Integers = pivots[solved]
        self.information_positions: Integers = _left_free(code, pivots)
        if len(code.user_positions):
            _require_information_set(code, self.information_positions)
        self._solver = _gather_rows(transform, solved)
        breaks = np.flatnonzero(np.diff(self.information_positions) != 1) + 1
        runs = np.split(self.information_positions, breaks) if self.k else []
        self._runs = [slice(run[0], run[-1] + 1) for run in runs]

    @property
    def rank(self) -> int:
        return len(self.parity_positions)

    @property
    def k(self) -> int:
        return len(self.information_positions)

    @property
    def rate(self) -> float:
        """User bits for each written bit."""
        return self.k / self.code.written_bits

    @cached_property
    def parity_solver(self) -> Bits:
        """The (rank, m) matrix that turns the user bits' syndrome into the parity bits."""
        return np.unpackbits(self._solver.T, axis=1, count=self.code.m, bitorder="little")

    def encode(self, user_bits: ArrayLike) -> Bits:
        """(sectors, k) bits in, (sectors, n) out."""
        user = as_bits("user bits", user_bits, self.k)
        words = np.zeros((len(user), self.code.n), np.uint8)
        taken = 0
        for run in self._runs:
            words[:, run] = user[:, taken : taken + run.stop - run.start]
            taken += run.stop - run.start
        code = self.code
        _fill_parity(words, code.row_starts, code.edge_columns, self._solver, self.parity_positions)
        return words

    def extract(self, words: ArrayLike) -> Bits:
        """The user bits of each word: (sectors, n) in, (sectors, k) out."""
        bits = as_bits("words", words, self.code.n)
        return np.concatenate([bits[:, :0], *(bits[:, run] for run in self._runs)], axis=1)


@lru_cache(maxsize=4)
def encoder_for(code: ParityCheck) -> Encoder:
    return Encoder(code)


def nearest_information_set(code: ParityCheck) -> Integers:
    """Positions that user bits can take, with as many of the code's own as possible."""
    return _left_free(code, _pivots(code)[0])


def _pivots(code: ParityCheck) -> tuple[Integers, Words]:
    if code.m > MAX_CHECKS:
        raise InputError(f"the code has {code.m} checks; the encoder takes up to {MAX_CHECKS}")
    by_column = code.by_column[~np.isin(code.edge_columns[code.by_column], code.shortened)]
    column_starts = np.searchsorted(code.edge_columns[by_column], np.arange(code.n + 1))
    others = np.delete(np.arange(code.n), code.user_positions)
    order = np.concatenate([others[::-1], code.user_positions[::-1]])
    return _eliminate(order, column_starts, code.edge_rows[by_column], code.m)


def _left_free(code: ParityCheck, pivots: Integers) -> Integers:
    return np.delete(np.arange(code.n), np.concatenate([pivots[pivots >= 0], code.shortened]))


def _require_information_set(code: ParityCheck, nearest: Integers) -> None:
    wanted = np.setdiff1d(code.user_positions, code.shortened)
    if len(wanted) != len(nearest):
        raise InputError(
            f"the user positions name {len(wanted)} bits that are not shortened, but this code "
            f"carries k = {len(nearest)}"
        )
    if len(bound := np.setdiff1d(wanted, nearest)):
        cure = describe_positions(nearest)
        raise InputError(
            f"the user positions are no information set: the checks fix bit {bound[0]} from other "
            "user bits, as the columns left for parity are dependent"
            + (f'; the nearest set is "{cure}"' if len(cure) <= _LONGEST_CURE else "")
        )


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


@compiled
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
