"""The state-based message-passing detector of Kurkoski, Siegel and Wolf.

Every section of the trellis passes state probabilities to both neighbours at the same time. After
T such iterations a bit has heard the samples within T of it, so the delay does not grow with the
sector's length, and the LLRs tend to those of BCJR.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers, as_floats
from ...numerics.errors import require_range
from ..parameters import MAX_ITERATIONS, DetectorParameters
from .branch_metrics import euclidean_costs

# A branch's weight has four factors. Each is kept above this, so LLRs stop near ±170.
_FLOOR = 1e-75
_EVERY = slice(None)


class StateMessages:
    """The messages of some sectors. Samples are shaped (sectors, bits + memory), and may be masked.

    >>> dicode = DetectorParameters(target=(1, -1), noise_variance=1.0)
    >>> StateMessages(dicode, [[0.0, -2.0, 2.0]]).update(3).round(3).tolist()
    [[4.018, -4.018]]
    """

    def __init__(self, parameters: DetectorParameters, samples: ArrayLike) -> None:
        sectors, steps = as_floats("samples", np.ma.filled(samples, 0)).shape
        self._trellis, self._bits = parameters.trellis, steps - parameters.memory
        require_range("the number of samples less the target's memory", self._bits, 1, steps)
        levels = self._trellis.levels(parameters.target)
        costs = euclidean_costs(np.asanyarray(samples), levels, parameters.noise_variance)
        # Branches and states come first, as NumPy is quick along long rows.
        costs = np.ascontiguousarray(costs.transpose(2, 0, 1))
        self._likelihood = np.exp(costs.min(axis=0) - costs) + _FLOOR
        # Known 0 bits precede and follow a sector; of all other states nothing is known yet.
        self._forward, self._backward = np.ones((2, self._trellis.states, sectors, steps + 1))
        self._forward[1:, :, 0] = self._backward[1:, :, -1] = 0

    def update(
        self, iterations: int, priors: ArrayLike | None = None, sectors: Integers | slice = _EVERY
    ) -> Floats:
        """These sectors' extrinsic LLRs, after so many more iterations under their prior LLRs."""
        require_range("the detector's iterations", iterations, 1, MAX_ITERATIONS)
        trellis, likelihood = self._trellis, self._likelihood[:, sectors]
        forward, backward = self._forward[:, sectors], self._backward[:, sectors]
        gamma, before, after = likelihood, forward[:, :, :-1], backward[:, :, 1:]
        if priors is not None:
            llr = as_floats("priors", priors, self._bits)
            llr = np.pad(llr, ((0, 0), (0, gamma.shape[2] - self._bits)))
            gamma = gamma * np.exp(-np.clip([-llr, llr], 0, -np.log(_FLOOR)))[trellis.symbol]
        for _ in range(iterations):
            # Branch b enters state b mod states, and leaves state b // 2.
            onward = np.add(*np.split(before[trellis.source] * gamma, 2))
            back = after[trellis.destination] * gamma
            back = back[0::2] + back[1::2]
            forward[:, :, 1:] = onward / onward.sum(axis=0) + _FLOOR
            backward[:, :, :-1] = back / back.sum(axis=0) + _FLOOR
        self._forward[:, sectors], self._backward[:, sectors] = forward, backward
        through = before[trellis.source] * likelihood * after[trellis.destination]
        zero, one = through[np.array(trellis.by_symbol), :, : self._bits].sum(axis=1)
        return np.log(zero / one)
