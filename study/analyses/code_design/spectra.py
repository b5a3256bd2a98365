"""The weight spectrum of the ensemble that a design's code belongs to."""

from dataclasses import dataclass

import numpy as np

from ....golden.analysis.weights import (
    LEAST_WEIGHT,
    distance_ratio,
    first_zero,
    growth_rate,
    random_growth_rate,
)
from ....numerics.arrays import Floats
from ...design import Design
from .graphs import graph_of


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """Long codes have about exp(n·r) words of each relative weight, for n written bits."""

    rate: float
    #: The typical minimum distance over n; None if the distance does not grow as n does.
    distance_ratio: float | None
    gilbert_varshamov_ratio: float
    weights: Floats
    growth_rates: Floats
    random_growth_rates: Floats


def weight_spectrum(design: Design) -> Spectrum:
    """The weight spectrum and distance ratio of long codes with the graph of the design's."""
    graph = graph_of(design)
    ratio = distance_ratio(graph)
    bound = first_zero(lambda weight: float(random_growth_rate(graph.rate, weight))) or 0.0
    parts = [
        np.linspace(0, 1.5 * (ratio or 0), 9),
        np.linspace(0, 1.3 * bound, 17),
        np.linspace(0, 0.5, 11),
    ]
    weights = np.unique(np.clip(np.concatenate(parts), LEAST_WEIGHT, 0.5))
    return Spectrum(
        rate=graph.rate,
        distance_ratio=ratio,
        gilbert_varshamov_ratio=bound,
        weights=weights,
        growth_rates=growth_rate(graph, weights),
        random_growth_rates=random_growth_rate(graph.rate, weights),
    )
