"""Showing points, as they grow and when they are done."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from .common import note, print_table, say

if TYPE_CHECKING:
    from ..study.results import EstimatedPoint, Point


def point_progress(update: Callable[..., None]) -> Callable[["Point", float], None]:
    """A runner's ``progress`` that drives a progress bar."""

    def show(point: "Point", fraction: float) -> None:
        update(fraction, _counts(point), stage=f"{point.experiment.label} at {point.snr_db:g} dB")

    return show


def count_progress(update: Callable[..., None]) -> Callable[["Point", float], None]:
    """Likewise, for a job that names its own stages."""
    return lambda point, fraction: update(
        fraction, f"{point.model} at {point.snr_db:g} dB, {_counts(point)}"
    )


def _counts(point: "Point") -> str:
    return f"{point.frame_errors:,} of {point.frames:,} sectors failed"


def print_points(points: Iterable["Point"]) -> None:
    from ..study.results.curves import gather_curves
    from ..study.results.display import COLUMNS, point_cells

    for index, (_, label, curve, _) in enumerate(gather_curves(points)):
        if index:
            say()
        title = f"{label}; SNR is {curve[0].snr_definition}"
        print_table(COLUMNS, map(point_cells, curve), title=title)


def warn_if_outdated(points: Iterable["Point | EstimatedPoint"]) -> None:
    for name in sorted({point.name for point in points if point.outdated}):
        note(f"readchan: warning: results of {name} come from a release with other models")
