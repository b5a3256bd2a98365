"""How a capture's file is to be read."""

from typing import Annotated

import typer

FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="For raw numbers int8, uint8, int16, int16-be, float32 or float64; for unclear text "
        "hex, text or decimal-comma.",
    ),
]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|N|all", help="The signal's column or channel: its name, or its number from 1."
    ),
]
VariableOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The array in a .mat, .npz or HDF5 file, or the recording in a SigMF archive.",
    ),
]
WordBitsOption = Annotated[
    int | None, typer.Option(min=2, max=32, metavar="N", help="The width of hex words.")
]
