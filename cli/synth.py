"""``readchan synth``"""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..numerics.errors import InputError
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

if TYPE_CHECKING:
    from ..study.design import Design


def command(
    design: DesignArgument,
    core: Annotated[
        str, typer.Option(metavar="NAME", help="ldpc, bcjr, sova, fir, encoder or channel.")
    ] = "ldpc",
    family: Annotated[
        Literal["xc7", "ecp5"] | None, typer.Option(help="[default: xc7, or ecp5 with --route]")
    ] = None,
    route: Annotated[
        bool, typer.Option("--route", help="Place and route, for ECP5 timing.")
    ] = False,
    device: Annotated[
        str | None, typer.Option(help="LFE5U-25F, LFE5U-45F or LFE5U-85F. [default: LFE5U-85F]")
    ] = None,
    speed_grade: Annotated[
        int | None, typer.Option(help="6, 7 or 8, the fastest. [default: 8]")
    ] = None,
    clock_mhz: Annotated[
        float | None, typer.Option(help="The clock that routing aims for. [default: 100]")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Seed of the placement. [default: 1]")] = None,
    estimate: Annotated[
        bool,
        typer.Option("--estimate", help="Ask the cost model of `quantize`, not Yosys; for xc7."),
    ] = False,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Area from Yosys, and routed ECP5 timing from nextpnr."""
    from ..cosim.synthesis import Routing
    from ..study.rtl import synthesize

    options = {"device": device, "speed_grade": speed_grade, "clock_mhz": clock_mhz, "seed": seed}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if given and not route:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} is for routing; add --route")
    loaded = load(design, overrides, cores=[core] if core else ())
    if estimate:
        if route or family == "ecp5":
            raise InputError("--estimate is for xc7 alone; leave out --route and --family")
        _print_estimate(loaded, core, json)
        return
    with progress_bar(SETTING_UP) as update:
        result = synthesize(
            loaded,
            core,
            family=family or ("ecp5" if route else "xc7"),
            routing=Routing(**given) if route else None,
            progress=lambda step: update(stage=step),
        )
    if json:
        print_json({"core": core, **vars(result)})
        return
    block = "36" if result.family == "xc7" else "18"
    rows = [
        ("LUTs", f"{result.luts:,}"),
        ("of them memory", f"{result.lut_ram:,}"),
        ("flip-flops", f"{result.flip_flops:,}"),
        (f"{block}-kbit block RAMs", f"{result.brams:g}"),
        ("multipliers", result.dsps),
    ]
    if result.cycles_per_iteration:
        rows.append(("cycles per iteration", result.cycles_per_iteration))
    if result.fmax_mhz:
        rows.append(("highest clock, MHz", f"{result.fmax_mhz:.1f}"))
    stage = f"routed on {result.device}" if result.device else f"synthesized for {result.family}"
    print_table(("", "count"), rows, title=f"{loaded.name} {core}, {stage}")
    say(f"\nTools: {'; '.join(result.tools)}\nLogs: {result.logs}")


def _print_estimate(design: "Design", core: str, json: bool) -> None:
    from ..study.quantization.cost import estimate_cost

    cost = estimate_cost(design, core)
    if json:
        print_json({"core": core, "family": "xc7", "estimated": True, **vars(cost)})
        return
    names = "LUTs", "of them memory", "memory bits"
    rows = [(name, f"{count:,}") for name, count in zip(names, vars(cost).values(), strict=True)]
    print_table(("", "count"), rows, title=f"{design.name} {core}, estimated for xc7")
