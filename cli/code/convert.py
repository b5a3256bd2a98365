"""``readchan code convert``"""

from pathlib import Path
from typing import Annotated

import typer

from ..common import JsonOption, SetOption, print_json, say
from .sources import (
    CirculantOption,
    CodeLengthOption,
    MatrixFormatOption,
    MatrixVariableOption,
    SourceArgument,
    code_of,
    matrix_format,
)


def command(
    source: SourceArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    file_format: MatrixFormatOption = None,
    positions: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also list where the user bits lie in a codeword, counted from 0."
        ),
    ] = None,
    circulant_size: CirculantOption = None,
    code_length: CodeLengthOption = None,
    variable: MatrixVariableOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Write a matrix as alist, QC base matrix, Matrix Market or .npz."""
    from ...files.matrices.writing import format_matrix
    from ...files.output import require_distinct, write_atomically
    from ...golden.codes.encoder import encoder_for

    chosen = matrix_format(out, file_format)
    require_distinct([out, positions], [source])
    code = code_of(source, overrides, circulant_size, code_length, variable)
    files = {out: format_matrix(code, chosen)}
    if positions:
        places = encoder_for(code).information_positions.tolist()
        files[positions] = "".join(f"{place}\n" for place in places).encode()
    for path, content in files.items():
        write_atomically(path, content)
    if json:
        print_json({"files": list(files)})
    else:
        say("\n".join(map(str, files)))
