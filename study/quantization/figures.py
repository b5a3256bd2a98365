"""The pictures of a quantization report, as SVG."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..reports.plots import COLOURS, rendered, style
from .evidence import Candidate, Width
from .probes import Probe

_PANELS_IN_A_ROW = 4
_MOST_BARS = 64


def front_figure(
    front: Sequence[Candidate], tested: Sequence[Candidate], winner: Candidate, budget_db: float
) -> bytes:
    with style():
        figure = Figure(figsize=(7, 4.8), layout="constrained")
        axes = figure.add_subplot()
        for group, marks, colour, label in (
            (front, "o-", COLOURS[0], f"front, at a failure rate of {front[0].fer:g}"),
            (tested, "s", COLOURS[2], f"tested in full at {winner.fer:g}"),
            ([winner], "D", COLOURS[1], f"result, confirmed at {winner.fer:g}"),
        ):
            if group:
                _losses(axes, [each.cost.area for each in group], group, marks, colour, label)
        axes.axhline(budget_db, color="grey", linestyle="--", label="budget")
        axes.set(xlabel="Area: logic LUTs + memory bits / 64", ylabel="Loss in dB")
        axes.legend(fontsize="small")
        return rendered(figure, "svg")


def widths_figure(widths: Sequence[Width], budget_db: float) -> bytes:
    signals = list(dict.fromkeys(width.signal for width in widths))
    # A hopeless width would flatten all the others.
    losses = [width.candidate.loss_db.value for width in widths]
    low, high = min(0, *losses) - 0.02, max(min(losses), 0) + 3 * budget_db + 0.1
    with style():
        figure = _panel_figure(len(signals))
        for signal, axes in zip(signals, _panels(figure, len(signals)), strict=True):
            own = [width for width in widths if width.signal == signal]
            bits = [width.bits for width in own]
            _losses(axes, bits, [width.candidate for width in own], "o-", COLOURS[0])
            chosen = [width for width in own if not width.candidate.changes]
            axes.plot(chosen[0].bits, chosen[0].candidate.loss_db.value, "D", color=COLOURS[1])
            axes.axhline(budget_db, color="grey", linestyle="--")
            axes.set(title=signal, ylim=(low, high))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.supxlabel("Bits")
        figure.supylabel("Loss in dB")
        return rendered(figure, "svg")


def histograms_figure(probes: Sequence[Probe]) -> bytes:
    with style():
        figure = _panel_figure(len(probes))
        for probe, axes in zip(probes, _panels(figure, len(probes)), strict=True):
            values, counts = np.array(list(probe.histogram.items())).T
            step = np.diff(values).min() if len(values) > 1 else 1.0
            span = values[-1] - values[0] + step
            bar = step * math.ceil(span / step / _MOST_BARS)  # whole steps, or bars would ripple
            edges = values[0] - step / 2 + bar * np.arange(math.ceil(span / bar) + 1)
            shares = np.histogram(values, edges, weights=counts / probe.count)[0]
            axes.stairs(shares, edges, fill=True, color=COLOURS[0])
            axes.set_title(f"{probe.signal}, {probe.format}")
        figure.supylabel("Share of words")
        return rendered(figure, "svg")


def _panel_figure(count: int) -> Figure:
    columns, rows = min(count, _PANELS_IN_A_ROW), -(-count // _PANELS_IN_A_ROW)
    return Figure(figsize=(2.8 * columns + 0.5, 2.3 * rows + 0.4), layout="constrained")


def _panels(figure: Figure, count: int) -> Iterator[Axes]:
    columns, rows = min(count, _PANELS_IN_A_ROW), -(-count // _PANELS_IN_A_ROW)
    return (figure.add_subplot(rows, columns, place + 1) for place in range(count))


def _losses(
    axes: Axes,
    places: Sequence[float],
    candidates: Sequence[Candidate],
    marks: str,
    colour: str,
    label: str | None = None,
) -> None:
    value, low, high = np.array([[*vars(each.loss_db).values()] for each in candidates]).T
    axes.plot(places, value, marks, color=colour, ms=4.5, label=label)
    axes.vlines(places, low, high, color=colour, linewidth=1)
    axes.grid(visible=True, alpha=0.3)
