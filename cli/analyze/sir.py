"""``readchan analyze sir``"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    PlotOption,
    SeedOption,
    SetOption,
    check_plot,
    load,
    print_json,
    say,
)
from .options import SamplesOption

if TYPE_CHECKING:
    from ...study.results import Estimate

_NAMES = {"exact": "information rate", "lower": "lower bound", "upper": "upper bound"}
_PLOTTED_OFFSETS_DB = (-4, -3, -2, -1, 0, 1, 2, 3)
_PLOTTED_SAMPLES = 1 << 17


def command(
    design: DesignArgument,
    rate: Annotated[float | None, typer.Option(metavar="R", help="[default: the code's]")] = None,
    snr: Annotated[
        float | None, typer.Option(metavar="DB", help="Give the information rate at this SNR.")
    ] = None,
    strip_rows: Annotated[
        int | None, typer.Option(min=1, help="Tracks that the 2-D bounds model. [default: 3]")
    ] = None,
    samples: SamplesOption = None,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The SNR at which the symmetric information rate reaches a code rate."""
    from ...study.analyses.code_design.rates import information_rate, rate_limit, rate_or_codes

    check_plot(plot)
    loaded = load(design, overrides)
    rate, label = rate_or_codes(loaded, rate), loaded.channel.snr_label
    effort: dict[str, Any] = {"samples": samples, "strip_rows": strip_rows, "seed": seed}
    result: dict[str, Any] = {"rate": rate, "snr_definition": label}
    if snr is None:
        limit = rate_limit(loaded, rate, **effort)
        enough, needed = limit.sufficient_db, limit.necessary_db
        snr = enough.value
        result |= {"interval_db": [enough.low, enough.high], "exact": enough == needed}
        result["necessary_snr_db"] = needed and needed.value
        verb = "needs" if enough == needed else "needs at most"
        lines = [f"rate {rate:.4g} {verb} {label} = {_shown(enough, 3)} dB"]
        if needed and needed != enough:
            lines.append(f"and at least {_shown(needed, 3)} dB")
    else:
        found = information_rate(loaded, snr, rate, **effort)
        result["bits_per_bit"] = found
        lines = [f"at {label} = {snr:g} dB, reckoned for rate {rate:.4g}"]
        lines += [f"{_NAMES[side]}: {_shown(bits, 4)}" for side, bits in found.items()]
    if plot:
        from ...study.reports.analysis_plots import plot_curves

        snrs = [snr + offset for offset in _PLOTTED_OFFSETS_DB]
        effort["samples"] = _PLOTTED_SAMPLES
        points = [information_rate(loaded, at, rate, **effort) for at in snrs]
        curves = {_NAMES[side]: (snrs, [each[side].value for each in points]) for side in points[0]}
        labels = f"SNR = {label} at rate {rate:.4g}, in dB", "Bits for each written bit"
        plot_curves(curves, plot, title=loaded.name, labels=labels, level=rate)
    if json:
        print_json({"snr_db": snr, **result})
    else:
        say(f"{loaded.name}: " + "\n".join(lines))


def _shown(estimate: "Estimate", places: int) -> str:
    return f"{estimate.value:.{places}f} ± {estimate.high - estimate.value:.{places}f}"
