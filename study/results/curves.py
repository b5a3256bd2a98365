"""Points gathered into curves, and the SNR at which a curve reaches a rate."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from ...numerics.errors import InputError
from .estimates import EstimatedPoint
from .experiment import Experiment
from .intervals import Estimate
from .points import Point

_NAMED_DIFFERENCES = 3


class Curve(NamedTuple):
    experiment: Experiment
    label: str
    points: list[Point]
    estimates: list[EstimatedPoint]


def gather_curves(points: Iterable[Point], estimates: Iterable[EstimatedPoint] = ()) -> list[Curve]:
    """One curve for each experiment, labelled by what sets it apart from its namesakes."""
    counted, estimated = list(points), list(estimates)
    experiments: dict[str, Experiment] = {}
    for experiment in [p.experiment for p in counted] + [p.experiment for p in estimated]:
        experiments.setdefault(experiment.key, experiment)
    labels = [_label(each, list(experiments.values())) for each in experiments.values()]

    def own(key: str, every: list[Any]) -> list[Any]:
        return sorted((p for p in every if p.experiment.key == key), key=attrgetter("snr_db"))

    return [
        Curve(
            experiment,
            label if labels.count(label) == 1 else f"{label} ({key})",
            own(key, counted),
            own(key, estimated),
        )
        for label, (key, experiment) in zip(labels, experiments.items(), strict=True)
    ]


def _label(experiment: Experiment, everyone: Sequence[Experiment]) -> str:
    def described(other: Experiment) -> dict[str, object]:
        return other.effective_settings() | {"revision": other.revision}

    namesakes = [other for other in everyone if other.name == experiment.name]
    rivals = [described(other) for other in namesakes]
    differences = [
        f"{key}={value}"
        for key, value in described(experiment).items()
        if key != "fixed.float_stages" and any(rival.get(key, value) != value for rival in rivals)
    ]
    return ", ".join([experiment.label, *differences[:_NAMED_DIFFERENCES]])


def snr_at_rate(points: Iterable[Point], rate: float, metric: str = "fer") -> Estimate | None:
    """Where one curve falls through a rate, or None if no two points with errors enclose it."""
    curves = gather_curves(points)
    if len(curves) > 1:
        raise InputError(f"the points belong to {len(curves)} curves; pass those of one")
    measured = [point for curve in curves for point in curve.points if point.rate(metric).value]
    for left, right in reversed(list(pairwise(measured))):
        if left.rate(metric).value >= rate > right.rate(metric).value:
            return crossing(left, right, rate, metric)
    return None


def crossing(left: Point, right: Point, rate: float, metric: str) -> Estimate:
    """Where the line through two points, in dB and log rate, meets a rate.

    The interval is Fieller's: every SNR at which that line's own interval holds the rate. It is
    unbounded when the points cannot show that the curve falls at all.
    """
    first, second = left.rate(metric), right.rate(metric)
    above, fall = math.log(first.value / rate), math.log(first.value / second.value)
    u, v = (math.log(estimate.high / estimate.low) ** 2 / 4 for estimate in (first, second))

    def snr_db(share: float) -> float:
        return left.snr_db + share * (right.snr_db - left.snr_db)

    # (above − t·fall)² = (1 − t)²·u + t²·v, written as a·t² − 2b·t + c = 0
    a, b, c = fall**2 - u - v, above * fall - u, above**2 - u
    if a <= 0:
        return Estimate(snr_db(above / fall), -math.inf, math.inf)
    root = math.sqrt(max(b * b - a * c, 0))
    return Estimate(snr_db(above / fall), snr_db((b - root) / a), snr_db((b + root) / a))
