"""``readchan decode``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from .capture_options import ColumnOption, FormatOption, VariableOption, WordBitsOption
from .common import (
    DesignArgument,
    JsonOption,
    SetOption,
    float_stages,
    load,
    note,
    print_json,
    say,
)
from .progress import progress_bar

if TYPE_CHECKING:
    from ..study.captures import DecodedCapture


def command(
    design: DesignArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Samples or LLRs: text, hex, NumPy, MATLAB, HDF5, WAV, SigMF or raw.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The user bits, as .txt, .csv, .npy or packed .bin; a .npz or .mat gets LLRs and "
            "status too.",
        ),
    ] = None,
    llrs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The final LLRs of each codeword: .txt, .csv, .npy, .mat, or from the fixed "
            "model or RTL as words, .hex, .int8, .int16.",
        ),
    ] = None,
    status: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="A line for each sector; or a .mat file."),
    ] = None,
    model: Annotated[
        Literal["golden", "fixed", "rtl"], typer.Option(help="The view to run.")
    ] = "golden",
    holds: Annotated[
        Literal["samples", "llr"] | None,
        typer.Option("--input", help="What FILE holds. [default: told by a sector's length]"),
    ] = None,
    training: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The known bits of the first sectors. Finds delay, polarity, gain and offset, "
            "and trains the equalizer and target.",
        ),
    ] = None,
    snr: Annotated[
        float | None,
        typer.Option(
            metavar="DB", help="Set an untrained receiver for this SNR. [default: the design's]"
        ),
    ] = None,
    scale: Annotated[float | None, typer.Option(help="Multiply the values by this.")] = None,
    offset: Annotated[
        float | None,
        typer.Option(help="The value that stands for 0, such as 128; it is taken off first."),
    ] = None,
    invert: Annotated[bool, typer.Option("--invert", help="Change the values' sign.")] = False,
    skip: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Values before the first sector; with --training, from the pattern's start.",
        ),
    ] = None,
    file_format: FormatOption = None,
    column: ColumnOption = None,
    variable: VariableOption = None,
    word_bits: WordBitsOption = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Decode your own samples or LLRs."""
    from ..study.captures import decode_capture

    loaded = load(design, overrides)
    with progress_bar("Decoding") as update:
        result = decode_capture(
            loaded,
            file,
            out=out,
            llrs=llrs,
            status=status,
            model=model,
            snr_db=snr,
            holds=holds,
            training=training,
            scale=scale,
            offset=offset,
            invert=invert,
            skip=skip,
            file_format=file_format and file_format.lower(),
            column=column,
            variable=variable,
            word_bits=word_bits,
            progress=update,
        )
    for line in result.notes:
        note(f"Note: {line}")
    if json:
        print_json({**vars(result), "float_stages": float_stages(loaded, model)})
    else:
        _describe(result, has_code=bool(loaded.code or loaded.outer_code))


def _describe(result: "DecodedCapture", *, has_code: bool) -> None:
    if found := result.alignment:
        say(
            f"Pattern found: delay {found.delay}, polarity {found.polarity:+}, gain "
            f"{found.gain:.4g}, offset {found.offset:.4g}, correlation {found.correlation:.2f}"
        )
    if trained := result.equalizer:
        target = ", ".join(f"{tap:.3f}" for tap in trained.target)
        say(f"Trained target: {target}; mean squared error {trained.mse:.4g}")
    verdict = f"{result.converged:,} converged" if has_code else "no code checks them"
    if result.crc_passed is not None:
        verdict = f"{verdict}, " * has_code + f"{result.crc_passed:,} passed their CRC"
    for fault, count in result.faults.items():
        verdict += f", {count:,} {fault.replace('_', ' ')}"
    say(f"{result.frames:,} sectors of {'LLRs' if result.holds == 'llr' else 'samples'}; {verdict}")
    for path in result.files:
        say(str(path))
