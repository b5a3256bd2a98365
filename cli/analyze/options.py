"""Options that the commands for designing codes share."""

from pathlib import Path
from typing import Annotated

import typer

SamplesOption = Annotated[
    int | None,
    typer.Option(
        "--samples",
        metavar="BITS",
        help="Bits to simulate for each estimate. [default: about a million; fewer for pages]",
    ),
]
AsDesignedOption = Annotated[
    bool,
    typer.Option(
        "--as-designed",
        help="Take the design's own detector, feedback and check rule, in place of exact BCJR, "
        "whole feedback and sum-product.",
    ),
]
DesignOutOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Write the new design.")
]
MinDegreeOption = Annotated[int, typer.Option("--min-degree", help="The least degree of a bit.")]
MaxDegreeOption = Annotated[int, typer.Option("--max-degree", help="The largest.")]
