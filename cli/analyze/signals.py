"""``readchan analyze signals``"""

from typing import Annotated

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SeedOption,
    SetOption,
    float_stages,
    labelled,
    load,
    print_json,
    print_table,
)


def command(
    design: DesignArgument,
    snr: Annotated[
        float | None, typer.Option(metavar="DB", help="The SNR. [default: the design's]")
    ] = None,
    frames: Annotated[
        int | None, typer.Option(help="Sectors to probe. [default: about 65,000 bits]")
    ] = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Range, saturation and error against golden of each fixed-point signal.

    With --json, their histograms too.
    """
    from ...study.quantization.probes import probe_signals
    from ...study.quantization.tables import probes_table
    from ...study.runner.plausibility import warn_of_formats

    loaded = load(design, overrides)
    snr_db = loaded.design_snr_db if snr is None else snr
    probes = probe_signals(loaded, snr_db, frames=frames, seed=seed)
    warn_of_formats(loaded)
    if json:
        print_json(
            {
                "snr_db": snr_db,
                "snr_definition": loaded.channel.snr_label,
                "signals": probes,
                "float_stages": float_stages(loaded),
            }
        )
    else:
        title = f"{labelled(loaded)} at {loaded.channel.snr_label} = {snr_db:g} dB"
        print_table(*probes_table(probes), title=title)
