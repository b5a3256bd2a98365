"""``readchan analyze protograph``"""

from typing import Annotated

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SeedOption,
    SetOption,
    load,
    print_json,
    say,
)
from ..progress import progress_bar
from .options import DesignOutOption, MaxDegreeOption, MinDegreeOption, SamplesOption


def command(
    design: DesignArgument,
    extend: Annotated[
        int,
        typer.Option(
            metavar="COLUMNS",
            help="Keep the protograph, and add so many columns for a higher rate.",
        ),
    ] = 0,
    min_degree: MinDegreeOption = 2,
    max_degree: MaxDegreeOption = 6,
    iterations: Annotated[
        int, typer.Option(help="Flooding iterations within which a protograph must converge.")
    ] = 200,
    steps: Annotated[int, typer.Option(help="Changes to try.")] = 2000,
    samples: SamplesOption = None,
    out: DesignOutOption = None,
    seed: SeedOption = 0,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Search for the protograph of least threshold on this channel, starting from the code's."""
    from ...files.output import write_atomically
    from ...study.analyses.code_design.improvement import better_protograph

    loaded = load(design, overrides)
    with progress_bar("Searching for a protograph"):
        improved, snr_db = better_protograph(
            loaded,
            extend=extend,
            min_degree=min_degree,
            max_degree=max_degree,
            iterations=iterations,
            steps=steps,
            samples=samples,
            seed=seed,
        )
    if out:
        write_atomically(out, improved.to_toml())
    code, label = improved.to_dict()["code"], loaded.channel.snr_label
    if json:
        print_json({"snr_db": snr_db, "snr_definition": label, "code": code})
        return
    say("\n".join(["edges = [", *(f"    {row}," for row in code["edges"]), "]"]))
    say(f"threshold {label} = {snr_db:.3f} dB within {iterations} iterations")
