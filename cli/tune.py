"""``readchan tune``"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    check_design_out,
    load,
    print_json,
    print_table,
    say,
)
from .points import count_progress
from .progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument,
    target_fer: Annotated[
        float, typer.Option(metavar="P", help="The sector failure rate to reach at the least SNR.")
    ] = 1e-3,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the tuned design here.")
    ] = None,
    model: Annotated[Literal["golden", "fixed"], typer.Option(help="The view to tune.")] = "fixed",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Leave this key as it is. May be repeated."),
    ] = None,
    min_errors: Annotated[
        int, typer.Option(min=16, max=10**6, help="Failed sectors for each point.")
    ] = 100,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Find the target gain, ADC range, scales and design SNR that suit a design's channel."""
    from ..study.tuning.job import tune

    loaded = load(design, overrides)
    check_design_out(out, design)
    with progress_bar(SETTING_UP) as update:
        result = tune(
            loaded,
            out,
            target_fer=target_fer,
            model=model,
            keep=keep or (),
            min_errors=min_errors,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=lambda stage: update(stage=stage),
            point_progress=count_progress(update),
        )
    gain = result.gain_db
    if json:
        print_json(
            {
                "keys": result.keys,
                "gain_db": gain and gain.value,
                "gain_interval_db": gain and [gain.low, gain.high],
                "snr_db": result.snr_db.value,
                "snr_interval_db": [result.snr_db.low, result.snr_db.high],
                "target_fer": target_fer,
                "model": model,
                "files": [out] if out else [],
            }
        )
        return
    print_table(
        ("key", "given", "found"), [(k, result.given[k], v) for k, v in result.keys.items()]
    )
    say("\n" + "\n".join(result.verdict))
    if out:
        say(f"Design: {out}")
