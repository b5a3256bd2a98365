"""``readchan emulate``"""

from pathlib import Path
from typing import Annotated

import typer

from .common import (
    DesignArgument,
    JsonOption,
    SetOption,
    load,
    print_json,
    print_table,
    say,
)
from .progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument,
    board: Annotated[
        str, typer.Option(metavar="NAME", help="ulx3s, ecpix5, arty-a7, or a plug-in's.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("board"),
    clock_mhz: Annotated[
        float | None, typer.Option(help="The most that the PLL is to make. [default: the board's]")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the placement.")] = 1,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Build the read-channel emulator for an FPGA board."""
    from ..study.rtl.emulation import emulate

    loaded = load(design, overrides, model="board")
    with progress_bar(SETTING_UP) as update:
        result = emulate(
            loaded,
            board,
            out,
            clock_mhz=clock_mhz,
            seed=seed,
            progress=lambda step: update(stage=step),
        )
    if json:
        print_json(vars(result) | {"files": [str(path) for path in result.files]})
        return
    rows = [
        ("instances", result.instances),
        ("LUTs", f"{result.luts:,}"),
        ("flip-flops", f"{result.flip_flops:,}"),
        ("block RAMs", f"{result.brams:g}"),
        ("multipliers", result.dsps),
        ("clock, MHz", f"{result.clock_mhz:g}"),
    ]
    if result.fmax_mhz:
        rows.append(("highest clock, MHz", f"{result.fmax_mhz:.1f}"))
    if result.megabits_per_second:
        rows.append((f"user Mb/s at {result.snr_db:g} dB", f"{result.megabits_per_second:g}"))
        rows.append(("sectors a day", f"{result.sectors_per_day:.3g}"))
    stage = "routed on" if result.is_built else "synthesized by Yosys for"
    print_table(("", "count"), rows, title=f"{loaded.name} emulator, {stage} {result.device}")
    say("\n" + "\n".join(map(str, result.files)))
    if not result.is_built:
        say("\nNot built here: its timing is unchecked. The build script runs Vivado.")
