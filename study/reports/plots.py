"""Error-rate curves and histograms as pictures."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...files.output import write_atomically
from ...numerics.errors import InputError, require_choice
from ..results import Point
from ..results.curves import Curve, gather_curves
from ..results.points import METRICS

FORMATS = ("png", "svg", "pdf")
HISTOGRAMS = {
    "iterations": ("Decoder iterations in a sector", "Share of sectors"),
    "bursts": ("Length of an error burst, in bits", "Share of bursts"),
}
KINDS = (*METRICS, *HISTOGRAMS)

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^Pp"
_MOST_HISTOGRAMS = 12
# Without a date, the same counts give the same file.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(
    points: Iterable[Point], out: str | Path, *, kind: str = "fer", title: str | None = None
) -> Path:
    """Draw points to a PNG, SVG or PDF file.

    ``kind`` is a rate (``fer``, ``ber``, ``raw_ber``) or a histogram (``iterations``, ``bursts``).
    """
    return write_atomically(out, picture(points, plot_format(out), kind=kind, title=title))


def plot_format(out: str | Path) -> str:
    if (file_format := Path(out).suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"{out}: a plot's name must end in .png, .svg or .pdf")
    return file_format


def picture(
    points: Iterable[Point], file_format: str, *, kind: str = "fer", title: str | None = None
) -> bytes:
    require_choice("the kind of plot", kind, KINDS)
    curves = gather_curves(points)
    if not curves:
        raise InputError("there are no points to plot")
    with style():
        figure = Figure(figsize=(7, 4.8), layout="constrained")
        axes = figure.add_subplot(yscale="log")
        entries = (_histograms if kind in HISTOGRAMS else _rates)(axes, curves, kind)
        legend = axes.legend([line for line, _ in entries], [""] * len(entries), fontsize="small")
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=drawable(label), parse_math=False)
        axes.set_title(drawable(title or ""), parse_math=False)
        axes.grid(which="major", alpha=0.4)
        axes.grid(which="minor", alpha=0.12)
        return rendered(figure, file_format)


def rendered(figure: Figure, file_format: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=file_format, dpi=150, metadata=_METADATA.get(file_format))
    return file.getvalue()


@contextmanager
def style() -> Iterator[None]:
    with (
        matplotlib.rc_context(
            {"svg.hashsalt": "readchan", "text.usetex": False, "pdf.fonttype": 42}
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def drawable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _rates(axes: Axes, curves: list[Curve], metric: str) -> list[tuple[Line2D, str]]:
    definitions = {curve.points[0].snr_definition for curve in curves}
    entries, any_bound = [], False
    for (label, points), colour, marker in zip(curves, cycle(COLOURS), cycle(_MARKERS)):
        rates = [point.rate(metric) for point in points]
        snr = np.array([point.snr_db for point in points])
        value, low, high = np.array([(rate.value, rate.low, rate.high) for rate in rates]).T
        seen = value > 0
        dashes = "--" if points[0].model == "golden" else "-"
        (line,) = axes.plot(snr[seen], value[seen], dashes, color=colour, marker=marker, ms=4.5)
        axes.vlines(snr[seen], low[seen], high[seen], color=colour, linewidth=1)
        axes.plot(snr[~seen], high[~seen], "v", color=colour, fillstyle="none", ms=8)
        any_bound |= not seen.all()
        if len(definitions) > 1:
            label += f", SNR = {points[0].snr_definition}"
        entries.append((line, label))
    if any_bound:
        bound = Line2D([], [], color="grey", marker="v", fillstyle="none", linestyle="")
        entries.append((bound, "no errors: upper bound"))
    axes.set_xlabel(
        f"SNR = {drawable(definitions.pop())}, in dB"
        if len(definitions) == 1
        else "SNR in dB, as the legend defines it",
        parse_math=False,
    )
    axes.set_ylabel(f"{METRICS[metric]}, with 95% intervals")
    return entries


def _histograms(axes: Axes, curves: list[Curve], kind: str) -> list[tuple[Line2D, str]]:
    shown = [(label, point) for label, points in curves for point in points if getattr(point, kind)]
    if not shown:
        raise InputError(f"the points have no {kind} to draw")
    if len(shown) > _MOST_HISTOGRAMS:
        raise InputError(
            f"{len(shown)} histograms are too many for one plot; choose at most "
            f"{_MOST_HISTOGRAMS} points by their SNR"
        )
    entries = []
    for (label, point), colour, marker in zip(shown, cycle(COLOURS), cycle(_MARKERS)):
        values, counts = np.array(sorted(getattr(point, kind).items())).T
        (line,) = axes.plot(values, counts / counts.sum(), marker, color=colour, ms=4)
        entries.append((line, f"{label}, {point.snr_definition} = {point.snr_db:g} dB"))
    if kind == "bursts":
        axes.set_xscale("log", base=2)
    axes.set(xlabel=HISTOGRAMS[kind][0], ylabel=HISTOGRAMS[kind][1])
    return entries
