"""``readchan analyze threshold``"""

from typing import Annotated, Any, Literal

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
from ..progress import progress_bar
from .options import AsDesignedOption, SamplesOption

_METHODS = {
    "density-evolution": "density evolution",
    "exit": "the EXIT chart",
    "protograph": "protograph EXIT",
}


def command(
    design: DesignArgument,
    method: Annotated[
        Literal["density-evolution", "exit", "protograph"] | None,
        typer.Option(
            help="[default: protograph for protographs and for punctured or coupled codes, and "
            "otherwise density-evolution]"
        ),
    ] = None,
    as_designed: AsDesignedOption = False,
    samples: SamplesOption = None,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The least SNR at which infinitely long codes of this kind decode."""
    from ...study.analyses.code_design.thresholds import decoding_threshold, error_courses
    from ...study.stages.traits import Trait

    check_plot(plot)
    loaded = load(design, overrides)
    if plot and loaded.code and Trait.BINARY_CODE not in loaded.code.gives:
        raise InputError("only a binary code's threshold has a plot; leave --plot out")
    effort: dict[str, Any] = {"as_designed": as_designed, "samples": samples, "seed": seed}
    with progress_bar("Searching for the threshold"):
        found = decoding_threshold(loaded, method, **effort)
        courses = error_courses(loaded, found, **effort) if plot else {}
    if plot:
        from ...study.reports.analysis_plots import plot_curves

        curves = {
            f"{found.snr_definition} = {snr_db:.2f} dB": (range(1, len(course) + 1), course)
            for snr_db, course in courses.items()
        }
        evolved = found.method == "density-evolution"
        labels = "Iteration", "Error rate of messages" if evolved else "Missing information"
        plot_curves(curves, plot, title=loaded.name, labels=labels, log_y=True)
    if json:
        print_json(vars(found))
        return
    sigma = f" (σ = {found.sigma:.4f})" if found.sigma else ""
    say(
        f"{loaded.name}: {found.snr_definition} = {found.snr_db:.3f} dB{sigma} at rate "
        f"{found.rate:.4g}, by {_METHODS[found.method]}"
    )
