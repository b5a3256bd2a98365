"""Densities of aligned LLRs on a grid, and what bits and checks do to them.

The grid and the pairwise check rule follow Chung, Forney, Richardson and Urbanke.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft, special

from ...numerics.arrays import Floats, Integers
from ...numerics.jit import compiled

STEP = 1 / 32
#: The index of LLR 0. The outermost bins, at ±25, also hold all that lies beyond.
ZERO = 800
LLRS = STEP * np.arange(-ZERO, ZERO + 1)

_FFT_SIZE = fft.next_fast_len(4 * ZERO + 1, real=True)

Combine = Callable[[Floats, Floats], Floats]


def no_knowledge() -> Floats:
    return (LLRS == 0).astype(np.float64)


def gaussian(variance: float) -> Floats:
    below = special.ndtr((LLRS[:-1] + STEP / 2 - variance / 2) / np.sqrt(variance))
    return np.diff(below, prepend=0, append=1)


def histogram(llrs: Floats) -> Floats:
    bins = np.clip(llrs.ravel() * (1 / STEP) + (ZERO + 0.5), 0, 2 * ZERO).astype(np.intp)
    return np.bincount(bins, minlength=len(LLRS)) / llrs.size


def quantiles(density: Floats, count: int) -> Floats:
    """So many rising LLRs that have this density."""
    ends = np.rint(np.cumsum(density) / density.sum() * count).astype(np.int64)
    return np.repeat(LLRS, np.diff(ends, prepend=0))


def error_rate(density: Floats) -> float:
    return float(density[:ZERO].sum() + density[ZERO] / 2)


def shrunk(density: Floats, scale: float, offset: float) -> Floats:
    """After max(scale·|x| − offset, 0). Mass between two bins is shared by them."""
    place = np.sign(LLRS) * np.maximum(scale * abs(LLRS) - offset, 0) / STEP + ZERO
    lower = np.minimum(place.astype(np.intp), 2 * ZERO - 1)
    upper_mass = density * (place - lower)
    size = len(LLRS)
    below = np.bincount(lower, density - upper_mass, size).astype(np.float64, copy=False)
    return below + np.bincount(lower + 1, upper_mass, size)


def added(first: Floats, second: Floats) -> Floats:
    """Of the sum of two independent LLRs."""
    spectrum = fft.rfft(first, _FFT_SIZE)
    spectrum *= spectrum if second is first else fft.rfft(second, _FFT_SIZE)
    wide = np.maximum(fft.irfft(spectrum, _FFT_SIZE)[: 4 * ZERO + 1], 0)
    density = wide[ZERO:-ZERO]
    density[0] += wide[:ZERO].sum()
    density[-1] += wide[-ZERO:].sum()
    return density / density.sum()


@cache
def check_rule(exact: bool) -> Combine:
    """Of the LLR of the parity of two bits: by the sum-product rule, or else by min-sum."""
    small, large = np.triu_indices(ZERO + 1)
    result = small
    if exact:
        correction = np.log1p(np.exp(-STEP * (large + small))) - np.log1p(
            np.exp(STEP * (small - large))
        )
        result = np.rint(small + correction / STEP).astype(np.int64)
    # For one smaller magnitude, long runs of larger ones give the same result.
    first = np.flatnonzero((np.diff(result, prepend=-1) != 0) | (large <= small + 1))
    last = np.append(first[1:], len(small)) - 1
    runs = np.column_stack([small[first], large[first], large[last] + 1, result[first]])
    return lambda one, other: _through_check(runs, one, other)


def mixed_powers(
    density: Floats, counts: Integers, weights: Floats, combine: Combine, neutral: Floats
) -> Floats:
    """The weighted mean, over the counts, of combining so many independent LLRs."""
    known = {0: neutral, 1: density}

    def power(count: int) -> Floats:
        if count not in known:
            part = max(known) if count // 2 <= max(known) < count else count // 2
            known[count] = combine(power(part), power(count - part))
        return known[count]

    return weights @ np.array([power(count) for count in counts.tolist()])


@compiled
def _through_check(runs: Integers, one: Floats, other: Floats) -> Floats:
    """Each run is a smaller magnitude, a range of larger ones, and the result's magnitude."""
    # The mass from each magnitude up: for each input, of right and of wrong signs.
    tails = np.zeros((ZERO + 2, 4))
    for size in range(ZERO, -1, -1):
        tails[size, 0] = tails[size + 1, 0] + one[ZERO + size]
        tails[size, 1] = tails[size + 1, 1] + one[ZERO - size] * (size > 0)
        tails[size, 2] = tails[size + 1, 2] + other[ZERO + size]
        tails[size, 3] = tails[size + 1, 3] + other[ZERO - size] * (size > 0)
    density = np.zeros(len(one))
    for run in range(len(runs)):
        small, start, stop, result = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        right, wrong = 0.0, 0.0
        for own in range(0, 2 if start == small else 4, 2):
            own_right = tails[small, own] - tails[small + 1, own]
            own_wrong = tails[small, own + 1] - tails[small + 1, own + 1]
            far_right = tails[start, 2 - own] - tails[stop, 2 - own]
            far_wrong = tails[start, 3 - own] - tails[stop, 3 - own]
            right += own_right * far_right + own_wrong * far_wrong
            wrong += own_right * far_wrong + own_wrong * far_right
        density[ZERO + result] += right
        density[ZERO - result] += wrong
    return density
