"""Information rates for independent, equally likely bits, by the forward recursion.

The method is that of Arnold, Loeliger, Pfister and others; the bounds for two dimensions are Chen
and Siegel's. Each function returns an independent estimate, in bits per bit, for each block.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import special

from ...numerics.arrays import Bits, Floats, Integers
from ...numerics.errors import InputError, require_range
from ...numerics.jit import kernel
from .transfer import least_snr

BLOCK_BITS = 1 << 14
MAX_BRANCH_BITS = 12

#: The auxiliary channel's window of bits, how many of them lie ahead, and its predictor's taps.
_PATTERN_BITS, _AHEAD, _PREDICTOR_TAPS = 8, 1, 3
_VALUES_IN_A_CHUNK = 1 << 15


class SnrLimit(NamedTuple):
    """An SNR in dB, with its 95% interval."""

    value: float
    low: float
    high: float


def linear_rate(taps: ArrayLike, noise_variance: float, blocks: range, seed: int = 0) -> Floats:
    """Of a finite response in white Gaussian noise."""
    return page_rate_bound(np.atleast_2d(taps), noise_variance, blocks, seed, side="upper", rows=1)


def page_rate_bound(
    response: ArrayLike,
    noise_variance: float,
    blocks: range,
    seed: int = 0,
    *,
    side: Literal["lower", "upper"],
    rows: int = 3,
) -> Floats:
    """A bound for a 2-D response, indexed (across tracks, along them), in white Gaussian noise.

    The rate is what the page tells of one track when all before it are known. Only a strip of
    ``rows`` tracks from there on is modelled. For the upper bound the tracks past it are known
    too, and for the lower one the samples that they touch are thrown away.
    """
    taps = np.asarray(response, np.float64) / math.sqrt(noise_variance)
    height, width = taps.shape
    require_range("the strip's rows", rows, 1, MAX_BRANCH_BITS)
    if rows * width > MAX_BRANCH_BITS:
        raise InputError(
            f"{rows} rows of a response {width} long make a trellis of 2^{rows * width} branches; "
            f"the most is 2^{MAX_BRANCH_BITS}"
        )
    outputs = rows + (height - 1) * (side == "upper")
    rates = []
    for block in blocks:
        generator = np.random.default_rng([seed, block])
        bits = generator.integers(0, 2, (BLOCK_BITS + width - 1, rows))
        noise = generator.standard_normal((BLOCK_BITS, rows + height - 1))[:, :outputs]
        rest = _strip_information(taps, bits[:, 1:], noise[:, 1:]) if rows > 1 else 0.0
        rates.append(_strip_information(taps, bits, noise) - rest)
    return np.array(rates)


class AuxiliaryChannel:
    """A model of any single track: Gauss–Markov noise whose law depends on the nearby bits.

    It is fitted to bits and their equalized samples, both shaped (blocks, bits). A receiver that
    believes it reaches ``rate_bound``, which so lies below the track's own rate.
    """

    def __init__(self, bits: Bits, samples: Floats) -> None:
        patterns, regressors = map(np.concatenate, zip(*map(_observed, bits, samples), strict=True))
        order = np.argsort(patterns, kind="stable")
        counts = np.bincount(patterns, minlength=1 << _PATTERN_BITS)
        if counts.min() < 20 * regressors.shape[1]:
            raise InputError("too few samples to fit a model of the noise; take more")
        self._whitener = np.empty((regressors.shape[1], len(counts)))
        for pattern, rows in enumerate(np.split(regressors[order], np.cumsum(counts)[:-1])):
            taps = np.append(-np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0], 1)
            self._whitener[:, pattern] = taps / max((rows @ taps).std(), 1e-9)

    def rate_bound(self, bits: Bits, samples: Floats) -> Floats:
        """On other blocks than those that were fitted."""
        log_gains = np.log(self._whitener[-1])

        def weigh(rows: Floats) -> Floats:
            return log_gains - 0.5 * (rows @ self._whitener) ** 2

        blocks = map(_observed, bits, samples)
        return np.array([_information(*block, weigh, len(log_gains), 1) for block in blocks])


def snr_for_rate(
    rates: Callable[[float, range], Floats], rate: float, *, blocks: int, start_db: float
) -> SnrLimit:
    """Where ``rates(snr_db, block_numbers)`` reaches a rate. Its noise may only scale with SNR."""
    require_range("the rate", rate, 0.01, 0.99)
    require_range("the number of blocks", blocks, 8, 1 << 16)
    few = range(2)
    snr_db = least_snr(lambda snr_db: rates(snr_db, few).mean() >= rate, start_db, 0.07)
    for _ in range(8):
        slope = (rates(snr_db + 0.25, few) - rates(snr_db - 0.25, few)).mean() / 0.5
        measured = rates(snr_db, range(blocks))
        step = float((rate - measured.mean()) / slope)
        snr_db += float(np.clip(step, -1, 1))
        if abs(step) < 0.15:
            break
    # The slope is known to about a tenth.
    margin = math.hypot(margin_of(measured) / slope, 0.1 * step)
    return SnrLimit(snr_db, snr_db - margin, snr_db + margin)


def margin_of(values: Floats) -> float:
    """Half the 95% interval of the mean of independent values."""
    count = len(values)
    return float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))


def _observed(bits: Bits, samples: Floats) -> tuple[Integers, Floats]:
    """Each step's pattern, and its row of 1, the earlier samples and the present one."""
    patterns = _branches(bits[:, None].astype(np.int64), _PATTERN_BITS)
    first = _PATTERN_BITS - 1 - _AHEAD - _PREDICTOR_TAPS
    recent = sliding_window_view(samples[first:], _PREDICTOR_TAPS + 1)[: len(patterns)]
    return patterns, np.column_stack([np.ones(len(patterns)), recent])


def _branches(bits: Integers, width: int) -> Integers:
    """Bit (age·rows + row) of a branch's number was written in that row, so many steps ago."""
    rows = bits.shape[1]
    columns = sliding_window_view(bits @ (1 << np.arange(rows)), width)
    return columns @ (1 << rows * np.arange(width)[::-1])


def _strip_information(taps: Floats, bits: Integers, noise: Floats) -> float:
    """The bits in a column of the strip that its first outputs tell, in noise of variance 1."""
    (height, width), rows = taps.shape, bits.shape[1]
    numbers = np.arange(1 << rows * width)[:, None] >> np.arange(rows * width)
    signs = 1.0 - 2 * (numbers & 1).reshape(-1, width, rows)
    levels = np.zeros((len(signs), rows + height - 1))
    for row in range(rows):
        levels[:, row : row + height] += signs[:, :, row] @ taps.T
    levels = levels[:, : noise.shape[1]]
    weights = np.vstack([levels.T, -0.5 * (levels**2).sum(axis=1)])
    branches = _branches(bits, width)
    samples = np.column_stack([levels[branches] + noise, np.ones(len(noise))])
    return _information(branches, samples, lambda part: part @ weights, len(levels), rows)


def _information(
    path: Integers, samples: Floats, weigh: Callable[[Floats], Floats], branches: int, rows: int
) -> float:
    """The mean of log₂ p(y | x)/p(y). ``weigh`` gives log-likelihoods, (steps, branches)."""
    alpha = np.zeros((2, branches >> rows))
    alpha[0, path[0] >> rows] = 1
    total, chunk = 0.0, max(_VALUES_IN_A_CHUNK // branches, 1)
    for first in range(0, len(path), chunk):
        logs = weigh(samples[first : first + chunk])
        logs -= logs[np.arange(len(logs)), path[first : first + chunk], None]
        total += _forward(alpha, np.exp(np.clip(logs, -300, 300, out=logs), out=logs), rows)
    return rows - total / len(path)


@kernel
def _forward(alpha: Floats, likelihoods: Floats, rows: int) -> float:
    """Advance ``alpha[0]`` along a shift register. Returns log₂ of its growth."""
    states, growth = alpha.shape[1], 0.0
    for step in likelihoods:
        for state in range(states):
            alpha[1, state] = 0
        for branch in range(len(step)):
            index = np.uint64(branch)
            alpha[1, index & np.uint64(states - 1)] += (
                alpha[0, index >> np.uint64(rows)] * step[index]
            )
        total = 0.0
        for state in range(states):
            total += alpha[1, state]
        for state in range(states):
            alpha[0, state] = max(alpha[1, state] / total, 1e-150)
        growth += math.log2(total)
    return growth
