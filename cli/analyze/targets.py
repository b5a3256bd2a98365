"""``readchan analyze targets``"""

from typing import Annotated

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SeedOption,
    SetOption,
    WorkersOption,
    load,
    print_json,
    print_table,
)


def command(
    design: DesignArgument,
    snr: Annotated[float | None, typer.Option(metavar="DB", help="[default: the design's]")] = None,
    length: Annotated[
        int | None, typer.Option(min=2, help="Taps in a target. [default: the design's]")
    ] = None,
    largest: Annotated[int, typer.Option(help="The largest size of a tap.")] = 10,
    symmetric: Annotated[bool, typer.Option("--symmetric", help="Only symmetric targets.")] = False,
    best: Annotated[int, typer.Option(help="How many of the likely best to simulate.")] = 8,
    frames: Annotated[int, typer.Option(min=1, help="Sectors for each of those.")] = 256,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The integer targets with the lowest bit error rate."""
    from ...study.analyses.targets import search_targets

    loaded = load(design, overrides)
    snr_db, label = loaded.design_snr_db if snr is None else snr, loaded.channel.snr_label
    ranked = search_targets(
        loaded,
        snr_db=snr_db,
        length=length,
        largest=largest,
        symmetric=symmetric,
        best=best,
        frames=frames,
        seed=seed,
        workers=workers,
    )
    if json:
        print_json({"targets": ranked, "snr_db": snr_db, "snr_definition": label})
        return
    print_table(
        ("Target", "Predicted, uncoded", "Measured BER", "95% interval"),
        (
            (
                list(each.target),
                f"{each.predicted_ber:.2e}",
                f"{each.ber.value:.2e}",
                f"{each.ber.low:.2e} to {each.ber.high:.2e}",
            )
            for each in ranked
        ),
        title=f"{loaded.name} at {label} = {snr_db:g} dB",
    )
