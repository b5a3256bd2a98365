"""Weight-two error events of a precoded target, which set a serial concatenated code's floor.

Inputs that differ by 1 + D^n, where p(D) divides that, are written as words that differ by
(1 + D^n)/p(D). Their distance depends on the bits at those places, so it is averaged over them.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import as_floats
from ...numerics.errors import InputError, require_range
from ..trellises import precode

MAX_RANKED_MEMORY = 6
MAX_EVENT_LENGTH = 1000
MAX_TERMS = 100

_TAP_BITS = 24


class Term(NamedTuple):
    """The share ``multiplicity`` of the events of a length have this squared distance.

    Distances are for ±1 inputs and a target of unit energy, and count the target's tail.
    """

    length: int
    squared_distance: float
    multiplicity: Fraction


def weight_two_terms(
    target: ArrayLike, precoder: int, *, spread: int = 0, terms: int = 1
) -> list[Term]:
    """The nearest ``terms`` of the shortest events whose length, n + 1, is at least ``spread``.

    >>> weight_two_terms([1, 1, -1, -1], 0b1101, spread=11)
    [Term(length=15, squared_distance=10.0, multiplicity=Fraction(1, 128))]
    """
    taps = _as_integers(target)
    require_range("the spread", spread, 0, MAX_EVENT_LENGTH)
    require_range("the number of terms", terms, 1, MAX_TERMS)
    if precoder % 2 == 0 or not 1 < precoder < 2 << MAX_RANKED_MEMORY:
        raise InputError(f"a precoder needs the term 1, and a degree from 1 to {MAX_RANKED_MEMORY}")
    period = _period(precoder)
    span = max(-(-(spread - 1) // period), 1) * period
    inputs = np.zeros((1, span + len(taps)), np.uint8)
    inputs[0, [0, span]] = 1
    errors = precode(inputs, precoder)[0].tolist()

    # For each recent signed error, how many choices of signs give each of the nearest distances.
    states = {(0,) * (len(taps) - 1): Counter({0: 1})}
    for error in errors:
        following: dict[tuple[int, ...], Counter[int]] = {}
        for recent, counts in states.items():
            for sign in (1, -1) if error else (0,):
                window = (sign, *recent)
                added = sum(tap * value for tap, value in zip(taps, window, strict=True)) ** 2
                reached = following.setdefault(window[:-1], Counter())
                for distance, count in counts.items():
                    reached[distance + added] += count
        states = {key: Counter(dict(sorted(c.items())[:terms])) for key, c in following.items()}
    (counts,), energy = states.values(), sum(tap * tap for tap in taps)
    return [
        Term(span + 1, 4 * distance / energy, Fraction(count, 1 << sum(errors)))
        for distance, count in sorted(counts.items())
    ]


def rank_precoders(target: ArrayLike, *, spread: int = 0, terms: int = 1) -> dict[int, list[Term]]:
    """Each precoder that adds no states, best first: farthest, then rarest, then longest."""
    precoders = range(3, 1 << len(_as_integers(target)), 2)
    found = {p: weight_two_terms(target, p, spread=spread, terms=terms) for p in precoders}

    def merit(precoder: int) -> tuple[float, Fraction, int]:
        length, distance, multiplicity = found[precoder][0]
        return -distance, multiplicity, -length

    return {precoder: found[precoder] for precoder in sorted(found, key=merit)}


def checked_target(target: ArrayLike) -> list[float]:
    taps = as_floats("the target", np.asarray(target)[None])[0]
    require_range("for this analysis, the target's length", len(taps), 2, MAX_RANKED_MEMORY + 1)
    if not taps.any():
        raise InputError("the target is all zeros; it must pass some signal")
    return taps.tolist()


def _as_integers(target: ArrayLike) -> list[int]:
    """Whole numbers in proportion, so that equal distances are found equal."""
    taps = checked_target(target)
    largest = max(map(abs, taps))
    ratios = [Fraction(tap / largest).limit_denominator(1000) for tap in taps]
    if all(abs(ratio - tap / largest) < 1e-12 for ratio, tap in zip(ratios, taps, strict=True)):
        common = math.lcm(*(ratio.denominator for ratio in ratios))
        return [int(ratio * common) for ratio in ratios]
    return [round(tap / largest * (1 << _TAP_BITS)) for tap in taps]


def _period(polynomial: int) -> int:
    """The least n for which it divides 1 + D^n."""
    remainder, period = 1, 0
    while not period or remainder != 1:
        remainder, period = min(remainder << 1, remainder << 1 ^ polynomial), period + 1
    return period
