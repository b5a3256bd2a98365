"""``readchan bench``"""

from typing import Annotated

import typer

from .common import (
    DEFAULT_DESIGN,
    DesignArgument,
    JsonOption,
    SetOption,
    float_stages,
    labelled,
    load,
    print_json,
    print_table,
)
from .progress import progress_bar


def command(
    design: DesignArgument = DEFAULT_DESIGN,
    snr: Annotated[float | None, typer.Option(metavar="DB", help="[default: the design's]")] = None,
    seconds: Annotated[float, typer.Option(help="Time spent on each block.")] = 0.5,
    peers: Annotated[
        bool, typer.Option(help="Time the ldpc and komm packages too, if installed.")
    ] = True,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Time each kernel and the whole chain on one core."""
    from ..study.analyses.benchmarks import bench
    from ..study.chain import Chain
    from ..study.reports.environment import processor

    loaded = load(design, overrides)
    system = Chain(loaded, snr_db=snr)
    with progress_bar("Compiling") as update:
        speeds = bench(
            loaded,
            snr_db=snr,
            seconds=seconds,
            peers=peers,
            progress=lambda step: update(stage=step),
        )
    if json:
        where = {"snr_db": system.snr_db, "snr_definition": system.snr_definition}
        print_json(
            {
                "speeds": speeds,
                "processor": processor(),
                "float_stages": float_stages(loaded),
                **where,
            }
        )
        return
    noise = f"{system.snr_definition} = {system.snr_db:g} dB"
    print_table(
        ("block", "model", "channel Mb/s"),
        [(speed.block, speed.model, f"{speed.megabits_per_second:,.2f}") for speed in speeds],
        title=f"{labelled(loaded)} at {noise}, on {processor()}",
    )
