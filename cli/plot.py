"""``readchan plot``"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..numerics.errors import InputError
from .common import JsonOption, parse_snr_list, print_json, say
from .points import warn_if_outdated


def command(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULTS.csv...", help="Files from `simulate` or `analyze floor`."),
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
    from ..study.results import read_estimates, read_results

    points, estimates = read_results(*results), read_estimates(*results)
    if snr is not None:
        wanted = parse_snr_list(snr)
        present = sorted({p.snr_db for p in points} | {p.snr_db for p in estimates})
        if present and not set(wanted) & set(present):
            listed = ", ".join(f"{value:g}" for value in present)
            raise InputError(f"no point is at {snr} dB; there are points at {listed}")
        points = [point for point in points if point.snr_db in wanted]
        estimates = [point for point in estimates if point.snr_db in wanted]
    warn_if_outdated([*points, *estimates])
    out = out or results[0].with_suffix(".png")
    written = plot(points, out, kind=kind, title=title, estimates=estimates)
    if json:
        print_json(
            {
                "files": [written],
                "points": [point.to_dict() for point in points],
                "estimates": [point.to_dict() for point in estimates],
            }
        )
    else:
        say(str(written))
