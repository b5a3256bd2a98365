"""Pictures of a page: its grains, its readback, the defect found and the errors left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..golden.arrays import Bits, hard_decisions
from ..golden.channels.granular import GranularChannel
from ..golden.pages import Flags
from ..numerics.random import SectorStreams
from .page_bursts import BurstFacts
from .plots import rendered, style
from .systems.page import PageSystem

_WHITE, _BLUE, _ORANGE, _GREY = "#ffffff", "#0072B2", "#D55E00", "#bbbbbb"
#: Rows and columns of bits in the close view of the grains.
_CLOSE_VIEW = (12, 24)


def burst_picture(facts: BurstFacts, file_format: str) -> bytes:
    assert facts.corrected is not None
    figure, axes = _frame("row of the top left corner", "its column")
    _classes(axes, ~facts.corrected, [(_GREY, "corrected"), (_ORANGE, "fails")])
    size = "×".join(map(str, facts.size))
    axes.set_title(f"{size} bursts under {facts.decoder}: {facts.failed:,} of {facts.tried:,} fail")
    return _saved(figure, file_format)


def page_pictures(system: PageSystem, seed: int, sector: int) -> dict[str, bytes]:
    """PNG files of one page on its way through the system, by their captions."""
    front_end, streams = system.front_end, SectorStreams(seed, system.snr_db, [sector])
    written, received = system.run(seed, [sector])
    shape, samples = front_end.shape, system.read(written.channel, streams)
    truth, found = (
        front_end.patches(streams),
        system.prepare(samples, system.known_flags(streams))[1],
    )
    figures = {}
    if isinstance(front_end.channel, GranularChannel):
        figures["Grains, with the bit cells"] = _grains(system, streams, written.channel, truth)

    figure, axes = _frame()
    reach = np.abs(samples).max()
    image = axes.imshow(
        samples.reshape(front_end.sample_shape),
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        extent=_extent(front_end.sample_shape, front_end.margin),
    )
    figure.colorbar(image, ax=axes, shrink=0.7)
    figures["Readback"] = figure

    if truth is not None and found is not None:
        figure, axes = _frame()
        classes = [
            (_WHITE, ""),
            (_ORANGE, "missed"),
            (_GREY, "erased, but sound"),
            (_BLUE, "found"),
        ]
        _classes(axes, (truth + 2 * found).reshape(shape), classes)
        figures["The defect, and what the receiver erased"] = figure

    figure, axes = _frame()
    decoded = received.bits[:, system.code.written] if system.code else received.bits
    raw, left = (bits != written.channel for bits in (hard_decisions(received.raw_llr), decoded))
    classes = [(_WHITE, ""), (_BLUE, "wrong after the first detection, then corrected")]
    _classes(axes, np.where(left, 2, raw).reshape(shape), [*classes, (_ORANGE, "left wrong")])
    figures["Errors"] = figure
    return {caption: _saved(figure, "png") for caption, figure in figures.items()}


def _grains(system: PageSystem, stream: SectorStreams, bits: Bits, truth: Flags | None) -> Figure:
    """A close view, around the defect's first bit if there is one."""
    front_end, channel = system.front_end, system.front_end.channel
    assert isinstance(channel, GranularChannel)
    strength = front_end.strength(stream)
    pixels = channel.magnetization(
        bits.reshape(front_end.shape),
        stream,
        margin=front_end.margin,
        strength=None if strength is None else strength[0],
    )
    view = np.minimum(_CLOSE_VIEW, front_end.shape)
    centre = np.divmod(0 if truth is None else truth.argmax(), front_end.shape[1])
    first = np.clip(centre - view // 2, 0, front_end.shape - view)
    border = front_end.margin + channel.reach
    (top, left), (bottom, right) = (
        np.array([first, first + view]) + border
    ) * channel.medium.pixels
    edges = [
        np.arange(start, start + count + 1) - 0.5 for start, count in zip(first, view, strict=True)
    ]
    figure, axes = _frame()
    axes.imshow(
        pixels[top:bottom, left:right],
        cmap="RdBu",
        vmin=-1.4,
        vmax=1.4,
        extent=(edges[1][0], edges[1][-1], edges[0][-1], edges[0][0]),
        aspect=channel.medium.track_pitch_nm / channel.medium.bit_length_nm,
        interpolation="bicubic" if min(channel.medium.pixels) >= 4 else "nearest",
    )
    axes.hlines(edges[0], edges[1][0], edges[1][-1], colors="black", linewidths=0.4)
    axes.vlines(edges[1], edges[0][0], edges[0][-1], colors="black", linewidths=0.4)
    return figure


def _frame(down: str = "track", along: str = "bit along the track") -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    return figure, figure.add_subplot(xlabel=along, ylabel=down)


def _extent(shape: tuple[int, int], margin: int) -> tuple[float, float, float, float]:
    edge = margin + 0.5
    return -edge, shape[1] - edge, shape[0] - edge, -edge


def _classes(axes: Axes, numbers: Any, classes: Sequence[tuple[str, str]]) -> None:
    """Each place in the colour of its class. The legend counts those that have a name."""
    colours = ListedColormap([colour for colour, _ in classes])
    axes.imshow(numbers, cmap=colours, vmin=0, vmax=len(classes) - 1, interpolation="nearest")
    counts = np.bincount(numbers.ravel(), minlength=len(classes))
    entries = [
        Patch(color=colour, label=f"{name}: {count:,}")
        for (colour, name), count in zip(classes, counts, strict=True)
        if name
    ]
    axes.figure.legend(handles=entries, loc="outside lower center", ncols=3, frameon=False)


def _saved(figure: Figure, file_format: str) -> bytes:
    with style():
        return rendered(figure, file_format)
