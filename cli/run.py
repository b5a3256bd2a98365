"""``readchan run``"""

from pathlib import Path
from typing import Annotated

import typer

from .checks import print_checks, report_mismatches
from .common import (
    DEFAULT_DESIGN,
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    load,
    note,
    print_json,
    say,
)
from .points import count_progress, print_points
from .progress import progress_bar


def command(
    design: DesignArgument = DEFAULT_DESIGN,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to fill.")] = Path("out"),
    target_fer: Annotated[
        float | None,
        typer.Option(
            min=1e-12,
            max=0.4,
            help="The sector failure rate at which loss is measured. [default: 0.01; pages 0.1]",
        ),
    ] = None,
    min_errors: Annotated[
        int | None,
        typer.Option(
            min=16,
            max=10**9,
            help="Failed sectors for each point. [default: 200; 4k sectors and pages 40]",
        ),
    ] = None,
    sim: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="verilator, icarus, verilated or amaranth. May be repeated. "
            "[default: the best installed]",
        ),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> int:
    """Curves, quantization loss, Verilog, cosimulation and report.html."""
    from ..study.main_job import run
    from ..study.results.display import in_decibels
    from ..study.rtl.cores import MAIN_CORES

    loaded = load(design, overrides, cores=MAIN_CORES)
    with progress_bar("Reading the design") as update:
        result = run(
            loaded,
            out,
            target_fer=target_fer,
            min_errors=min_errors,
            seed=seed,
            simulators=list(dict.fromkeys(sim or ())),
            workers=workers,
            scheduler=scheduler,
            progress=lambda step: update(stage=step),
            point_progress=count_progress(update),
        )
    loss = result.loss.db if result.loss else None
    for line in result.notes:
        note(line)
    if json:
        print_json(
            {
                "points": [point.to_dict() for point in result.points],
                "target_fer": result.target_fer,
                "loss_db": loss.value if loss else None,
                "loss_interval_db": [loss.low, loss.high] if loss else None,
                "checks": result.checks,
                "files": result.files,
                "notes": result.notes,
            }
        )
    else:
        print_points(result.points)
        say()
        if result.checks:
            print_checks(result.checks)
            say(f"\nVerilog: {out / 'rtl'}")
        if loss:
            rate = f"{result.target_fer:g}"
            say(f"Quantization loss at a failure rate of {rate}: {in_decibels(loss)}")
        say(f"Report: {result.files[0]}")
    return report_mismatches(result.checks)
