"""``readchan code bursts``"""

import re
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...numerics.errors import InputError
from ..common import (
    JsonOption,
    PlotOption,
    SeedOption,
    SetOption,
    check_plot,
    load,
    print_json,
    say,
)
from .sources import (
    CirculantOption,
    CodeLengthOption,
    MatrixVariableOption,
    SourceArgument,
    code_of,
    is_design,
)

if TYPE_CHECKING:
    from ...numerics.arrays import Flags

_MAP_COLUMNS = 100


def command(
    source: SourceArgument,
    size: Annotated[
        str | None,
        typer.Option(
            metavar="HxW", help="The burst to try: 42 or 20x90. [default: the first square to fail]"
        ),
    ] = None,
    shape: Annotated[
        Literal["rectangle", "connected"],
        typer.Option(help="connected: random shapes with the area of --size."),
    ] = "rectangle",
    decoder: Annotated[
        Literal["peeling", "elimination", "fixed"],
        typer.Option(help="elimination bounds every decoder; fixed is the design's own."),
    ] = "peeling",
    rows: Annotated[
        int | None,
        typer.Option(min=1, help="Rows for a 1-D code. [default: those of the squarest page]"),
    ] = None,
    trials: Annotated[
        int, typer.Option(min=1, help="Random bursts, for connected shapes or the fixed decoder.")
    ] = 1000,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    circulant_size: CirculantOption = None,
    code_length: CodeLengthOption = None,
    variable: MatrixVariableOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The largest square burst that is always corrected, and where a larger one fails."""
    from ...study.analyses.page_bursts import code_bursts

    sides = _sides(size)
    check_plot(plot)
    if plot and (shape != "rectangle" or decoder == "fixed"):
        raise InputError(
            "only rectangles under peeling or elimination have a map; leave --plot out"
        )
    hints = circulant_size, code_length, variable
    is_whole_design = is_design(source) and not any(hints)
    facts = code_bursts(
        load(source, overrides) if is_whole_design else code_of(source, overrides, *hints),
        size=sides,
        shape=shape,
        decoder=decoder,
        rows=rows,
        trials=trials,
        seed=seed,
    )
    if plot:
        from ...files.output import write_atomically
        from ...study.reports.page_pictures import burst_picture
        from ...study.reports.plots import plot_format

        write_atomically(plot, burst_picture(facts, plot_format(plot)))
    if json:
        scalars = {key: value for key, value in vars(facts).items() if key != "corrected"}
        print_json(scalars | {"files": [plot] if plot else []})
        return
    side, (height, width) = facts.largest_square, facts.size
    exact = "peeling" if decoder == "fixed" else decoder
    say(f"On a {facts.page[0]}×{facts.page[1]} page, {exact} corrects every {side}×{side} burst.")
    kind = f"{height}×{width}" if shape == "rectangle" else f"connected {height * width:,}-bit"
    places = "random places" if facts.corrected is None else "positions"
    say(f"{kind} bursts, {decoder}: {facts.failed:,} of {facts.tried:,} {places} fail.")
    if facts.corrected is not None and facts.failed:
        say(_drawn(facts.corrected))


def _sides(size: str | None) -> tuple[int, int] | None:
    if size is None:
        return None
    if not (match := re.fullmatch(r"\s*([0-9]{1,7})\s*(?:[xX×]\s*([0-9]{1,7})\s*)?", size)):
        raise InputError(f"--size {size[:40]!r} is no size; write 42, or rows by columns as 20x90")
    return int(match[1]), int(match[2] or match[1])


def _drawn(corrected: "Flags") -> str:
    wide = -(-max(corrected.shape) // _MAP_COLUMNS)
    high = 2 * wide if wide > 1 else 1
    lines = [f"Top left corners, {high}×{wide} to a character: # all fail, + some do, . none."]
    for top in range(0, len(corrected), high):
        band = corrected[top : top + high]
        blocks = (band[:, left : left + wide] for left in range(0, band.shape[1], wide))
        lines.append("".join("#+."[int(block.any()) + int(block.all())] for block in blocks))
    return "\n".join(lines)
