"""``readchan generate``"""

from pathlib import Path
from typing import Annotated

import typer

from .common import DesignArgument, JsonOption, SetOption, load, print_json, say
from .progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument,
    core: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ldpc, bcjr, sova, fir, encoder or channel. May be repeated. "
            "[default: those of the first three that the design has]",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path("rtl"),
    name: Annotated[
        str, typer.Option(metavar="PREFIX", help="Begins every module's and file's name.")
    ] = "readchan",
    frames: Annotated[int, typer.Option(min=1, max=1000, help="Sectors in the test vectors.")] = 3,
    clock_mhz: Annotated[float, typer.Option(help="The clock in the constraint files.")] = 100.0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Write Verilog with its C model, data sheet, vectors and benches."""
    from ..study.rtl import build_core, core_names, generate
    from ..study.rtl.cores import MAIN_CORES
    from ..study.runner.plausibility import warn_of_weak_messages

    loaded = load(design, overrides, cores=core or MAIN_CORES)
    names = list(dict.fromkeys(core or core_names(loaded, MAIN_CORES)))
    for each in names:
        build_core(loaded, each)  # so that a refusal leaves nothing half written
    if {"ldpc", "channel"} & {*names}:
        warn_of_weak_messages(loaded)
    files = []
    with progress_bar(SETTING_UP) as update:
        for each in names:
            files += generate(
                loaded,
                each,
                out,
                name=name,
                frames=frames,
                clock_mhz=clock_mhz,
                progress=lambda step: update(stage=step),
            )
    if json:
        print_json({"files": files})
    else:
        say("\n".join(map(str, files)))
