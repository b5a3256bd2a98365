"""Random choices that repeat everywhere, and the best of several seeds."""

import random
from collections.abc import Callable

import numpy as np

from ....numerics.arrays import Floats, Integers
from ....numerics.errors import require_range
from ....numerics.parity_check import ParityCheck
from ..graph import count_cycles, girth

MAX_TRIALS = 100


def uniforms(seed: int, count: int) -> Floats:
    # Python promises that random() gives the same sequence for a seed in every version.
    generator = random.Random(seed)
    return np.array([generator.random() for _ in range(count)])


def permutation(seed: int, count: int) -> Integers:
    return np.argsort(uniforms(seed, count), kind="stable")


def best_of(build: Callable[[int], ParityCheck], *, trials: int, seed: int = 0) -> ParityCheck:
    """Of the codes for seed, seed + 1, ..., that of largest girth with fewest shortest cycles."""
    require_range("trials", trials, 1, MAX_TRIALS)
    if trials == 1:
        return build(seed)
    return min(map(build, range(seed, seed + trials)), key=_shortest_cycles)


def _shortest_cycles(code: ParityCheck) -> tuple[float, int]:
    length = girth(code) or np.inf
    return -length, count_cycles(code, int(length))[int(length)] if length <= 8 else 0
