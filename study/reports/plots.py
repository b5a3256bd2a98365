"""Error-rate curves and histograms as pictures."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...files.output import write_atomically
from ...numerics.errors import InputError, require_choice
from ..results import Estimate, EstimatedPoint, Point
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
#: Beside an estimate, a count of fewer failures says less and is left out.
_TELLING_FAILURES = 5
_NO_ERRORS, _ESTIMATED, _AT_LEAST = "no errors: upper bound", "estimated", "estimated: at least"
_KEYS: dict[str, dict[str, Any]] = {
    _NO_ERRORS: {"marker": "v", "fillstyle": "none", "linestyle": "", "ms": 8},
    _ESTIMATED: {"marker": "o", "markerfacecolor": "white", "linestyle": ":", "ms": 5.5},
    _AT_LEAST: {"marker": "^", "markerfacecolor": "white", "linestyle": "", "ms": 8},
}
# Without a date, the same counts give the same file.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(
    points: Iterable[Point],
    out: str | Path,
    *,
    kind: str = "fer",
    title: str | None = None,
    estimates: Iterable[EstimatedPoint] = (),
) -> Path:
    """Draw points to a PNG, SVG or PDF file.

    ``kind`` is a rate (``fer``, ``ber``, ``raw_ber``) or a histogram (``iterations``, ``bursts``).
    Curves of ``fer`` run on into their ``estimates``.
    """
    drawn = picture(points, plot_format(out), kind=kind, title=title, estimates=estimates)
    return write_atomically(out, drawn)


def plot_format(out: str | Path) -> str:
    if (file_format := Path(out).suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"{out}: a plot's name must end in .png, .svg or .pdf")
    return file_format


def picture(
    points: Iterable[Point],
    file_format: str,
    *,
    kind: str = "fer",
    title: str | None = None,
    estimates: Iterable[EstimatedPoint] = (),
) -> bytes:
    require_choice("the kind of plot", kind, KINDS)
    curves = gather_curves(points, estimates if kind == "fer" else ())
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
    definitions = {curve.experiment.snr_definition for curve in curves}
    entries, keys = [], set()
    for curve, colour, marker in zip(curves, cycle(COLOURS), cycle(_MARKERS)):
        found = [each for each in curve.estimates if each.fer.value]
        sure = {each.snr_db: each.fer for each in found if not each.at_least}
        points = [
            p for p in curve.points if p.frame_errors >= _TELLING_FAILURES * (p.snr_db in sure)
        ]
        rates = {point.snr_db: point.rate(metric) for point in points}
        counted = {snr_db: rate for snr_db, rate in rates.items() if rate.value}
        dashes = "--" if curve.experiment.model == "golden" else "-"
        line = _with_intervals(axes, counted, color=colour, linestyle=dashes, marker=marker, ms=4.5)
        if sure:
            _with_intervals(axes, sure, color=colour, **_KEYS[_ESTIMATED] | {"marker": marker})
            if before := [snr_db for snr_db in counted if snr_db < min(sure)]:
                ends = counted[before[-1]].value, sure[min(sure)].value
                axes.plot((before[-1], min(sure)), ends, ":", color=colour, zorder=1)
            keys.add(_ESTIMATED)
        for key, bounds in (
            (_NO_ERRORS, {snr_db: rate.high for snr_db, rate in rates.items() if not rate.value}),
            (_AT_LEAST, {each.snr_db: each.fer.low for each in found if each.at_least}),
        ):
            if bounds:
                axes.plot(list(bounds), list(bounds.values()), color=colour, **_KEYS[key])
                keys.add(key)
        defined = f", SNR = {curve.experiment.snr_definition}" * (len(definitions) > 1)
        entries.append((line, curve.label + defined))
    entries += [(Line2D([], [], color="grey", **_KEYS[key]), key) for key in _KEYS if key in keys]
    axes.set_xlabel(
        f"SNR = {drawable(definitions.pop())}, in dB"
        if len(definitions) == 1
        else "SNR in dB, as the legend defines it",
        parse_math=False,
    )
    axes.set_ylabel(f"{METRICS[metric]}, with 95% intervals")
    return entries


def _with_intervals(axes: Axes, rates: dict[float, Estimate], **looks: Any) -> Line2D:
    value, low, high = np.reshape([astuple(rate) for rate in rates.values()], (-1, 3)).T
    axes.vlines(list(rates), low, high, color=looks["color"], linewidth=1, zorder=1.5)
    return axes.plot(list(rates), value, **looks)[0]


def _histograms(axes: Axes, curves: list[Curve], kind: str) -> list[tuple[Line2D, str]]:
    shown = [(c.label, point) for c in curves for point in c.points if getattr(point, kind)]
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
