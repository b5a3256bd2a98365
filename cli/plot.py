"""``readchan plot``"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..numerics.errors import InputError
from .common import JsonOption, parse_snr_list, print_json, say
from .points import warn_if_outdated


def command(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULTS.csv...", help="Files from `simulate --out`.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .png, .svg or .pdf file. [default: the first file's name, as .png]",
        ),
    ] = None,
    kind: Annotated[
        Literal["fer", "ber", "raw_ber", "iterations", "bursts"],
        typer.Option(help="An error rate, or a histogram."),
    ] = "fer",
    snr: Annotated[
        str | None, typer.Option(metavar="DB", help="Only the points at these SNRs.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="A line above the plot.")] = None,
    json: JsonOption = False,
) -> None:
    """Draw error-rate curves or histograms from results files."""
    from ..study.reports.plots import plot
    from ..study.results import read_results

    points = read_results(*results)
    if snr is not None:
        wanted, present = parse_snr_list(snr), sorted({point.snr_db for point in points})
        points = [point for point in points if point.snr_db in wanted]
        if present and not points:
            listed = ", ".join(f"{value:g}" for value in present)
            raise InputError(f"no point is at {snr} dB; there are points at {listed}")
    warn_if_outdated(points)
    written = plot(points, out or results[0].with_suffix(".png"), kind=kind, title=title)
    if json:
        print_json({"files": [written], "points": [point.to_dict() for point in points]})
    else:
        say(str(written))
