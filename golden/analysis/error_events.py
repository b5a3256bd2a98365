"""Error events of an uncoded target in white noise, and the union bound on its bit error rate.

An event is a sequence of 0 and ±1, half the difference between two written words, that ends with
the target's memory of zeros. Distances are for ±1 inputs and a target of unit energy.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import require_range
from ..trellises import partial_response_trellis
from ..trellises.precoder import NO_PRECODER
from .weight_two import checked_target

MAX_EVENTS = 1000

_NODES = 32


class ErrorEvent(NamedTuple):
    """``multiplicity`` is the share of data that allow this pattern or its negative."""

    pattern: tuple[int, ...]
    squared_distance: float
    bit_errors: int
    multiplicity: float


class _Diagram(NamedTuple):
    """Tables by branch, whose digits in base 3 are the errors 0, +1 and −1, the newest lowest."""

    source: Integers
    destination: Integers
    error: Integers
    distance: Floats
    wrong: Integers


def _diagram(target: ArrayLike, precoder: int) -> _Diagram:
    taps = np.array(checked_target(target))
    memory = len(taps) - 1
    branch = np.arange(3 ** len(taps))
    window = np.array([0, 1, -1])[branch[:, None] // 3 ** np.arange(len(taps)) % 3]
    wrong = partial_response_trellis(memory, precoder).symbol[
        abs(window) @ (1 << np.arange(len(taps)))
    ]
    distance = 4 * (window @ taps) ** 2 / (taps @ taps)
    return _Diagram(branch // 3, branch % 3**memory, window[:, 0], distance, wrong)


def dominant_events(
    target: ArrayLike, precoder: int = NO_PRECODER, *, count: int = 10, longest: int = 8
) -> list[ErrorEvent]:
    """The nearest events of up to ``longest`` bits; between equals, the shorter one first.

    A target with a spectral null has events of any length at one distance, hence the limit.

    >>> [event.pattern for event in dominant_events([1, 0, -1], count=3)]
    [(1,), (1, 0, 1), (1, 0, 1, 0, 1)]
    """
    require_range("the number of events", count, 1, MAX_EVENTS)
    require_range("the longest event's length", longest, 1, 64)
    diagram, memory = _diagram(target, precoder), np.size(target) - 1
    # The least distance from each state to the event's end, with so many free steps left.
    rest = [np.where(np.arange(3**memory), np.inf, 0.0)]
    for left in range(longest + memory - 1):
        onward = (diagram.distance + rest[-1][diagram.destination]).reshape(-1, 3)
        rest.append(onward[:, 0].copy() if left < memory else onward.min(axis=1))
        rest[-1][0] = 0

    events: list[ErrorEvent] = []
    # The bound on the distance comes first; rounded, so that equal distances tie.
    waiting: list[tuple[float, int, tuple[int, ...], int, float, int]] = [(0, 0, (), 0, 0, 0)]
    while waiting and len(events) < count:
        _, steps, pattern, state, distance, wrong = heapq.heappop(waiting)
        if steps and not state:
            share = 2.0 ** (1 - sum(map(abs, pattern)))
            events.append(ErrorEvent(pattern[:-memory], round(distance, 9), wrong, share))
            continue
        for digit in (1,) if not steps else range(3 if steps < longest else 1):
            branch = 3 * state + digit
            after, total = (
                int(diagram.destination[branch]),
                distance + float(diagram.distance[branch]),
            )
            bound = round(total + float(rest[longest + memory - 1 - steps][after]), 9)
            extended, errors = (
                (*pattern, int(diagram.error[branch])),
                wrong + int(diagram.wrong[branch]),
            )
            heapq.heappush(waiting, (bound, steps + 1, extended, after, total, errors))
    return events


def union_bound(target: ArrayLike, snr_db: float, precoder: int = NO_PRECODER) -> float:
    """Σ bit errors · multiplicity · Q(√(d²·Eb/2N0)) over all events; infinite if that diverges.

    Craig's integral turns Q into exponentials, and for each of those the sum over all paths
    through the error states is one linear system.
    """
    require_range("the SNR in dB", snr_db, -100, 100)
    diagram = _diagram(target, precoder)
    states, share = len(diagram.source) // 3, np.where(diagram.error, 0.5, 1.0)
    share[0] = 0  # no event begins without an error
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    total = 0.0
    for angle, weight in zip((nodes + 1) * math.pi / 4, weights / 4, strict=True):
        gain = share * np.exp(-diagram.distance * 10 ** (snr_db / 10) / (4 * math.sin(angle) ** 2))
        step = np.zeros((states, states))
        step[diagram.source, diagram.destination] = gain
        loops = np.eye(states - 1) - step[1:, 1:]
        leaving, staying = np.linalg.solve(loops, np.stack([step[1:, 0], np.ones(states - 1)], 1)).T
        if staying.min() <= 0:  # Σ stepⁿ exists only if this is positive
            return math.inf
        before, after = np.append(1, np.linalg.solve(loops.T, step[0, 1:])), np.append(1, leaving)
        total += (
            weight * (before[diagram.source] * gain * after[diagram.destination]) @ diagram.wrong
        )
    return float(total)
