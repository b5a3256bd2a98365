"""``readchan analyze messages``"""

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
    check_design_out,
    load,
    print_json,
    print_table,
    say,
)
from ..progress import progress_bar

_DESIGN_FER = 2e-3


def command(
    design: DesignArgument,
    bits: Annotated[int, typer.Option(min=2, max=5, help="Of a message, with its sign.")] = 3,
    snr: Annotated[
        float | None,
        typer.Option(metavar="DB", help="[default: where 0.2% of the design's sectors fail]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the design with these messages.")
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Design non-uniform messages from the densities that the decoder meets."""
    from ...files.output import write_atomically
    from ...study.analyses.loss import required_snr
    from ...study.quantization.messages import design_messages, require_messages, with_messages
    from ...study.runner import Runner

    loaded = load(design, overrides)
    require_messages(loaded)
    check_design_out(out, design)
    with (
        progress_bar("Designing messages"),
        Runner(workers=workers, scheduler=scheduler, check_formats=False) as runner,
    ):
        if snr is None:
            found = required_snr(runner, loaded, _DESIGN_FER, min_errors=32, seed=seed)
            snr = round(found.snr_db.value, 2)
        tables = design_messages(runner, loaded, bits, snr, seed=seed)
    keys = tables.keys(loaded.fixed.posterior)
    if out:
        write_atomically(out, with_messages(loaded, tables).to_toml())
    if json:
        print_json({"snr_db": snr, **vars(tables), "keys": keys, "files": [out] if out else []})
        return
    rows = zip(range(len(tables.levels)), (0, *tables.thresholds), tables.levels, strict=True)
    print_table(
        ("size", "least magnitude from", "adds"),
        [(size, f"{least:.2f}", f"{level:.2f}") for size, least, level in rows],
        title=f"Messages of {bits} bits for {loaded.name} at {snr:g} dB, in LLR units",
    )
    say("\n" + "\n".join(f"{key} = {value}" for key, value in keys.items()))
    if out:
        say(f"Design: {out}")
