"""Pictures of matrices, EXIT charts and other curves that need no simulation of errors."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...files.output import write_atomically
from ...golden.analysis.exit_charts import AsymptoticChart, FiniteChart
from ...golden.codes import ParityCheck
from .plots import COLOURS, drawable, plot_format, rendered, style

_MOST_PIXELS = 1600


def plot_matrix(code: ParityCheck, out: str | Path, title: str = "") -> None:
    """The ones of H. In a large matrix a dot stands for a square of entries."""
    side = -(-max(code.n, code.m) // _MOST_PIXELS)
    picture = np.zeros((-(-code.m // side), -(-code.n // side)), np.uint8)
    picture[code.edge_rows // side, code.edge_columns // side] = 1
    with _axes(out, title, (12, min(1.2 + 11.2 * code.m / code.n, 12))) as axes:
        extent = (0, side * picture.shape[1], side * len(picture), 0)
        axes.imshow(picture, cmap="binary", vmin=0, vmax=1, extent=extent, interpolation="none")
        axes.set(xlabel="Bit", ylabel="Check")


def plot_curves(
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]],
    out: str | Path,
    *,
    title: str,
    labels: tuple[str, str],
    level: float | None = None,
    log_y: bool = False,
) -> None:
    """Named curves, and a horizontal line at ``level``."""
    with _axes(out, title) as axes:
        for name, (x, y) in curves.items():
            axes.plot(x, y, label=name)
        if level is not None:
            axes.axhline(level, color="grey", linewidth=1)
        axes.set(xlabel=labels[0], ylabel=labels[1], yscale="log" if log_y else "linear")
        axes.grid(alpha=0.4)
        axes.legend(fontsize="small")


def plot_chart(chart: AsymptoticChart | FiniteChart, out: str | Path, title: str = "") -> None:
    with _axes(out, title) as axes:
        if isinstance(chart, AsymptoticChart):
            axes.plot(chart.from_checks, chart.from_bits, label="bits and detector")
            axes.plot(chart.from_checks, chart.needed_by_checks, label="checks")
            axes.set(xlabel="Information from checks", ylabel="Information from bits")
        else:
            detector, decoder = chart
            axes.plot(detector.priors, detector.mean, label="detector, ±3σ")
            axes.plot(decoder.mean, decoder.priors, label="decoder, ±3σ")
            axes.fill_between(detector.priors, detector.edge(-3), detector.edge(3), alpha=0.25)
            edges = decoder.edge(-3), decoder.edge(3)
            axes.fill_betweenx(decoder.priors, *edges, color=COLOURS[1], alpha=0.25)
            axes.set(xlabel="Information from the decoder", ylabel="Information from the detector")
        lowest = float(np.asarray(axes.lines[0].get_ydata())[0])
        axes.set(xlim=(0, 1), ylim=(max(2 * lowest - 1.1, 0), 1))
        axes.grid(alpha=0.4)
        axes.legend(fontsize="small", loc="lower right")


@contextmanager
def _axes(out: str | Path, title: str, size: tuple[float, float] = (7, 4.8)) -> Iterator[Axes]:
    file_format = plot_format(out)
    with style():
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.add_subplot()
        axes.set_prop_cycle(color=COLOURS)
        axes.set_title(drawable(title), parse_math=False)
        yield axes
        write_atomically(out, rendered(figure, file_format))
