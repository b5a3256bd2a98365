"""``readchan bench``"""

from pathlib import Path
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
    note,
    print_json,
    print_table,
)
from .progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument = DEFAULT_DESIGN,
    snr: Annotated[
        float | None, typer.Option(metavar="DB", help="[default: the saved run's, or the design's]")
    ] = None,
    seconds: Annotated[float, typer.Option(help="Time spent on each block.")] = 0.5,
    peers: Annotated[
        bool, typer.Option(help="Time the ldpc and komm packages too, if installed.")
    ] = True,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Compare with a run that was saved from --json."),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(help="With --against, fail if a block loses this share of its speed."),
    ] = 0.15,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> int:
    """Time each kernel and the whole chain on one core."""
    from ..numerics.errors import require_range
    from ..study.analyses.benchmarks import Speed, bench
    from ..study.analyses.slowdowns import Change, Setting, design_digest, read_saved_run
    from ..study.chain import Chain
    from ..study.reports.environment import processor

    require_range("--tolerance", tolerance, 0, 1)
    loaded, saved = load(design, overrides), read_saved_run(against) if against else None

    def change(speed: Speed) -> Change | None:
        return saved.change(speed, tolerance) if saved else None

    with progress_bar(SETTING_UP) as update:
        system = Chain(
            loaded, model="golden", snr_db=saved.snr_db if saved and snr is None else snr
        )
        speeds = bench(
            loaded,
            snr_db=system.snr_db,
            seconds=seconds,
            peers=peers,
            progress=lambda step: update(stage=step),
            seems_slow=lambda speed: bool((found := change(speed)) and found.is_slowdown),
        )
    setting = Setting(
        design_digest=design_digest(loaded), snr_db=system.snr_db, processor=processor()
    )
    changes = list(map(change, speeds))
    if json:
        print_json(
            {
                "speeds": speeds,
                "changes": list(filter(None, changes)),
                "float_stages": float_stages(loaded),
                "snr_definition": system.snr_definition,
                **setting.model_dump(),
            }
        )
    else:
        noise = f"{system.snr_definition} = {system.snr_db:g} dB"
        columns = ("block", "model", "channel Mb/s", "speed over saved")[: 4 if saved else 3]
        rows = (
            (s.block, s.model, f"{s.megabits_per_second:,.2f}", f"{c.ratio:.2f}" if c else "-")
            for s, c in zip(speeds, changes, strict=True)
        )
        title = f"{labelled(loaded)} at {noise}, on {setting.processor}"
        print_table(columns, (row[: len(columns)] for row in rows), title=title)
    for caveat in saved.caveats(setting, speeds) if saved else ():
        note(f"readchan: warning: {against} {caveat}")
    slower = [each for each in changes if each and each.is_slowdown]
    for each in slower:
        note(f"{each.block} ({each.model}) runs at {each.ratio:.2f} of its saved speed.")
    return int(bool(slower))
