"""``readchan analyze capture``"""

from pathlib import Path
from typing import Annotated

import typer

from ..capture_options import ColumnOption, FormatOption, VariableOption, WordBitsOption
from ..common import DesignArgument, JsonOption, SetOption, load, print_json, say
from .options import DesignOutOption


def command(
    design: DesignArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Samples: text, hex, .npy, .mat or raw.")
    ],
    training: Annotated[
        Path, typer.Option(metavar="FILE", help="The known bits of the first sectors.")
    ],
    out: DesignOutOption = None,
    file_format: FormatOption = None,
    column: ColumnOption = None,
    variable: VariableOption = None,
    word_bits: WordBitsOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Fit the design's channel to a capture of known bits."""
    from ...files.output import require_distinct, write_atomically
    from ...study.captures import fit_channel

    require_distinct([out], [file, training])
    found = fit_channel(
        load(design, overrides),
        file,
        training,
        file_format=file_format and file_format.lower(),
        column=column,
        variable=variable,
        word_bits=word_bits,
    )
    if out:
        write_atomically(out, found.design.to_toml())
    if json:
        print_json({key: value for key, value in vars(found).items() if key != "design"})
        return
    say(f"From {found.known_bits:,} known bits: {found.snr_definition} = {found.snr_db:g} dB")
    for key, value in found.keys.items():
        say(f"{key} = {value}")
    say(
        f"The equalizer's mean squared error is {found.capture_mse:.4g} on the capture, and "
        f"{found.model_mse:.4g} on this channel."
    )
