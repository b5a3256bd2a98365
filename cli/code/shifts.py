"""``readchan code shifts``"""

from typing import Annotated

import typer

from ..common import JsonOption, SeedOption, print_json, say


def command(
    tile: Annotated[int, typer.Option(min=2, max=256, help="The side of a tile.")] = 32,
    tile_rows: Annotated[int, typer.Option(min=1, max=256, help="Tiles down a page.")] = 4,
    tile_columns: Annotated[int, typer.Option(min=1, max=256, help="Tiles along it.")] = 8,
    column_weight: Annotated[int, typer.Option(min=2, max=16, help="Checks on each bit.")] = 4,
    trials: Annotated[int, typer.Option(min=1, max=10**6, help="Codes to try.")] = 200,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Search for a 2-D code that corrects large bursts, and print its [code] section."""
    from ...golden.analysis.page_shifts import search_shifts

    found = search_shifts(tile, (tile_rows, tile_columns), column_weight, trials=trials, seed=seed)
    keys = {
        "tile": tile,
        "tile_rows": tile_rows,
        "tile_columns": tile_columns,
        "column_weight": column_weight,
        "coefficients": [list(group) for group in found.coefficients],
    }
    if json:
        print_json(found._asdict() | keys)
        return
    side = found.largest_square
    say(f"# Corrects every {side}×{side} burst. No four-cycles; {found.six_cycles:,} six-cycles.")
    say("\n".join(["[code]", 'kind = "2d"', *(f"{key} = {value}" for key, value in keys.items())]))
