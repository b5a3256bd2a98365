"""``readchan quantize``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    check_design_out,
    float_stages,
    labelled,
    load,
    note,
    print_json,
    print_table,
    say,
)
from .points import count_progress
from .progress import SETTING_UP, progress_bar

if TYPE_CHECKING:
    from ..study.quantization.result import Quantization


def command(
    design: DesignArgument,
    target_fer: Annotated[
        float, typer.Option(metavar="P", help="The sector failure rate at which loss is measured.")
    ] = 1e-3,
    max_loss_db: Annotated[
        float, typer.Option(metavar="DB", help="The budget, against golden on DESIGN as it is.")
    ] = 0.1,
    floor_snr: Annotated[
        float | None, typer.Option(metavar="DB", help="The SNR at which --floor-fer holds.")
    ] = None,
    floor_fer: Annotated[
        float | None,
        typer.Option(metavar="P", help="The most often that the winner may fail there."),
    ] = None,
    corner: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEYS",
            help="A further channel that the words must suit, as in 'channel.user_density=1.3 "
            "snr=9.6', where snr replaces --floor-snr. May be repeated.",
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to fill, or to resume.")
    ] = Path("quantized"),
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY",
            help="Leave a key or a section as it is, as in fixed.adc or decoder. May be repeated.",
        ),
    ] = None,
    min_errors: Annotated[
        int | None,
        typer.Option(
            min=16,
            max=10**6,
            help="Failed sectors for each point. [default: 200 to 5000, to suit the budget]",
        ),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> int:
    """Find the cheapest word lengths within a loss budget; writes design.toml and report.html."""
    from ..study.quantization.job import quantize

    loaded, result_file = load(design, overrides), out / "design.toml"
    check_design_out(result_file, design)
    try:
        with progress_bar(SETTING_UP) as update:
            result = quantize(
                loaded,
                out,
                target_fer=target_fer,
                max_loss_db=max_loss_db,
                floor_snr_db=floor_snr,
                floor_fer=floor_fer,
                corners=corner or (),
                keep=keep or (),
                min_errors=min_errors,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                progress=lambda stage: update(stage=stage),
                point_progress=count_progress(update),
            )
    except KeyboardInterrupt:
        note(f"The counts so far are in {out}; the same command resumes the search.")
        raise
    for warning in result.warnings:
        note(f"readchan: warning: {warning}")
    if json:
        print_json(_fields(result))
    else:
        _print(result)
    if not result.met:
        note(f"readchan: the limits were not met; {result_file} is the best design found")
    return int(not result.met)


def _fields(result: "Quantization") -> dict[str, Any]:
    from ..study.quantization.settings import settings_of

    loss, floor = result.loss, result.floor
    same = "cost", "reference_cost", "one_bit_less", "front", "widths", "breakdown"
    return {
        "formats": result.formats,
        "settings": settings_of(result.design),
        "float_stages": float_stages(result.design),
        "target_fer": loss.target_fer,
        "max_loss_db": result.max_loss_db,
        "met": result.met,
        "loss_db": loss.db.value,
        "loss_interval_db": [loss.db.low, loss.db.high],
        "golden_snr_db": loss.golden.snr_db.value,
        "fixed_snr_db": loss.fixed.snr_db.value,
        "screening_fer": result.screening_fer,
        **{name: getattr(result, name) for name in same},
        "floor": floor and floor.to_dict(),
        "corners": [
            {
                "label": each.label,
                "loss_db": each.loss.db,
                "golden_snr_db": each.loss.golden.snr_db.value,
                "floor": each.floor and each.floor.to_dict(),
                "floor_fer": each.floor_fer,
            }
            for each in result.corners
        ],
        "warnings": result.warnings,
        "files": result.files,
    }


def _print(result: "Quantization") -> None:
    from ..study.quantization import tables
    from ..study.quantization.report import whole_verdict

    for table in (
        tables.settings_table(result.reference, result.design),
        tables.cost_table(result.reference_cost, result.cost),
        *[tables.corners_table(result.corners)] * (len(result.corners) > 1),
    ):
        print_table(*table)
        say()
    say("\n".join(whole_verdict(result)))
    if float_stages(result.design):
        say(f"This is the loss of {labelled(result.design)}.")
    say(f"Design: {result.files[0]}")
    say(f"Report: {result.files[1]}")
