"""``readchan analyze loss``"""

from pathlib import Path
from typing import Annotated

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    float_stages,
    labelled,
    load,
    print_json,
    print_table,
)
from ..points import point_progress
from ..progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument,
    target_fer: Annotated[
        float, typer.Option(metavar="P", help="The sector failure rate at which loss is measured.")
    ] = 1e-2,
    min_errors: Annotated[
        int, typer.Option(min=16, max=10**9, help="Failed sectors for each point.")
    ] = 200,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Keep the counts here, and continue those it holds."),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Quantization loss in dB, by stage; and apart from it, the algorithms' own loss."""
    from ...study.quantization.breakdown import loss_breakdown
    from ...study.quantization.tables import breakdown_table
    from ...study.runner import Runner

    loaded = load(design, overrides)
    with (
        progress_bar(SETTING_UP) as update,
        Runner(
            out=out, workers=workers, scheduler=scheduler, progress=point_progress(update)
        ) as runner,
    ):
        parts = loss_breakdown(runner, loaded, target_fer, min_errors=min_errors, seed=seed)
    if json:
        whole = parts[0].db
        print_json(
            {
                "target_fer": target_fer,
                "loss_db": whole and whole.value,
                "loss_interval_db": whole and [whole.low, whole.high],
                "breakdown": parts,
                "float_stages": float_stages(loaded),
            }
        )
    else:
        title = f"{labelled(loaded)} at a failure rate of {target_fer:g}"
        print_table(*breakdown_table(parts), title=title)
