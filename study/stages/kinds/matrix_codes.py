"""``[code]``: where the parity-check matrix comes from."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ....files.matrices.hints import Hints
from ....golden.codes import ParityCheck, girth_six_qc
from ....golden.codes.from_file import read_hinted_matrix
from ....numerics.errors import InputError
from ....numerics.parity_check import MAX_LENGTH
from ..roles import CodeSection
from ..section import KeyProblem, register
from ..values import MatrixName

_Shift = Annotated[int, Field(ge=-1, lt=MAX_LENGTH)]
_Row = Annotated[tuple[_Shift, ...], Field(min_length=2, max_length=4096)]
_DRAWN = {"block_rows": 4, "block_columns": 36, "seed": 0}


@register
class QcCode(CodeSection):
    """A quasi-cyclic code: drawn at random without four-cycles, or from a given base matrix."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "base_matrix": tuple(_DRAWN),
        **dict.fromkeys(_DRAWN, ("base_matrix",)),
    }

    kind: Literal["qc"]
    block_rows: int | None = Field(
        None, ge=1, le=32, description="Rows of a drawn base matrix, 4 by default: the bit degree."
    )
    block_columns: int | None = Field(
        None, ge=2, le=1024, description="Columns of a drawn base matrix, 36 by default."
    )
    circulant_size: int = Field(128, ge=1, le=MAX_LENGTH, description="Z, the size of a block.")
    seed: int | None = Field(
        None, ge=0, lt=1 << 63, description="Chooses the drawn shifts; 0 by default."
    )
    base_matrix: Annotated[tuple[_Row, ...], Field(min_length=1, max_length=4096)] | None = Field(
        None,
        description="Rows of shifts, in place of drawn ones. Shift s puts the one of row i in "
        "column (i + s) mod Z; −1 is an empty block.",
    )

    @model_validator(mode="before")
    @classmethod
    def _default_shape(cls, table: Any) -> Any:
        if "base_matrix" not in table:
            return _DRAWN | table
        if "circulant_size" not in table:
            raise KeyProblem("base_matrix", "add circulant_size, which shifts do not tell")
        return table

    @model_validator(mode="after")
    def _base_matrix_is_whole(self) -> Self:
        if self.base_matrix is None:
            return self
        for key in _DRAWN:
            if getattr(self, key) is not None:
                raise KeyProblem(key, "base_matrix already gives the code; leave one of them out")
        width = len(self.base_matrix[0])
        for number, row in enumerate(self.base_matrix, 1):
            if len(row) != width:
                raise KeyProblem(
                    "base_matrix",
                    f"row {number} has {len(row)} shifts but row 1 has {width}; write -1 for an "
                    "empty block",
                )
            if max(row) >= self.circulant_size:
                raise KeyProblem(
                    "base_matrix",
                    f"row {number} has shift {max(row)}; shifts must be below circulant_size, "
                    f"{self.circulant_size}",
                )
        return self

    def matrix(self) -> ParityCheck:
        return _build_qc(self)


@register
class FileCode(CodeSection):
    """A matrix from a file."""

    paths = ("file",)
    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "file": ("circulant_size", "code_length", "variable")
    }

    kind: Literal["file"]
    file: Path = Field(description="The matrix file, relative to the design file.")
    circulant_size: int | None = Field(
        None, ge=1, le=MAX_LENGTH, description="Z, for a base matrix whose file has no header."
    )
    code_length: int | None = Field(
        None, ge=1, le=MAX_LENGTH, description="n, for a DVB address table."
    )
    variable: MatrixName | None = Field(
        None,
        description="The name or the number of one of several matrices in the file, or a slice of "
        'an array, as in `"H[:,:,0]"`.',
    )

    @property
    def hints(self) -> Hints:
        punctures = self.punctured is not None
        return Hints(self.circulant_size, self.code_length, self.variable, punctures)

    def matrix(self) -> ParityCheck:
        try:
            status = self.file.stat()
        except OSError as error:
            raise InputError(
                f"cannot read {self.file} ({error.strerror}); a path in a design file starts from "
                "that file's folder"
            ) from None
        return _read(self, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _build_qc(code: QcCode) -> ParityCheck:
    if code.base_matrix is not None:
        return ParityCheck.from_base_matrix(code.base_matrix, code.circulant_size)
    return girth_six_qc(**code.model_dump(include={"circulant_size", *_DRAWN}))


@lru_cache(maxsize=4)
def _read(code: FileCode, *version: int) -> ParityCheck:
    return read_hinted_matrix(code.file, code.hints)
