"""``readchan kinds``"""

from typing import Annotated

import typer

from .common import DEFAULT_DESIGN, JsonOption, SetOption, load, print_json, print_table


def command(
    design: Annotated[
        str | None,
        typer.Argument(metavar="[DESIGN]", help="List only the kinds that suit its channel."),
    ] = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """List each section's kinds and the check rules: their views, and what goes with what."""
    from ..study.catalogue import COLUMNS, cells_of, list_kinds

    kinds = list_kinds()
    shown = kinds
    if design or overrides:
        channel = load(design or DEFAULT_DESIGN, overrides).channel.kind
        shown = [each for each in kinds if channel not in each.not_with.get("channel", ())]
    if json:
        rules = [{"rule": k.kind, "views": k.views} for k in shown if k.section == "rule"]
        print_json({"kinds": [k for k in shown if k.section != "rule"], "rules": rules})
    else:
        rows = [COLUMNS, *cells_of(shown, kinds)]
        heads, *cells = ([*row[:3], row[-1]] for row in rows)
        print_table(heads, cells)
