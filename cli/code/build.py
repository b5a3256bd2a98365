"""``readchan code build``"""

from pathlib import Path
from typing import Annotated

import typer

from ..common import DEFAULT_DESIGN, DesignArgument, JsonOption, SetOption, load, print_json, say
from .sources import MatrixFormatOption, matrix_format


def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    design: DesignArgument = DEFAULT_DESIGN,
    file_format: MatrixFormatOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Construct a design's code and write its matrix.

    For example: readchan code build --set code.kind=peg --set code.trials=10 --out h.alist
    """
    from ...files.output import require_distinct, write_atomically
    from ...golden.codes import Encoder, format_matrix, girth
    from ...golden.codes.encoder import MAX_CHECKS
    from ...study.analyses.code_design.graphs import binary_code

    chosen = matrix_format(out, file_format)
    require_distinct([out], [design])
    code = binary_code(load(design, overrides))
    write_atomically(out, format_matrix(code, chosen))
    encoder = Encoder(code) if code.m <= MAX_CHECKS else None
    facts = {"n": code.n, "m": code.m, "k": encoder and encoder.k, "edges": code.edges}
    facts |= {"rank": encoder and encoder.rank, "girth": girth(code)}
    if json:
        print_json({**facts, "files": [out]})
        return
    known = (f"{name} = {value:,}" for name, value in facts.items() if value is not None)
    say(f"{out}: {', '.join(known)}")
