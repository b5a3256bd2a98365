"""Options and output that the commands share. Results go to stdout, all else to stderr."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..numerics.errors import InputError

if TYPE_CHECKING:
    from ..study.design import Design

DEFAULT_DESIGN = "pmr-512"
MAX_SNR_POINTS = 1000
MAX_SNR_DB = 100

DesignArgument = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, or the name of a preset.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a design key, as in decoder.iterations=5. May be repeated.",
    ),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object on stdout and nothing else.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, max=2**63 - 1, help="Seed of the data and the noise.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=4096, help="Worker processes. [default: one per core]"),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster."),
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw it to a PNG, SVG or PDF file.")
]


def check_plot(plot: Path | None) -> None:
    """Refuse a bad name before the work, not after it."""
    if plot:
        from ..study.reports.plots import plot_format

        plot_format(plot)


def check_design_out(out: Path | None, design: str) -> None:
    """Likewise, for the file that a changed DESIGN is to go to."""
    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder; name a file, as in {out / 'design.toml'}")
    if out and out.is_file() and Path(design).is_file() and out.samefile(design):
        raise InputError(f"the result would replace {design} itself; choose another --out")


def load(
    design: str,
    overrides: Sequence[str] | None,
    *,
    model: str | None = None,
    cores: Sequence[str] = (),
) -> "Design":
    """The design that DESIGN and ``--set`` describe, for this one model or for these cores."""
    from ..study.design.idle_keys import Use
    from ..study.design.loading import load_for

    loaded = load_for(Use(model, tuple(cores)), design, overrides or ())
    if floats := float_stages(loaded, model):
        note(f"The fixed model of {loaded.name} has {' and '.join(floats)} in floating point.")
    return loaded


def float_stages(design: "Design", model: str | None = None) -> list[str]:
    from ..study.stages.fitting import asked_floats

    return [] if model == "golden" else asked_floats(design)


def labelled(design: "Design") -> str:
    """Its name, for the title of a result."""
    from ..study.results.experiment import with_float_label

    return with_float_label(design.name, float_stages(design))


def parse_snr_list(text: str) -> list[float]:
    """Read ``8.5``, ``8,8.5`` or ``start:stop:step``, whose stop is included. Repeats are dropped.

    >>> parse_snr_list("8:8.3:0.1,9")
    [8.0, 8.1, 8.2, 8.3, 9.0]
    """
    values: list[Decimal] = []
    for part in text.split(","):
        try:
            # Decimals, since 8 + 3 × 0.1 must name the same point, and so the same noise, as 8.3.
            numbers = [Decimal(word) for word in part.split(":")]
        except InvalidOperation:
            numbers = []
        if len(numbers) not in (1, 3) or not all(number.is_finite() for number in numbers):
            raise InputError(
                f"--snr {text!r} is no list of SNRs in dB; write 8.5, or 8,8.5, or "
                "start:stop:step as in 8:9:0.25"
            )
        if any(number.copy_abs() > MAX_SNR_DB for number in numbers):
            raise InputError(f"--snr {part!r} is out of range; stay within ±{MAX_SNR_DB} dB")
        values += numbers if len(numbers) == 1 else _steps(part, *numbers)
    return list(dict.fromkeys(float(value) + 0.0 for value in values))


def _steps(text: str, start: Decimal, stop: Decimal, step: Decimal) -> list[Decimal]:
    if not step or (stop - start) * step < 0:
        raise InputError(f"--snr {text!r} never reaches {stop}; write start:stop:step")
    if abs(stop - start) >= MAX_SNR_POINTS * abs(step):
        raise InputError(f"--snr {text!r} has over {MAX_SNR_POINTS} points; take a larger step")
    return [start + index * step for index in range(int((stop - start) / step) + 1)]


def printable(text: str) -> str:
    """Text from a user, with anything that would steer a terminal spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def note(message: str) -> None:
    """A line for the user that is no result."""
    print(printable(message) + "\n", end="", file=sys.stderr, flush=True)  # whole, from any thread


def say(message: str = "") -> None:
    """A line of the result."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(message).encode(encoding, "replace").decode(encoding))


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON. Takes dataclasses, paths and NumPy values; NaN and ±∞ become null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None
) -> None:
    """Print a table whose cells are never read as markup, nor cut short. Numbers align right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        numeric = all(_looks_numeric(row[index]) for row in cells)
        table.add_column(Text(column), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    if title:
        say(title)
    # In a file or a pipe, a row stays on one line.
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(table)
    encoding = sys.stdout.encoding or "utf-8"
    for line in capture.get().splitlines():
        print(line.rstrip().encode(encoding, "replace").decode(encoding))


def _looks_numeric(cell: str) -> bool:
    return not cell.lstrip("<>≤≥+-−–. ")[:1].isalpha() and not cell.startswith("/")
