"""``readchan verify``"""

from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from ..numerics.errors import InputError
from .checks import print_checks, report_mismatches
from .common import (
    JsonOption,
    SeedOption,
    SetOption,
    load,
    note,
    parse_snr_list,
    print_json,
)
from .progress import SETTING_UP, progress_bar


def command(
    design: Annotated[
        str | None,
        typer.Argument(metavar="DESIGN", help="A design file or a preset; optional with --replay."),
    ] = None,
    core: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ldpc, bcjr, sova, fir, encoder or channel. May be repeated. "
            "[default: those of the first three that the design has]",
        ),
    ] = None,
    sim: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="verilator or icarus (cocotb), verilated (C++, for many sectors) or amaranth. "
            "May be repeated.",
        ),
    ] = None,
    frames: Annotated[
        int | None, typer.Option(min=1, help="Sectors at each SNR. [default: 4]")
    ] = None,
    snr: Annotated[
        str | None,
        typer.Option(
            metavar="DB", help="8.5, or 8,8.5, or start:stop:step. [default: the design's]"
        ),
    ] = None,
    corner_cases: Annotated[
        bool, typer.Option("--corner-cases", help="Add all-zero, full-scale and tied sectors.")
    ] = False,
    rtl: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.v", help="Check this Verilog instead. May be repeated."),
    ] = None,
    top: Annotated[
        str | None, typer.Option(metavar="MODULE", help="The top module of --rtl.")
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="RESULTS.csv", help="Run the failed sectors that this file lists."),
    ] = None,
    waveform: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.vcd", help="Where a mismatch is recorded. [default: mismatch_CORE.vcd]"
        ),
    ] = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> int:
    """Compare every output of the RTL with the fixed model's."""
    from ..cosim.simulators.checking import why_unavailable
    from ..cosim.tools import ToolError
    from ..files.output import marked
    from ..study import rtl as cores
    from ..study.rtl.cores import MAIN_CORES
    from ..study.rtl.verification import default_simulator

    if not design and (overrides or not replay):
        raise InputError("name a design, as in `readchan verify pmr-512 --core ldpc`")
    if rtl and len(core or ()) != 1:
        raise InputError("--rtl needs one --core, to tell which core the Verilog stands for")
    if top and not rtl:
        raise InputError("--top names a module of --rtl; give that too")
    if replay and (snr or corner_cases or frames or seed):
        raise InputError(
            "--replay takes its sectors from the file; leave out --snr, --frames, --seed and "
            "--corner-cases"
        )
    loaded = load(design, overrides, cores=core or MAIN_CORES) if design else None
    snrs = parse_snr_list(snr) if snr is not None else None
    simulators = [*dict.fromkeys(sim or [default_simulator()])]
    for simulator in simulators:
        if reason := why_unavailable(simulator):
            raise ToolError(reason)
    if simulators == ["amaranth"] and not sim:
        note("No Verilog simulator was found, so Amaranth's own is used; see `readchan doctor`.")
    names: list[str | None] = [*dict.fromkeys(core or ())]
    if loaded and not replay:
        names = names or [*cores.core_names(loaded, MAIN_CORES)]

    checks = []
    with progress_bar(SETTING_UP) as update:
        for simulator, name in product(simulators, names or [None]):
            vcd = waveform or Path(f"mismatch_{name or 'replay'}.vcd")
            vcd = marked(vcd, name) if waveform and name and len(names) > 1 else vcd
            shared: dict[str, Any] = {
                "simulator": simulator,
                "rtl": rtl or (),
                "top": top,
                "waveform": marked(vcd, simulator) if len(simulators) > 1 else vcd,
                "progress": lambda step: update(stage=step),
            }
            if replay:
                checks += cores.replay(replay, name, design=loaded, **shared)
            elif loaded and name:
                checks.append(
                    cores.verify(
                        loaded,
                        name,
                        frames=frames or 4,
                        snr_db=snrs,
                        seed=seed,
                        corner_cases=corner_cases,
                        **shared,
                    )
                )
    if json:
        print_json({"checks": checks})
    else:
        print_checks(checks)
    return report_mismatches(checks)
