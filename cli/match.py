"""``readchan match``"""

import json as json_text
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..numerics.errors import InputError
from .capture_options import FormatOption
from .common import (
    DesignArgument,
    JsonOption,
    SeedOption,
    SetOption,
    load,
    print_json,
    say,
)
from .progress import progress_bar

if TYPE_CHECKING:
    from ..study.matching import Match

_SHOWN_RIVALS = 3
_SHOWN_LETTERS = 90


def _file(help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="FILE", help=help_text)


def _signal(help_text: str) -> Any:
    return typer.Option(metavar="NAME", help=f"In a VCD dump: {help_text}")


def command(
    design: DesignArgument,
    given: Annotated[
        Path | None, _file("The words that went in: a decoder's LLRs, or samples.", "--input")
    ] = None,
    output: Annotated[
        Path | None, _file("The words that came out: posteriors, bits or a detector's LLRs.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOUND.toml", help="The design that was found.")
    ] = None,
    core: Annotated[
        Literal["ldpc", "bcjr", "sova"], typer.Option(help="The kind of block.")
    ] = "ldpc",
    priors: Annotated[Path | None, _file("A detector's priors. [default: 0]")] = None,
    iterations: Annotated[Path | None, _file("The iterations that each frame took.")] = None,
    converged: Annotated[Path | None, _file("For each frame, 1 if it converged, or 0.")] = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="At the decoder's ports a positive LLR means bit 1.")
    ] = False,
    file_format: FormatOption = None,
    probes: Annotated[
        Path | None,
        _file("Write inputs that settle the open options; without --input, a first set."),
    ] = None,
    frames: Annotated[int, typer.Option(min=1, help="Frames in a first set of probes.")] = 400,
    seed: SeedOption = 0,
    seconds: Annotated[
        float, typer.Option(min=0, help="The longest search. 0 compares the design as it is.")
    ] = 45,
    dump: Annotated[
        Path | None, _file("Your values after each layer or window, as text or VCD.")
    ] = None,
    dump_holds: Annotated[
        str | None, typer.Option(metavar="WHAT", help="What its rows are. [default: told by them]")
    ] = None,
    dump_format: Annotated[
        Literal["decimal", "hex", "binary"] | None, typer.Option(help="How its text is written.")
    ] = None,
    dump_word_bits: Annotated[
        int | None, typer.Option(metavar="N", help="The width of its words.")
    ] = None,
    dump_signal: Annotated[str | None, _signal("the words.")] = None,
    dump_strobe: Annotated[str | None, _signal("what is high when they make a row.")] = None,
    dump_clock: Annotated[str | None, _signal("the clock that samples both.")] = None,
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Find the arithmetic of your own decoder or detector."""
    from ..files.dumps import read_dump
    from ..study.matching import match, write_probes

    loaded = load(design, overrides, cores=(core,))
    if probes and not (given or output or out):
        files = write_probes(loaded, probes, core=core, frames=frames, seed=seed, invert=invert)
        return print_json({"files": files}) if json else say("\n".join(map(str, files)))
    if not (given and output):
        raise InputError("give --input and --output; or --probes alone, for inputs to begin with")
    if out and out.resolve() == Path(design).resolve():
        raise InputError(f"--out would overwrite {design}; give another name")
    how = {"signal": dump_signal, "strobe": dump_strobe, "clock": dump_clock}
    if not dump and any((*how.values(), dump_holds, dump_format, dump_word_bits)):
        raise InputError("the --dump-… options say how to read a dump; name it with --dump")
    rows = read_dump(dump, **how, notation=dump_format, word_bits=dump_word_bits) if dump else None
    with progress_bar("Matching") as update:
        result = match(
            loaded,
            given,
            output,
            core=core,
            out=out,
            priors=priors,
            iterations=iterations,
            converged=converged,
            invert=invert,
            file_format=file_format and file_format.lower(),
            probes=probes,
            dump=rows,
            dump_holds=dump_holds,
            seconds=seconds,
            progress=lambda tried: tried % 100 or update(text=f"{tried:,} candidates"),
        )
    if json:
        print_json({name: value for name, value in vars(result).items() if name != "design"})
    else:
        _describe(result, has_probes=bool(probes), has_dump=bool(dump), searched=bool(seconds))
    raise typer.Exit(int(not result.matched))


def _describe(result: "Match", *, has_probes: bool, has_dump: bool, searched: bool) -> None:
    right = f"{result.frames - result.mismatched_frames:,} of {result.frames:,} frames"
    miss = f"No match. The {'nearest' if searched else 'design'} gives {right}:"
    say(f"Matched {right}, with:" if result.matched else miss)
    for key, value in result.keys.items():
        say(f"  {_assignment(key, value)}")
    if result.open_options:
        say("The vectors leave these open:")
    for rivals in result.open_options.values():
        texts = [", ".join(_assignment(*item) for item in rival.items()) for rival in rivals]
        shown = [t if len(t) <= _SHOWN_LETTERS else f"{t[:_SHOWN_LETTERS]}…" for t in texts]
        more = f"; and {len(texts) - _SHOWN_RIVALS} more" * (len(texts) > _SHOWN_RIVALS)
        say(f"  {'; '.join(shown[:_SHOWN_RIVALS])}{more}")
    if result.open_options:
        first = "Run the probes" if has_probes else "Write inputs with --probes FILE, run them"
        say(f"{first} through your block, add them to the vectors, and match again.")
    if result.first_difference:
        say(str(result.first_difference))
    elif has_dump:
        say("The dump agrees too.")
    for line in (*result.hints, *result.files):
        say(str(line))


def _assignment(key: str, value: Any) -> str:
    return f"no {key}" if value is None else f"{key} = {json_text.dumps(value)}"
