"""Pictures of a page: its grains, its readback, the defect found and the errors left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...golden.channels.granular import GranularChannel
from ...golden.equalizers.pages import margin_for
from ...golden.results import hard_decisions
from ...numerics.arrays import Bits, Flags
from ...numerics.random import SectorStreams
from ..analyses.page_bursts import BurstFacts
from ..chain import Chain
from ..stages.signals import Damage
from .plots import rendered, style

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


def page_pictures(system: Chain, seed: int, sector: int) -> dict[str, bytes]:
    """PNG files of one page on its way through the system, by their captions."""
    page, streams = system.medium, SectorStreams(seed, system.snr_db, [sector])
    written, received = system.run(seed, [sector])
    shape, readback = page.shape, system.read_back(written.channel, streams)
    samples, sample_shape, defects = (
        readback.samples,
        page.sample_shape(system.span),
        system.design.defects,
    )
    truth = defects.place(streams, page) if defects else None
    found = system.equalize(readback).located
    figures = {}
    if isinstance(page.channel, GranularChannel):
        figures["Grains, with the bit cells"] = _grains(system, streams, written.channel, truth)

    figure, axes = _frame()
    reach = np.abs(samples).max()
    image = axes.imshow(
        samples.reshape(sample_shape),
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        extent=_extent(sample_shape, margin_for(system.span.taps)),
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
    raw = hard_decisions(received.raw_llr) != written.channel
    left, code = received.bits != written.codeword, system.setup.code
    if code and left.shape[1] == code.n:
        left = left[:, code.written]
    elif left.shape != raw.shape:
        # Only the user bits are decided, and they have no place on the page.
        left = raw & left.any()
    classes = [(_WHITE, ""), (_BLUE, "wrong after the first detection, then corrected")]
    _classes(axes, np.where(left, 2, raw).reshape(shape), [*classes, (_ORANGE, "left wrong")])
    figures["Errors"] = figure
    return {caption: _saved(figure, "png") for caption, figure in figures.items()}


def _grains(system: Chain, stream: SectorStreams, bits: Bits, truth: Flags | None) -> Figure:
    """A close view, around the defect's first bit if there is one."""
    page, channel, margin = system.medium, system.medium.channel, margin_for(system.span.taps)
    strength = None
    if truth is not None and system.design.defects:
        strength = Damage(truth, system.design.defects.amplitude).strength(*page.shape)[0]
    pixels = channel.magnetization(
        bits.reshape(page.shape),
        stream,
        margin=margin,
        strength=strength,
    )
    view = np.minimum(_CLOSE_VIEW, page.shape)
    centre = np.divmod(0 if truth is None else truth.argmax(), page.shape[1])
    first = np.clip(centre - view // 2, 0, page.shape - view)
    border = margin + channel.reach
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
