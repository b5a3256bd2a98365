"""``readchan analyze microscopic``"""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    load,
    parse_snr_list,
    print_json,
    print_table,
    say,
)
from ..progress import SETTING_UP, progress_bar

if TYPE_CHECKING:
    from ...study.floors.microscopic import MicroscopicEstimate


def command(
    design: DesignArgument,
    snr: Annotated[str, typer.Option(metavar="DB", help="8.5, or 8,8.5, or start:stop:step.")],
    frames: Annotated[int, typer.Option(help="Sectors to simulate at each SNR.")] = 20_000,
    order: Annotated[int, typer.Option(help="Of the Markov chain for an event's weight.")] = 3,
    model: Annotated[Literal["golden", "fixed"], typer.Option(help="The view to run.")] = "fixed",
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """An estimate of a Reed–Solomon design's failure rate, from its error events."""
    from ...study.floors.microscopic import microscopic_estimate
    from ...study.runner import Runner

    loaded, snrs, points = load(design, overrides), parse_snr_list(snr), []
    with progress_bar(SETTING_UP) as update, Runner(workers=workers, scheduler=scheduler) as runner:
        for snr_db in snrs:
            update(stage=f"Counting error events at {snr_db:g} dB")
            points.append(
                microscopic_estimate(
                    runner, loaded, snr_db, frames=frames, order=order, model=model, seed=seed
                )
            )
    if json:
        print_json({"estimates": points})
        return
    print_table(
        (f"{points[0].snr_definition}, dB", "sectors", "failed", "estimated FER", "95% interval"),
        map(_row, points),
        title=f"{loaded.name}, {model}: estimates by the microscopic method, not counts",
    )
    say("The intervals hold the sampling error, and not that of the model.")
    if any(point.lower_bound_only for point in points):
        say("≥ marks a conjectured lower bound: rare, large failures of the inner code go unseen.")


def _row(point: "MicroscopicEstimate") -> tuple[str, ...]:
    rate = point.estimated_fer
    return (
        f"{point.snr_db:g}",
        f"{point.frames:,}",
        f"{point.frame_errors:,}",
        f"{'≥ ' * point.lower_bound_only}{rate.value:.2e}",
        f"{rate.low:.1e} to {rate.high:.1e}",
    )
