"""``readchan analyze floor``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...numerics.errors import InputError
from ..common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    load,
    note,
    parse_snr_list,
    print_json,
    print_table,
    say,
)
from ..points import point_progress, print_points
from ..progress import SETTING_UP, progress_bar

if TYPE_CHECKING:
    from ...study.floors.estimate import FloorEstimate


def command(
    design: DesignArgument,
    snr: Annotated[str, typer.Option(metavar="DB", help="8.5, or 8,8.5, or start:stop:step.")],
    model: Annotated[Literal["golden", "fixed"], typer.Option(help="The view to run.")] = "fixed",
    min_errors: Annotated[
        int, typer.Option(min=1, max=1000, help="Failed sectors to count and classify at each SNR.")
    ] = 100,
    max_frames: Annotated[
        int, typer.Option(min=1, help="The most sectors in which to look for them.")
    ] = 200_000,
    sampled_frames: Annotated[
        int,
        typer.Option(min=0, help="About the sectors in one repeat of the estimate; 0 only counts."),
    ] = 20_000,
    spread: Annotated[
        float,
        typer.Option(
            min=1, max=1000, help="Stop once the interval is within this factor each way."
        ),
    ] = 1.5,
    max_repeats: Annotated[
        int, typer.Option(min=1, max=100_000, help="Or once there are so many repeats.")
    ] = 54,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="RESULTS.csv",
            help="Add the counts and estimates to this file, keep the failed sectors beside it, "
            "and continue what it holds.",
        ),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Failure rates too low to count, their causes, and the words that would cure them."""
    from ...study.floors.estimate import estimate_floor, why_no_estimate
    from ...study.floors.failures import classify_failures, has_sets
    from ...study.quantization import tables
    from ...study.quantization.cures import explain_floor
    from ...study.results.display import estimate_text
    from ...study.runner import Limits, Runner

    loaded, snrs = load(design, overrides), parse_snr_list(snr)
    if reason := why_no_estimate(loaded):
        raise InputError(f"studies of floors do not cover {loaded.name}, as {reason}")
    limits, floors, causes = Limits(min_errors=min_errors, max_frames=max_frames), [], []
    with (
        progress_bar(SETTING_UP) as update,
        Runner(
            out=out, workers=workers, scheduler=scheduler, progress=point_progress(update)
        ) as runner,
    ):

        def show(so_far: "FloorEstimate") -> None:
            update(so_far.repeats / max_repeats, estimate_text(so_far.point))

        for snr_db in snrs if sampled_frames else ():
            update(stage=f"Estimating the failure rate at {snr_db:g} dB")
            floors.append(
                estimate_floor(
                    runner,
                    loaded,
                    snr_db,
                    model=model,
                    frames=sampled_frames,
                    seed=seed,
                    spread=spread,
                    max_repeats=max_repeats,
                    progress=show,
                )
            )
            update(stage="Trying wider words on its failures")
            causes.append(explain_floor(runner, loaded, floors[-1]))
        points = [runner.point(loaded, snr_db, limits, model=model, seed=seed) for snr_db in snrs]
        classes = [classify_failures(loaded, p) if has_sets(loaded) else [] for p in points]
    for warning in filter(None, (floor.warning for floor in floors)):
        note(f"readchan: warning: {warning}")
    if json:
        rows = [p.to_dict() | {"failures": c} for p, c in zip(points, classes, strict=True)]
        found = [f.to_dict() | {"explained": c} for f, c in zip(floors, causes, strict=True)]
        print_json({"points": rows, "floors": found})
        return
    print_points(points)
    for point, counted in zip(points, classes, strict=True):
        if counted:
            say()
            print_table(*tables.failures_table(counted), title=f"Failures at {point.snr_db:g} dB")
    if floors:
        say()
        print_table(*tables.floors_table(floors), title="Estimated")
    for floor, own in zip(floors, causes, strict=True):
        if own and model == "fixed":
            say()
            print_table(*tables.causes_table(own), title=f"Causes at {floor.snr_db:g} dB")
    if out and model == "fixed" and any(floor.examples for floor in floors):
        say(f"\n`readchan verify --replay {out}` sends the failed sectors through the RTL.")
