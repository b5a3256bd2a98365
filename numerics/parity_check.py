"""The one description of a binary parity-check matrix."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Bits, Integers, as_bits
from .errors import InputError, require_range, settle_integers

MAX_LENGTH = 1 << 24
MAX_EDGES = 1 << 26
#: The fields of a ``ParityCheck`` that give bits a part to play.
POSITION_FIELDS = ("punctured", "shortened", "user_positions")


@dataclass(frozen=True, eq=False)
class ParityCheck:
    """A sparse matrix H, held as circulants. One without structure has circulant size 1.

    Each row of ``circulants`` is (block row, block column, shift), kept in sorted order. Shift s
    puts the one of the block's row i in its column (i + s) mod Z.

    Bits at the ``punctured`` positions are not written. Those at the ``shortened`` positions are
    always 0, and are not written either. ``user_positions``, unless empty, says where the encoder
    puts the user bits.

    >>> ParityCheck.from_base_matrix([[0, 1], [2, -1]], 3).to_dense()[[0, 3]].tolist()
    [[1, 0, 0, 0, 1, 0], [0, 0, 1, 0, 0, 0]]
    """

    circulants: Integers
    block_rows: int
    block_columns: int
    circulant_size: int = 1
    punctured: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    shortened: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    user_positions: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        settle_integers(self)
        require_range("the circulant size", self.circulant_size, 1, MAX_LENGTH)
        require_range("the code length", self.n, 1, MAX_LENGTH)
        require_range("the number of checks", self.m, 1, MAX_LENGTH)
        table = _as_integers("circulants", self.circulants)
        if table.size and table.shape[1:] != (3,):
            raise InputError(f"circulants must be shaped (count, 3), not {table.shape}")
        require_range("the number of ones in H", len(table) * self.circulant_size, 1, MAX_EDGES)
        limits = (self.block_rows, self.block_columns, self.circulant_size)
        for name, values, limit in zip(("row", "column", "shift"), table.T, limits, strict=True):
            for extreme in (values.min(), values.max()):
                require_range(f"a {name} of H", int(extreme), 0, limit - 1)
        table = table[np.lexsort(table.T[::-1])]
        repeated = table[1:][(table[1:] == table[:-1]).all(axis=1)]
        if len(repeated):
            raise InputError(f"H has row {repeated[0, 0]}, column {repeated[0, 1]} twice")
        object.__setattr__(self, "circulants", table)
        if (np.diff(_as_integers("user positions", self.user_positions).ravel()) <= 0).any():
            raise InputError("user positions must rise, as the user bits keep their order")
        for name in POSITION_FIELDS:
            kind = name.removesuffix("_positions")
            positions = np.unique(_as_integers(f"{kind} positions", getattr(self, name)))
            for extreme in positions[[0, -1]] if len(positions) else ():
                require_range(f"a {kind} position", int(extreme), 0, self.n - 1)
            object.__setattr__(self, name, positions)
        if len(both := np.intersect1d(self.punctured, self.shortened)):
            raise InputError(f"bit {both[0]} is both punctured and shortened; choose one")
        if not self.written_bits:
            raise InputError("every bit is punctured or shortened, so nothing would be written")

    @classmethod
    def from_base_matrix(cls, shifts: ArrayLike, circulant_size: int) -> "ParityCheck":
        """From a table of shifts in which -1 is an empty block."""
        base = _as_integers("shifts", shifts)
        if base.ndim != 2:
            raise InputError(f"a base matrix must have two dimensions, not shape {base.shape}")
        rows, columns = np.nonzero(base != -1)
        table = np.column_stack([rows, columns, base[rows, columns]])
        return cls(table, base.shape[0], base.shape[1], circulant_size)

    @classmethod
    def from_entries(
        cls, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]
    ) -> "ParityCheck":
        """From the positions of the ones. Quasi-cyclic structure is found if there is any."""
        if np.ndim(rows) != 1 or np.shape(rows) != np.shape(columns):
            raise InputError("rows and columns must be two lists of one length")
        table = np.column_stack([rows, columns, np.zeros_like(rows)])
        return cls(table, *shape)._folded()

    @classmethod
    def from_dense(cls, matrix: ArrayLike) -> "ParityCheck":
        """From a 0/1 array."""
        dense = as_bits("the entries of H", matrix)
        rows, columns = np.nonzero(dense)
        return cls.from_entries(rows, columns, (dense.shape[0], dense.shape[1]))

    @property
    def n(self) -> int:
        return self.block_columns * self.circulant_size

    @property
    def m(self) -> int:
        return self.block_rows * self.circulant_size

    @property
    def written_bits(self) -> int:
        """The length on the medium."""
        return self.n - len(self.punctured) - len(self.shortened)

    @cached_property
    def written(self) -> Integers | slice:
        """An index that picks the written bits from a codeword."""
        if self.written_bits == self.n:
            return slice(None)
        return np.delete(np.arange(self.n), np.concatenate([self.punctured, self.shortened]))

    def spread(self, llr: NDArray[Any], certain: float) -> NDArray[Any]:
        """LLRs of all n bits from those of the written ones: 0 if punctured, else ``certain``."""
        if self.written_bits == self.n:
            return llr
        whole = np.zeros((len(llr), self.n), llr.dtype)
        whole[:, self.written], whole[:, self.shortened] = llr, certain
        return whole

    @property
    def edges(self) -> int:
        return len(self.circulants) * self.circulant_size

    @cached_property
    def layer_starts(self) -> Integers:
        """Block row r owns ``circulants[layer_starts[r]:layer_starts[r + 1]]``."""
        return np.searchsorted(self.circulants[:, 0], np.arange(self.block_rows + 1))

    @cached_property
    def layers(self) -> tuple[Integers, ...]:
        """For each block row, its (block column, shift) pairs."""
        return tuple(np.split(self.circulants[:, 1:], self.layer_starts[1:-1]))

    @cached_property
    def has_overlaid_circulants(self) -> bool:
        """Whether some block holds several shifts, so that its rows share bits."""
        return bool((self.circulants[1:, :2] == self.circulants[:-1, :2]).all(axis=1).any())

    @cached_property
    def disjoint_checks(self) -> int:
        """So many neighbouring checks of a block row never share a bit."""
        if not self.has_overlaid_circulants:
            return self.circulant_size
        size, table = self.circulant_size, self.circulants
        starts = np.flatnonzero((table[1:, :2] != table[:-1, :2]).any(axis=1)) + 1
        blocks = np.split(table[:, 2], starts)
        return int(min(np.diff(shifts, append=shifts[0] + size).min() for shifts in blocks))

    @cached_property
    def expanded(self) -> "ParityCheck":
        """The same matrix with circulant size 1: its ``circulants`` list the ones row by row."""
        size = self.circulant_size
        if size == 1:
            return self
        block_row, block_column, shift = self.circulants.T[:, :, None]
        offset = np.arange(size)
        rows = (block_row * size + offset).ravel()
        columns = (block_column * size + (offset + shift) % size).ravel()
        ones = np.column_stack([rows, columns, np.zeros_like(rows)])
        return replace(
            self, circulants=ones, block_rows=self.m, block_columns=self.n, circulant_size=1
        )

    @cached_property
    def edge_rows(self) -> Integers:
        """The row of each one in H, in row order."""
        return np.ascontiguousarray(self.expanded.circulants[:, 0])

    @cached_property
    def edge_columns(self) -> Integers:
        """The column of each one in H, in row order."""
        return np.ascontiguousarray(self.expanded.circulants[:, 1])

    @cached_property
    def by_column(self) -> Integers:
        """The numbers of the ones, column by column."""
        return np.argsort(self.edge_columns, kind="stable")

    @property
    def row_starts(self) -> Integers:
        """Check r covers ``edge_columns[row_starts[r]:row_starts[r + 1]]``."""
        return self.expanded.layer_starts

    @cached_property
    def digest(self) -> str:
        """SHA-256 of H, written a line per check as its 0-based columns between spaces.

        Empty columns at the end do not count, nor where user and unwritten bits lie.
        """
        columns, starts = self.edge_columns.tolist(), self.row_starts.tolist()
        lines = (" ".join(map(str, columns[starts[r] : starts[r + 1]])) for r in range(self.m))
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()

    def to_dense(self) -> Bits:
        dense = np.zeros((self.m, self.n), np.uint8)
        dense[self.edge_rows, self.edge_columns] = 1
        return dense

    def syndrome(self, words: ArrayLike) -> Bits:
        """H times each word: (sectors, n) bits in, (sectors, m) out."""
        on_edges = as_bits("words", words, self.n)[:, self.edge_columns]
        running = np.pad(np.bitwise_xor.accumulate(on_edges, axis=1), ((0, 0), (1, 0)))
        return running[:, self.row_starts[1:]] ^ running[:, self.row_starts[:-1]]

    def _folded(self) -> "ParityCheck":
        """The same matrix in the largest circulants that tile it without overlay."""
        rows, columns = self.edge_rows, self.edge_columns
        common = math.gcd(self.m, self.n, self.edges)
        small = [size for size in range(1, math.isqrt(common) + 1) if common % size == 0]
        for size in sorted({*small, *(common // size for size in small)} - {1}, reverse=True):
            first = rows % size == 0
            if first.sum() * size != self.edges:
                continue
            table = np.column_stack([rows[first] // size, *np.divmod(columns[first], size)])
            folded = ParityCheck(table, self.m // size, self.n // size, size)
            if not folded.has_overlaid_circulants and np.array_equal(
                folded.expanded.circulants, self.circulants
            ):
                return folded
        return self


def _as_integers(name: str, values: ArrayLike) -> Integers:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of the {name} must be of one length") from None
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must be integers, not {array.dtype}")
    return array.astype(np.int64)
