"""``readchan simulate``"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..numerics.errors import CheckFailed, InputError
from .common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    note,
    parse_snr_list,
    print_json,
)
from .points import point_progress, print_points
from .progress import SETTING_UP, progress_bar


def command(
    design: DesignArgument,
    model: Annotated[
        Literal["golden", "fixed", "rtl", "board"],
        typer.Option(help="The view to run; or the emulator on the board at --port."),
    ] = "fixed",
    snr: Annotated[
        str | None,
        typer.Option(
            metavar="DB", help="8.5, or 8,8.5, or start:stop:step. [default: the design's]"
        ),
    ] = None,
    min_errors: Annotated[
        int | None,
        typer.Option(
            min=0, help="End a point at this many failed sectors; 0 sets no limit. [default: 100]"
        ),
    ] = None,
    max_frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="End a point at this many sectors. [default: a million, if no limit is given]",
        ),
    ] = None,
    max_seconds: Annotated[float | None, typer.Option(help="End a point after this time.")] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A curve for each value of a design key. Several give every combination.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Keep the counts here, and continue those it holds."),
    ] = None,
    capture: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Export the --max-frames sectors for `decode`: .csv, .txt, .npy, .float32, or as "
            "words .hex, .int8, .int16.",
        ),
    ] = None,
    capture_bits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --capture, the user bits as well.")
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    port: Annotated[
        str | None,
        typer.Option(help="The board's serial port, such as /dev/ttyUSB0; or sim, to simulate it."),
    ] = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Measure error rates. A point ends at the first limit met."""
    from ..fixed.coefficients import CoefficientMisfit
    from ..study.chain import Chain
    from ..study.design.idle_keys import Use
    from ..study.design.sweeps import swept_designs
    from ..study.results import Point
    from ..study.runner.emulated import in_integers
    from ..study.runner.session import Runner, limits_from, require_port
    from ..study.stages.traits import model_of

    require_port(model, port, scheduler)
    limits = limits_from(min_errors, max_frames, max_seconds)
    snrs = parse_snr_list(snr) if snr is not None else None
    # A capture may hold the design's words, whatever the model.
    use = Use(model=None if capture else model, given_snrs=bool(snrs))
    designs = swept_designs(design, overrides or (), sweep or (), use)
    if port:
        integer = [(keys, in_integers(swept)) for keys, swept in designs]
        if integer != designs:
            note('A board has channel.arithmetic = "integer". With that, --model fixed equals it.')
        designs = integer
    with progress_bar(SETTING_UP):  # A refusal should not come hours into a sweep.
        for _, swept in designs[1:]:
            Chain(swept, model=model_of(model)).warm_up()
    if capture or capture_bits:
        if not (capture and max_frames) or len(designs) * len(snrs or [0]) > 1:
            raise InputError("a capture needs --capture, --max-frames, one SNR and no --sweep")
        from ..files.output import require_distinct
        from ..study.captures import export_capture

        require_distinct([capture, capture_bits, out], [design])
        snr_db = snrs[0] if snrs else None
        export_capture(
            designs[0][1], capture, frames=max_frames, bits=capture_bits, snr_db=snr_db, seed=seed
        )
    points: dict[tuple[int, float], Point] = {}
    # A point whose coefficients do not fit does not keep a sweep from the others.
    misfits: list[str] = []
    try:
        with progress_bar(SETTING_UP) as update:
            show = point_progress(update)

            def progress(point: Point, fraction: float) -> None:
                points[place] = point
                show(point, fraction)

            with Runner(
                out=out,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                port=port,
                announce=lambda step: update(stage=step),
            ) as runner:
                runner.require_bitstream([swept for _, swept in designs[1:]])
                for index, (_, swept) in enumerate(designs):
                    for snr_db in snrs or [swept.design_snr_db]:
                        place = index, snr_db
                        try:
                            points[place] = runner.point(
                                swept, snr_db, limits, model=model, seed=seed
                            )
                        except CoefficientMisfit as error:
                            misfits.append(f"at {snr_db:g} dB, {error}")
        if misfits:
            others = f" ({len(misfits)} such points are left out)" if len(misfits) > 1 else ""
            raise InputError(misfits[0] + others)
    except (KeyboardInterrupt, InputError, CheckFailed) as error:
        if out and (isinstance(error, KeyboardInterrupt) or (port and points)):
            note(f"The counts so far are in {out}; the same command continues them.")
        raise
    finally:
        # Whatever ended the run, what was counted is shown.
        if json and points:
            rows = [
                point.to_dict() | {"sweep": designs[at][0]} for (at, _), point in points.items()
            ]
            print_json({"points": rows})
        elif points:
            print_points({(p.experiment.key, p.snr_db): p for p in points.values()}.values())
