"""``readchan reproduce``"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import (
    JsonOption,
    SchedulerOption,
    SeedOption,
    WorkersOption,
    print_json,
    print_table,
    say,
)
from .progress import SETTING_UP, progress_bar

if TYPE_CHECKING:
    from ..study.results import Estimate


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A claim, or a group of them. [default: all]"),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer sectors, so wider intervals.")
    ] = False,
    only_list: Annotated[
        bool, typer.Option("--list", help="Show the claims; measure nothing.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Keep the counts here, and continue those it holds."),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Published results beside ours. A claim that differs is a finding, and no failure."""
    from ..study.claims import list_claims, reproduce

    if only_list:
        claims = list_claims(name)
        if json:
            keys = ("name", "statement", "source", "published", "note")
            print_json({"claims": [_flat({key: getattr(c, key) for key in keys}) for c in claims]})
        else:
            rows = [(claim.name, _shown(claim.published), claim.statement) for claim in claims]
            print_table(("claim", "published", "statement"), rows)
        return
    with progress_bar(SETTING_UP) as update:
        findings = reproduce(
            name,
            quick=quick,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=lambda step: update(stage=step),
            point_progress=lambda point, done: update(done, f"{point.snr_db:g} dB"),
        )
    if json:
        print_json({"claims": [_flat(vars(finding)) for finding in findings]})
        return
    for source in dict.fromkeys(finding.source for finding in findings):
        group = [finding for finding in findings if finding.source == source]
        print_table(
            ("claim", "published", "measured (95% interval)", "verdict"),
            [(f.name, _shown(f.published), _shown(f.measured), f.verdict) for f in group],
            title=source,
        )
        for note in dict.fromkeys(f"{f.name.partition('/')[0]}: {f.note}" for f in group if f.note):
            say(note)
        say()
    say("`readchan reproduce --list` states each claim, with its SNR definition.")


def _flat(fields: dict[str, Any]) -> dict[str, Any]:
    flat = dict(fields)
    for key in fields.keys() & {"published", "measured"}:
        figure = fields[key]
        flat[key] = figure.value if figure else None
        flat[f"{key}_interval"] = [figure.low, figure.high] if figure else None
    return flat


def _shown(figure: "Estimate | None") -> str:
    if figure is None:
        return ""
    if figure.high == math.inf and figure.low == figure.value:
        return f"at least {figure.value:g}"
    if figure.high - figure.low <= 1e-3 * abs(figure.value):
        return f"{figure.value:.7g}"
    return f"{figure.value:.3g} ({figure.low:.3g} to {figure.high:.3g})"
