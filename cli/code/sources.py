"""What the ``code`` commands take as SOURCE, and how they name a matrix to write."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...numerics.errors import InputError
from ..common import load

if TYPE_CHECKING:
    from ...golden.codes import ParityCheck

_SCRIPTS = (".m", ".py", ".jl", ".c", ".cc", ".cpp", ".h", ".hpp", ".v", ".sv", ".svh")

SourceArgument = Annotated[
    str, typer.Argument(metavar="SOURCE", help="A matrix file, a design file or a preset.")
]
CirculantOption = Annotated[
    int | None, typer.Option(min=1, metavar="Z", help="For a base matrix whose file has no header.")
]
CodeLengthOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="For a DVB address table.")
]
MatrixVariableOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|N", help="One of several matrices in the file, or a slice: 'H[:,:,0]'."
    ),
]
MatrixFormatOption = Annotated[
    Literal["alist", "qc", "mtx", "npz"] | None,
    typer.Option("--format", help="[default: the extension of --out]"),
]


def matrix_format(out: Path, given: str | None) -> str:
    from ...files.matrices.writing import FORMATS

    if (chosen := given or out.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"{out}: its name tells no format; add --format {'|'.join(FORMATS)}")
    return chosen


def is_design(source: str) -> bool:
    from ...study.design.loading import names_a_design

    # A script may well assign to `code` or `decoder`, as a design does.
    return Path(source).suffix.lower() not in _SCRIPTS and names_a_design(source)


def code_of(
    source: str,
    overrides: Sequence[str] | None,
    circulant_size: int | None,
    code_length: int | None,
    variable: str | None,
) -> "ParityCheck":
    from ...golden.codes import read_matrix
    from ...study.design import build_code

    hints: dict[str, Any] = {
        "circulant_size": circulant_size,
        "code_length": code_length,
        "variable": variable,
    }
    if not is_design(source):
        if overrides:
            raise InputError(f"--set changes a design, and {source} is a matrix file")
        return read_matrix(source, **hints)
    given = [f"code.{key}={json.dumps(value)}" for key, value in hints.items() if value]
    if code := build_code(load(source, [*(overrides or ()), *given])):
        return code
    raise InputError(f"{source} has no [code] section")
