"""Shortened Reed–Solomon codes, and their systematic encoder."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import as_sectors
from ...numerics.errors import InputError, require_range
from ...numerics.remainders import padded, remainders
from .field import GaloisField, galois_field
from .symbols import Symbols

MAX_PARITY_SYMBOLS = 256

_GF1024 = galois_field(1024)


@dataclass(frozen=True, kw_only=True)
class ReedSolomon:
    """``k`` data symbols and then n − k of parity, as coefficients from the highest power down.

    The generator's roots are α^first_root and the n − k − 1 powers after it.

    >>> ReedSolomon(n=7, k=3, field=galois_field(8)).encode([[0, 0, 1]]).tolist()
    [[0, 0, 1, 3, 1, 2, 3]]
    """

    n: int
    k: int
    field: GaloisField = _GF1024
    first_root: int = 1

    def __post_init__(self) -> None:
        if self.n >= self.field.size:
            raise InputError(
                f"a Reed–Solomon code over GF({self.field.size}) has at most {self.field.size - 1} "
                f"symbols, not {self.n}; choose a larger field or a shorter sector"
            )
        require_range("the number of data symbols", self.k, 1, self.n - 1)
        require_range("the number of parity symbols", self.parity_symbols, 1, MAX_PARITY_SYMBOLS)
        require_range("first_root", self.first_root, 0, self.field.size - 2)

    @property
    def parity_symbols(self) -> int:
        return self.n - self.k

    @property
    def t(self) -> int:
        """How many wrong symbols are always corrected."""
        return self.parity_symbols // 2

    @cached_property
    def generator(self) -> Symbols:
        field, polynomial = self.field, np.ones(1, np.int64)
        for power in range(self.first_root, self.first_root + self.parity_symbols):
            scaled = field.multiply(polynomial, field.exp[power])
            polynomial = np.pad(polynomial, (0, 1)) ^ np.pad(scaled, (1, 0))
        return polynomial.astype(np.uint16)

    def encode(self, data: ArrayLike) -> Symbols:
        """(sectors, k) symbols in, (sectors, n) out."""
        symbols = self.as_symbols("data symbols", data, self.k)
        return np.hstack([symbols, self.parity_of(symbols)])

    def as_symbols(self, name: str, values: ArrayLike, length: int) -> Symbols:
        array: NDArray[Any] = as_sectors(name, values, length)
        if array.dtype != np.uint16 or array.max(initial=0) >= self.field.size:
            array = self.field.elements(name, array).astype(np.uint16)
        return array

    def parity_of(self, words: Symbols) -> Symbols:
        """The parity that belongs to the first k symbols of each checked word."""
        return remainders(self._multiples, words, self.k)[:, : self.parity_symbols]

    @cached_property
    def _multiples(self) -> Symbols:
        """The generator, less its leading 1, times each element."""
        return padded(self.field.multiply(np.arange(self.field.size)[:, None], self.generator[1:]))
