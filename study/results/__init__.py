"""Error counts: points, their intervals, and the files that keep them."""

from .curves import snr_at_rate
from .estimates import EstimatedPoint
from .intervals import Estimate, clopper_pearson
from .points import Point
from .store import merge_results, read_estimates, read_results

__all__ = [
    "Estimate",
    "EstimatedPoint",
    "Point",
    "clopper_pearson",
    "merge_results",
    "read_estimates",
    "read_results",
    "snr_at_rate",
]
