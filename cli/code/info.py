"""``readchan code info``"""

from collections.abc import Mapping
from typing import Annotated

import typer

from ..common import JsonOption, PlotOption, SetOption, check_plot, print_json, print_table
from .sources import (
    CirculantOption,
    CodeLengthOption,
    MatrixVariableOption,
    SourceArgument,
    code_of,
)


def command(
    source: SourceArgument,
    cycles: Annotated[int, typer.Option(help="Count cycles up to this length: 4, 6 or 8.")] = 6,
    set_size: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="A",
            help="Count absorbing sets of up to so many bits. [default: what a few seconds reach]",
        ),
    ] = None,
    odd_checks: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="B",
            help="And of up to so many unsatisfied checks. [default: the median bit degree]",
        ),
    ] = None,
    burst: Annotated[
        bool | None,
        typer.Option(
            "--burst/--no-burst",
            help="Find the longest erased burst that is always corrected. [default: unless the "
            "matrix is large]",
        ),
    ] = None,
    plot: PlotOption = None,
    circulant_size: CirculantOption = None,
    code_length: CodeLengthOption = None,
    variable: MatrixVariableOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Size, rank, degrees, girth, cycles, absorbing sets and the longest burst; a picture of H."""
    from ...study.analyses.code_facts import code_info

    check_plot(plot)
    code = code_of(source, overrides, circulant_size, code_length, variable)
    facts = code_info(code, cycles, set_size=set_size, odd_checks=odd_checks, burst=burst)
    if plot:
        from ...study.reports.analysis_plots import plot_matrix

        plot_matrix(code, plot, source)
    if json:
        print_json(vars(facts))
        return
    rows = [
        ("bits (n)", f"{facts.n:,}"),
        ("checks (m)", f"{facts.m:,}"),
        ("rank", f"{facts.rank:,}"),
        ("user bits (k)", f"{facts.k:,}"),
        ("written bits", f"{facts.written_bits:,}"),
        ("rate", f"{facts.rate:.4f}"),
        ("edges", f"{facts.edges:,}"),
        ("circulant size", f"{facts.circulant_size:,}"),
        ("bit degrees", _degrees(facts.bit_degrees)),
        ("check degrees", _degrees(facts.check_degrees)),
        ("girth", facts.girth or "no cycle"),
        *((f"{length}-cycles", f"{count:,}") for length, count in facts.cycles.items()),
        (
            "absorbing sets up to ({}, {})".format(*facts.absorbing_limits),
            f"{sum(kind.sets for kind in facts.absorbing_sets):,}",
        ),
        *((f"  ({a}, {b})", f"{count:,}") for a, b, count in facts.absorbing_sets),
        (
            "longest corrected burst",
            "add --burst" if facts.longest_burst is None else f"{facts.longest_burst:,}",
        ),
    ]
    print_table(("", source), rows)


def _degrees(counts: Mapping[int, int]) -> str:
    return ", ".join(f"{count:,} of {degree}" for degree, count in counts.items())
