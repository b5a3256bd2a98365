"""``readchan analyze weights``"""

from ..common import (
    DesignArgument,
    JsonOption,
    PlotOption,
    SetOption,
    check_plot,
    load,
    print_json,
    say,
)


def command(
    design: DesignArgument,
    plot: PlotOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The ensemble's weight spectrum, and its typical minimum distance over the length."""
    from ...study.analyses.code_design.spectra import weight_spectrum

    check_plot(plot)
    loaded = load(design, overrides)
    found = weight_spectrum(loaded)
    if plot:
        from ...study.reports.analysis_plots import plot_curves

        near = found.weights <= 1.3 * found.gilbert_varshamov_ratio
        curves = {
            "this ensemble": (found.weights[near], found.growth_rates[near]),
            "random codes": (found.weights[near], found.random_growth_rates[near]),
        }
        labels = "Relative weight δ", "Growth rate r(δ), in nats"
        plot_curves(curves, plot, title=loaded.name, labels=labels, level=0)
    if json:
        print_json(vars(found))
        return
    ratio = f"{found.distance_ratio:.3g}" if found.distance_ratio else "none"
    say(f"{loaded.name}: rate {found.rate:.4g}")
    say(f"typical minimum distance ratio: {ratio}")
    say(f"that of random codes (Gilbert–Varshamov): {found.gilbert_varshamov_ratio:.3g}")
