"""``readchan analyze degrees``"""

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
from .options import DesignOutOption, MaxDegreeOption, MinDegreeOption, SamplesOption


def command(
    design: DesignArgument,
    min_degree: MinDegreeOption = 2,
    max_degree: MaxDegreeOption = 10,
    samples: SamplesOption = None,
    out: DesignOutOption = None,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """The bit degrees of least threshold on this channel, at the code's size and rate."""
    from ...files.output import write_atomically
    from ...study.analyses.code_design.improvement import better_degrees
    from ...study.analyses.code_design.thresholds import asymptotic_exit_chart, decoding_threshold

    check_plot(plot)
    loaded = load(design, overrides)
    with progress_bar("Fitting degrees to the detector's curve") as update:
        improved, exit_db = better_degrees(
            loaded, min_degree=min_degree, max_degree=max_degree, samples=samples, seed=seed
        )
        update(stage="Checking them by density evolution")
        found = decoding_threshold(improved, samples=samples, seed=seed)
    if out:
        write_atomically(out, improved.to_toml())
    if plot:
        from ...study.reports.analysis_plots import plot_chart

        chart = asymptotic_exit_chart(improved, exit_db, samples=samples, seed=seed)
        plot_chart(chart, plot, f"{loaded.name} at {found.snr_definition} = {exit_db:.2f} dB")
    code = improved.to_dict()["code"]
    if json:
        print_json({**vars(found), "exit_snr_db": exit_db, "code": code})
        return
    say(f"bit_degrees = {code['bit_degrees']}")
    say(
        f"threshold {found.snr_definition} = {found.snr_db:.3f} dB at rate {found.rate:.4g} by "
        f"density evolution; {exit_db:.3f} dB by the EXIT chart"
    )
