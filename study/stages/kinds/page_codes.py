"""``[code]`` for a page: the 2-D LDPC codes."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....golden.analysis.page_shifts import repaired_coefficients
from ....golden.codes import ParityCheck
from ....golden.codes.pages import linear_shifts, published_shifts, tensor_code
from ..roles import CodeSection
from ..section import KeyProblem, register

MAX_PAGE_BITS = 1 << 20

_Four = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=1 << 20)], ...], Field(min_length=4, max_length=4)
]


@register
class TensorCode(CodeSection):
    """A 2-D LDPC code: a stack of shifted identity cubes over a page of square tiles."""

    kind: Literal["2d"]
    shifts: Literal["repaired", "published"] = Field(
        "repaired",
        description="`published` has minimum distance 2. `repaired` has no four-cycles; at sizes "
        "for which none are stored, a short search finds them.",
    )
    tile: int = Field(32, ge=2, le=256, description="p, the side of a tile and of a cube.")
    tile_rows: int = Field(4, ge=1, le=256, description="h, the tiles down a page.")
    tile_columns: int = Field(8, ge=1, le=256, description="w, the tiles along it.")
    column_weight: int = Field(4, ge=2, le=16, description="c/p, the checks on each bit.")
    interleave: int = Field(
        1, ge=1, le=64, description="Codewords in a page. Their rows take turns."
    )
    coefficients: Annotated[tuple[_Four, ...], Field(min_length=1, max_length=15)] | None = Field(
        None,
        description="Your own `repaired` shifts, as `readchan code shifts` prints them: [A, B, C, "
        "D] for each group of checks after the first.",
    )

    @model_validator(mode="after")
    def _is_a_code(self) -> Self:
        tiles = self.tile_rows * self.tile_columns
        if tiles <= self.column_weight:
            raise KeyProblem("column_weight", f"it must be below the number of tiles, {tiles}")
        if (bits := tiles * self.tile**2 * self.interleave) > MAX_PAGE_BITS:
            raise KeyProblem("tile", f"the page has {bits:,} bits; the most is {MAX_PAGE_BITS:,}")
        if self.coefficients and self.shifts == "published":
            raise KeyProblem("coefficients", "the published shifts have none; leave them out")
        if self.coefficients and len(self.coefficients) != self.column_weight - 1:
            raise KeyProblem("coefficients", "it needs one row fewer than column_weight")
        return self

    def matrix(self) -> ParityCheck:
        return _build(self)


@lru_cache(maxsize=4)
def _build(code: TensorCode) -> ParityCheck:
    tiles = code.tile_rows, code.tile_columns
    if code.shifts == "published":
        shifts = published_shifts(code.tile, tiles, code.column_weight)
    else:
        found = code.coefficients or repaired_coefficients(code.tile, tiles, code.column_weight)
        shifts = linear_shifts(code.tile, tiles, found)
    return tensor_code(shifts, code.tile, interleave=code.interleave)
