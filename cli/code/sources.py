"""What the ``code`` commands take as SOURCE, and how they name a matrix to write."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...golden.errors import InputError
from ..common import load

if TYPE_CHECKING:
    from ...golden.codes import ParityCheck

SourceArgument = Annotated[
    str, typer.Argument(metavar="SOURCE", help="A matrix file, a design file or a preset.")
]
CirculantOption = Annotated[
    int | None, typer.Option(min=1, metavar="Z", help="For a base matrix whose file has no header.")
]
MatrixFormatOption = Annotated[
    Literal["alist", "qc", "mtx", "npz"] | None,
    typer.Option("--format", help="[default: the extension of --out]"),
]


def matrix_format(out: Path, given: str | None) -> str:
    from ...golden.codes.files import FORMATS

    if (chosen := given or out.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"{out}: its name tells no format; add --format {'|'.join(FORMATS)}")
    return chosen


def code_of(
    source: str, circulant_size: int | None, overrides: Sequence[str] | None
) -> "ParityCheck":
    from ...golden.codes import read_matrix
    from ...study.design import build_code
    from ...study.design.loading import names_a_design

    if not names_a_design(source):
        if overrides:
            raise InputError(f"--set changes a design, and {source} is a matrix file")
        return read_matrix(source, circulant_size=circulant_size)
    given = [f"code.circulant_size={circulant_size}"] if circulant_size else []
    if code := build_code(load(source, [*(overrides or ()), *given])):
        return code
    raise InputError(f"{source} has no [code] section")
