"""``readchan analyze exit``"""

from typing import Annotated, Any

import typer

from ...numerics.errors import InputError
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
from .options import AsDesignedOption, SamplesOption


def command(
    design: DesignArgument,
    snr: Annotated[float | None, typer.Option(metavar="DB", help="[default: the design's]")] = None,
    asymptotic: Annotated[
        bool,
        typer.Option(
            "--asymptotic", help="Chart the ensemble's bits against its checks, without bands."
        ),
    ] = False,
    frames: Annotated[
        int | None, typer.Option(help="Sectors for each point of a band. [default: 100]")
    ] = None,
    as_designed: AsDesignedOption = False,
    samples: SamplesOption = None,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The EXIT chart of detector and decoder, with the bands that single sectors scatter in."""
    from ...golden.analysis.exit_charts import AsymptoticChart, FiniteChart
    from ...study.analyses.code_design.thresholds import asymptotic_exit_chart, finite_exit_chart

    check_plot(plot)
    if (frames if asymptotic else samples) is not None:
        raise InputError("--samples goes with --asymptotic, and --frames without it")
    loaded = load(design, overrides)
    snr, label = loaded.design_snr_db if snr is None else snr, loaded.channel.snr_label
    chart: AsymptoticChart | FiniteChart
    result: dict[str, Any]
    if asymptotic:
        chart = asymptotic_exit_chart(
            loaded, snr, as_designed=as_designed, samples=samples, seed=seed
        )
        result = {"open": chart.is_open}
    else:
        chart = finite_exit_chart(
            loaded,
            snr,
            as_designed=as_designed,
            frames=100 if frames is None else frames,
            seed=seed,
        )
        result = {"open": chart.is_open, "area": chart.area, "clearance": chart.clearance}
    verdict = "open" if chart.is_open else "closed"
    if isinstance(chart, FiniteChart) and chart.is_open:
        verdict += (
            f", with area {chart.area:.4f}; the bands stay apart up to ±{chart.clearance:.1f}σ"
        )
    title = f"{loaded.name} at {label} = {snr:g} dB"
    if plot:
        from ...study.reports.analysis_plots import plot_chart

        plot_chart(chart, plot, title)
    if json:
        print_json({"snr_db": snr, "snr_definition": label, **result, **chart._asdict()})
    else:
        say(f"{title}: the tunnel is {verdict}")
