"""``readchan analyze correlation``"""

from typing import Annotated

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SeedOption,
    SetOption,
    load,
    print_json,
    print_table,
    say,
)


def command(
    design: DesignArgument,
    snr: Annotated[float | None, typer.Option(metavar="DB", help="[default: the design's]")] = None,
    lags: Annotated[int, typer.Option(min=1, max=100, help="The longest lag, in bits.")] = 10,
    frames: Annotated[int, typer.Option(min=1, max=1024, help="Sectors to simulate.")] = 64,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The autocorrelation of the detector's LLRs, and the best windows for improved BP."""
    from ...study.analyses.correlation import llr_correlation

    loaded = load(design, overrides)
    found = llr_correlation(loaded, snr, lags=lags, frames=frames, seed=seed)
    if json:
        print_json(vars(found))
        return
    print_table(
        ("lag", "autocorrelation"),
        ((lag, f"{value:.4f}") for lag, value in enumerate(found.autocorrelation)),
        title=f"{loaded.name} at {found.snr_definition} = {found.snr_db:g} dB",
    )
    say()
    print_table(
        ("decoder.window", "decoder.before", "share of ΣR² covered"),
        ((each.window, each.before, f"{each.covered:.0%}") for each in found.windows),
    )
