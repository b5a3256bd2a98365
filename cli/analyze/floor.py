"""``readchan analyze floor``"""

from typing import Annotated, Literal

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
    progress_bar,
    say,
)
from ..points import point_progress, print_points


def command(
    design: DesignArgument,
    snr: Annotated[str, typer.Option(metavar="DB", help="8.5, or 8,8.5, or start:stop:step.")],
    model: Annotated[Literal["golden", "fixed"], typer.Option(help="The view to run.")] = "fixed",
    min_errors: Annotated[
        int, typer.Option(min=1, max=1000, help="Failed sectors to classify at each SNR.")
    ] = 100,
    max_frames: Annotated[
        int, typer.Option(min=1, help="The most sectors in which to look for them.")
    ] = 200_000,
    sampled_frames: Annotated[
        int,
        typer.Option(min=0, help="Sectors for importance sampling, on awgn and pr; 0 for none."),
    ] = 20_000,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Failed sectors by their trapping sets, and the error floor by importance sampling."""
    from ...study.floors.failures import classify_failures
    from ...study.floors.importance import estimate_floor
    from ...study.floors.mixture import why_no_sampling
    from ...study.quantization import tables
    from ...study.runner import Limits, Runner
    from ...study.stages.fitting import require_studied

    loaded, snrs = load(design, overrides), parse_snr_list(snr)
    require_studied(loaded, loaded.name)
    if not loaded.code:
        raise InputError(f"{loaded.name} has no [code], and so no trapping sets")
    if sampled_frames and (reason := why_no_sampling(loaded)):
        note(f"Failures are only counted and classified, since {reason}.")
        sampled_frames = 0
    limits = Limits(min_errors=min_errors, max_frames=max_frames)
    with (
        progress_bar("Starting") as update,
        Runner(workers=workers, scheduler=scheduler, progress=point_progress(update)) as runner,
    ):
        floors = []
        for snr_db in snrs if sampled_frames else ():
            update(stage=f"Importance sampling at {snr_db:g} dB")
            floors.append(
                estimate_floor(
                    runner, loaded, snr_db, model=model, frames=sampled_frames, seed=seed
                )
            )
        points = [runner.point(loaded, snr_db, limits, model=model, seed=seed) for snr_db in snrs]
        classes = [classify_failures(loaded, point) for point in points]
    if json:
        rows = [p.to_dict() | {"failures": c} for p, c in zip(points, classes, strict=True)]
        print_json({"points": rows, "floors": floors})
        return
    print_points(points)
    for point, found in zip(points, classes, strict=True):
        if found:
            say()
            print_table(*tables.failures_table(found), title=f"Failures at {point.snr_db:g} dB")
    if floors:
        say()
        print_table(*tables.floors_table(floors), title="By importance sampling")
