"""A parity-check matrix together with the place of each bit on a page."""

import math
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....numerics.arrays import Bits, Integers
from ....numerics.errors import InputError, require_range
from ....numerics.parity_check import ParityCheck

_LARGEST_TENSOR = 1 << 28


@dataclass(frozen=True, eq=False, kw_only=True)
class PageCode(ParityCheck):
    """A code that is written on ``rows`` rows, one after the other.

    With ``tile`` 0 the codeword is already in that order. Otherwise the page is cut into tiles of
    that side, p, and each circulant holds one wrapped diagonal of a tile: row r and column s of a
    tile lie in its block column (s − r) mod p, at offset r. The rows of ``interleave`` such pages
    take turns. ``written`` and ``spread`` translate between the two orders.
    """

    rows: int
    tile: int = 0
    interleave: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.written_bits != self.n:
            raise InputError("a page has no place for punctured or shortened bits; leave them out")
        rows, columns = page_shape(self.n, self.rows)
        if self.tile and (rows % (self.tile * self.interleave) or columns % self.tile):
            raise InputError(f"tiles of side {self.tile} do not fill a {rows}×{columns} page")

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.n // self.rows

    @property
    def tiles_in_a_band(self) -> int:
        """The tiles whose bits are mixed with one another as the page is written."""
        return self.interleave * self.shape[1] // self.tile

    @cached_property
    def layout(self) -> Integers:
        """The codeword bit at each place on the page."""
        if not (side := self.tile):
            return np.arange(self.n).reshape(self.shape)
        band, row, tile, column = np.indices(
            (self.rows // side // self.interleave, side, self.tiles_in_a_band, side), sparse=True
        )
        block = (band * self.tiles_in_a_band + tile) * side + (column - row) % side
        return (block * side + row).reshape(self.shape)

    @cached_property
    def written(self) -> Integers | slice:
        return self.layout.ravel() if self.tile else slice(None)

    @cached_property
    def places(self) -> Integers:
        """Where on the page each codeword bit lies, counted in raster order."""
        return np.argsort(self.layout.ravel())

    def spread(self, llr: NDArray[Any], certain: float) -> NDArray[Any]:
        return np.take(llr, self.places, axis=1) if self.tile else llr

    def tensor(self, checks: slice = slice(None)) -> Bits:
        """Layers of the parity-check tensor, shaped (checks, rows, columns)."""
        chosen = range(self.m)[checks]
        require_range("the size of a dense tensor", len(chosen) * self.n, 0, _LARGEST_TENSOR)
        layers = np.zeros((len(chosen), self.n), np.uint8)
        for layer, check in zip(layers, chosen, strict=True):
            bits = self.edge_columns[self.row_starts[check] : self.row_starts[check + 1]]
            layer[self.places[bits]] = 1
        return layers.reshape(-1, *self.shape)


@lru_cache(maxsize=4)
def raster_code(code: ParityCheck, rows: int) -> PageCode:
    """A 1-D code, written row after row."""
    return PageCode(**{key.name: getattr(code, key.name) for key in fields(ParityCheck)}, rows=rows)


def page_shape(bits: int, rows: int | None = None) -> tuple[int, int]:
    """The page that these bits fill. Without ``rows``, the squarest that is no higher than wide.

    >>> page_shape(32768)
    (128, 256)
    """
    fitting = [count for count in range(1, math.isqrt(bits) + 1) if bits % count == 0]
    if rows is None:
        rows = fitting[-1]
    if rows < 1 or bits % rows:
        nearest = min([*fitting, *(bits // n for n in fitting)], key=lambda n: abs(n - rows))
        raise InputError(f"{bits} bits do not fill {rows} rows; the nearest count is {nearest}")
    return rows, bits // rows


def on_a_page(code: ParityCheck, rows: int | None = None) -> PageCode:
    """A 2-D code as it is, and any other in raster order."""
    if not isinstance(code, PageCode):
        return raster_code(code, page_shape(code.written_bits, rows)[0])
    if rows not in (None, code.rows):
        raise InputError(f"this 2-D code has {code.rows} rows, not {rows}; leave the rows out")
    return code
