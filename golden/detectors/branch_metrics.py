"""What a branch of a trellis costs. A cost is −ln of a probability, so lower is likelier.

The detectors here take costs shaped (sectors, steps, branches), and do not know where they come
from: ``euclidean_costs`` is one source, and ``pdnp.predicted_costs`` another.
"""

import numpy as np

from ...numerics.arrays import Floats
from ..tables import IMPOSSIBLE
from ..trellises import Trellis


def euclidean_costs(samples: Floats, levels: Floats, noise_variance: float) -> Floats:
    """(z − level)²/(2σ²), as in white Gaussian noise. A masked sample costs nothing."""
    return np.ma.filled((samples[:, :, None] - levels) ** 2 / (2 * noise_variance), 0.0)


def with_priors(trellis: Trellis, costs: Floats, priors: Floats | None) -> tuple[Floats, Floats]:
    """γ(k, b) = cost(k, b) + bit(b)·La(k); and La = ln P(0)/P(1), which is 0 in the tail."""
    sectors, steps, _ = costs.shape
    prior = np.zeros((sectors, steps))
    if priors is not None:
        prior[:, : priors.shape[1]] = priors
    gamma = costs + prior[:, :, None] * trellis.symbol
    if trellis.barred is not None:
        gamma = np.where(trellis.barred[np.arange(steps) % len(trellis.barred)], IMPOSSIBLE, gamma)
    return gamma, prior


def boundary(trellis: Trellis, state: int | None, sectors: int) -> Floats:
    """Each state's cost at one end of a sector, where that state is known, or none is."""
    known = np.arange(trellis.states) == state if state is not None else True
    return np.where(known, np.zeros((sectors, trellis.states)), IMPOSSIBLE)
