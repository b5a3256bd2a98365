"""``[code]``: where the parity-check matrix comes from."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...golden.codes import ParityCheck, girth_six_qc
from ...golden.codes.files.hints import Hints
from ...golden.codes.files.reading import read_hinted_matrix
from ...golden.codes.parity_check import MAX_LENGTH
from ...golden.codes.positions import expand_positions
from ...golden.codes.user_positions import ENDS, positions_at, with_user_positions
from ...golden.errors import InputError
from .section import KeyProblem, Section, Table
from .values import MatrixName, Positions, UserPositions

_Shift = Annotated[int, Field(ge=-1, lt=MAX_LENGTH)]
_Row = Annotated[tuple[_Shift, ...], Field(min_length=2, max_length=4096)]
_DRAWN = {"block_rows": 4, "block_columns": 36, "seed": 0}


class CodeSection(Section):
    """The error-correcting code. Without this section, sectors are uncoded."""

    kind: str
    punctured: Positions | None = Field(
        None,
        description="Codeword bits that are not written, counted from 0: a list, or ranges as in "
        '`"0:256,300"`, whose ends are excluded. By default those that the matrix file names.',
    )
    shortened: Positions | None = Field(
        None, description="Codeword bits that are always 0 and are not written, given likewise."
    )
    user_positions: UserPositions | None = Field(
        None,
        description='Where the user bits lie in a codeword: `"first"`, `"last"`, or k rising '
        "positions, given likewise. By default those that the matrix file names, or else as early "
        "as the checks allow.",
    )

    @classmethod
    def implied_kind(cls, table: Table) -> str:
        return "file" if "file" in table else "qc"

    def build(self) -> ParityCheck:
        """The code. Repeated calls are cheap."""
        return with_user_bits(self.graph(), self.user_positions)

    def graph(self) -> ParityCheck:
        """The matrix with this section's puncturing and shortening."""
        return _with_unwritten_bits(self.matrix(), self.punctured, self.shortened)

    @abstractmethod
    def matrix(self) -> ParityCheck:
        """The code before this section's puncturing and shortening."""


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


@lru_cache(maxsize=4)
def _with_unwritten_bits(
    code: ParityCheck, punctured: str | None, shortened: str | None
) -> ParityCheck:
    if punctured is not None:
        code = replace(code, punctured=expand_positions(punctured))
    return code if shortened is None else replace(code, shortened=expand_positions(shortened))


@lru_cache(maxsize=4)
def with_user_bits(code: ParityCheck, where: str | None, symbol_bits: int = 1) -> ParityCheck:
    """The code with its user bits where the key says, which counts symbols of so many bits."""
    try:
        if where is None:
            return with_user_positions(code, code.user_positions)
        if where in ENDS:
            return with_user_positions(code, positions_at(where, code))
        bits = expand_positions(where)[:, None] * symbol_bits + np.arange(symbol_bits)
        return with_user_positions(code, bits.ravel())
    except InputError as error:
        raise InputError(f"code.user_positions: {error}") from None
