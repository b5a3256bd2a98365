"""Path metrics in vector lanes. A general kernel reads their arithmetic at run time."""

from typing import Any, NamedTuple

import numpy as np

from ...numerics import vector as v
from ...numerics.jit import inline
from ...numerics.vector import Vector
from ..parameters import DetectorParameters


class Limits(NamedTuple):
    #: The bits of a lane above a metric that wraps; otherwise 0.
    spare_bits: int
    subtracts_least: bool
    lowest: int
    highest: int


def limits_for(p: DetectorParameters, dtype: np.dtype[Any]) -> Limits:
    if p.saturates:
        return Limits(0, p.path_metrics == "subtract-least", *p.path_metric_bounds)
    lane = np.iinfo(dtype)
    return Limits(lane.bits - (p.path_metric_bits or lane.bits), False, lane.min, lane.max)


@inline
def difference(limits: Limits, first: Vector, second: Vector) -> Vector:
    """Only the low bits of metrics that wrap have meaning, so their lanes may overflow freely."""
    return first - second << limits.spare_bits >> limits.spare_bits


@inline
def normalized(limits: Limits, metrics: Vector) -> Vector:
    if limits.spare_bits:
        return metrics
    origin = v.least_of_rows(metrics) if limits.subtracts_least else v.first_row(metrics)
    return v.clip(metrics - origin, limits.lowest, limits.highest)
