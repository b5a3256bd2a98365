"""The state-based message-passing detector of Kurkoski, Siegel and Wolf.

Every section of the trellis passes state probabilities to both neighbours at the same time. After
T such iterations a bit has heard the samples within T of it, so the delay does not grow with the
sector's length, and the LLRs tend to those of BCJR.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.jit import inline, kernel
from ...numerics.vector import load, minimum, store
from ..arrays import Floats, Integers, as_floats
from ..errors import require_range
from ..lanes import exp_minus, fill_rows, from_lanes, lane_array, splat, to_lanes
from ..parameters import MAX_ITERATIONS, DetectorParameters

# A branch's weight has four factors. Each is kept above this, so LLRs stop near ±170.
_FLOOR = 1e-75


class StateMessages:
    """The messages of some sectors. Samples are shaped (sectors, bits + memory).

    >>> dicode = DetectorParameters(target=(1, -1), noise_variance=1.0)
    >>> StateMessages(dicode, [[0.0, -2.0, 2.0]]).update(3).round(3).tolist()
    [[4.018, -4.018]]
    """

    def __init__(self, parameters: DetectorParameters, samples: ArrayLike) -> None:
        values, trellis = as_floats("samples", samples), parameters.trellis
        self._sectors, steps = values.shape
        self._bits = steps - parameters.memory
        require_range("the number of samples less the target's memory", self._bits, 1, steps)
        lanes = to_lanes(values)
        groups = len(lanes)
        self._work = work = _Work(
            source=trellis.source,
            destination=trellis.destination,
            symbol=trellis.symbol,
            likelihood=lane_array(groups, steps, trellis.branches),
            forward=lane_array(groups, steps + 1, trellis.states),
            backward=lane_array(groups, steps + 1, trellis.states),
        )
        # Known 0 bits precede and follow a sector; of all other states nothing is known yet.
        work.forward[:, 1:] = work.backward[:, :-1] = 1
        work.forward[:, 0, 0] = work.backward[:, -1, 0] = 1
        levels = trellis.levels(parameters.target)
        _weigh(lanes, levels, 0.5 / parameters.noise_variance, work.likelihood)

    def update(self, iterations: int, priors: ArrayLike | None = None) -> Floats:
        """Extrinsic LLRs, after so many more iterations under these prior LLRs."""
        require_range("the detector's iterations", iterations, 1, MAX_ITERATIONS)
        groups, steps = self._work.likelihood.shape[:2]
        chances = lane_array(groups, steps, 2)
        chances[:] = 1
        if priors is not None:
            llr = as_floats("priors", priors, self._bits)
            require_range("the priors' number of sectors", len(llr), self._sectors, self._sectors)
            lanes = to_lanes(llr)
            for symbol, against in enumerate((-lanes, lanes)):
                chances[:, : self._bits, symbol] = np.exp(-np.clip(against, 0, -np.log(_FLOOR)))
        totals = lane_array(groups, self._bits, 2)
        _pass_messages(self._work, chances, int(iterations), totals)
        return from_lanes(np.log(totals[:, :, 0] / totals[:, :, 1]), self._sectors)


class _Work(NamedTuple):
    source: Integers
    destination: Integers
    symbol: Integers
    likelihood: Floats
    #: State probabilities before each step and after the last, from the left and from the right.
    forward: Floats
    backward: Floats


@kernel
def _weigh(samples: Floats, levels: Floats, weight: float, likelihood: Floats) -> None:
    for group in range(len(samples)):
        for step in range(samples.shape[1]):
            out, nearest = likelihood[group, step], splat(np.inf)
            for branch in range(len(levels)):
                distance = load(samples, (group, step)) - levels[branch]
                store(out, branch, distance * distance * weight)
                nearest = minimum(nearest, load(out, branch))
            for branch in range(len(levels)):
                store(out, branch, exp_minus(load(out, branch) - nearest) + _FLOOR)


@kernel
def _pass_messages(work: _Work, chances: Floats, iterations: int, totals: Floats) -> None:
    steps = work.likelihood.shape[1]
    for group in range(len(totals)):
        likelihood, prior = work.likelihood[group], chances[group]
        forward, backward = work.forward[group], work.backward[group]
        for _ in range(iterations):
            # Each loop runs against its messages, so that every section sees the old ones.
            for step in range(steps - 1, -1, -1):
                ends = work.source, work.destination
                _send(work, ends, likelihood[step], prior[step], forward[step], forward[step + 1])
            for step in range(steps):
                ends = work.destination, work.source
                _send(work, ends, likelihood[step], prior[step], backward[step + 1], backward[step])
        for step in range(totals.shape[1]):
            total = totals[group, step]
            for branch, symbol in enumerate(work.symbol):
                before = load(forward, (step, work.source[branch]))
                after = load(backward, (step + 1, work.destination[branch]))
                through = before * load(likelihood, (step, branch)) * after
                store(total, symbol, load(total, symbol) + through)


@inline
def _send(
    work: _Work,
    ends: tuple[Integers, Integers],
    likelihood: Floats,
    prior: Floats,
    received: Floats,
    sent: Floats,
) -> None:
    fill_rows(sent, 0.0)
    total = splat(0.0)
    for branch, symbol in enumerate(work.symbol):
        through = load(received, ends[0][branch]) * load(likelihood, branch) * load(prior, symbol)
        store(sent, ends[1][branch], load(sent, ends[1][branch]) + through)
        total += through
    scale = splat(1.0) / total
    for state in range(len(sent)):
        store(sent, state, load(sent, state) * scale + _FLOOR)
