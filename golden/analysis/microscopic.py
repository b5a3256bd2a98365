"""The microscopic estimate of a Reed–Solomon decoder's failure rate (Kuznetsov and others).

An error event is a run of wrong symbols, and its weight is their number. With Q(k) the chance of
k events in a sector, and ρ(k) the chance that k weights add up to more than t, the rate is
Σ Q(k)·ρ(k). Both are fitted to simulated sectors, and reach past what those show.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers, as_bits
from ...numerics.errors import InputError, require_range

#: The fewest sectors with an error from which anything is estimated.
LEAST_EVIDENCE = 20

#: The exponential is fitted to so many of the sectors with most events.
_TAIL_SECTORS = 100
_DECAYS = np.geomspace(1e-3, 12, 400)


class Events(NamedTuple):
    """Histograms of error events. Those of two batches add up."""

    #: How many sectors have 0, 1, ... events; and how many have 0, 1, ... wrong symbols.
    by_events: Integers
    by_symbols: Integers
    #: How many events have a weight of 0, 1, ...
    by_weight: Integers


def count_events(wrong: ArrayLike) -> Events:
    """From flags for the wrong symbols, shaped (sectors, n).

    >>> count_events([[1, 1, 0, 1], [0, 0, 0, 0]]).by_weight.tolist()
    [0, 1, 1, 0, 0]
    """
    flags = as_bits("flags of wrong symbols", wrong).view(np.int8)
    sectors, n = flags.shape
    changes = np.flatnonzero(np.diff(np.pad(flags, ((0, 0), (1, 1)))))
    starts, stops = changes[::2], changes[1::2]
    counted = np.bincount(starts // (n + 1), minlength=sectors), flags.sum(axis=1), stops - starts
    return Events(*(np.bincount(values, minlength=n + 1) for values in counted))


def failure_rate(events: Events, t: int, *, independent: bool = False, order: int = 3) -> float:
    """The chance of more than ``t`` wrong symbols.

    Behind an LDPC decoder Q is as observed, and exponential from the last observation on. Behind
    a bare detector events are ``independent``, and Q is binomial. Weights follow a Markov chain of
    this ``order``.
    """
    require_range("t", t, 0, len(events.by_events) - 2)
    require_range("the Markov order", order, 1, 64)
    if (evidence := events.by_events[1:].sum()) < LEAST_EVIDENCE:
        raise InputError(
            f"only {evidence} sectors had an error before the outer decoder, and an estimate "
            f"needs {LEAST_EVIDENCE}; simulate more sectors, or lower the SNR"
        )
    counts = _binomial(events, t) if independent else _with_tail(events.by_events, t)
    return min(float(counts @ _overflows(_heavier_than(events.by_weight, t, order))), 1.0)


def failure_rate_interval(
    events: Events, t: int, *, independent: bool = False, order: int = 3, seed: int = 0
) -> tuple[float, float]:
    """The bootstrap's 95% interval. It holds the sampling error, and not that of the model."""
    generator = np.random.default_rng(seed)

    def redrawn(histogram: Integers) -> Integers:
        return generator.multinomial(histogram.sum(), histogram / histogram.sum())

    draws = (
        Events(redrawn(events.by_events), events.by_symbols, redrawn(events.by_weight))
        for _ in range(400)
    )
    rates = [
        failure_rate(draw, t, independent=independent, order=order)
        for draw in draws
        if draw.by_events[1:].sum() >= LEAST_EVIDENCE
    ]
    low, high = np.quantile(rates, (0.025, 0.975))
    return float(low), float(high)


def _heavier_than(by_weight: Integers, t: int, order: int) -> Floats:
    """P(weight > l) for l up to t, by the chain that is nearest in Kullback–Leibler distance.

    Its state is the run's length so far, up to the order. The nearest chain has the observed
    frequencies of going on; a state that nothing left is pooled with the one before it.
    """
    reached = np.cumsum(by_weight[::-1])[::-1][1:]
    order = max(min(order, int(np.count_nonzero(reached)) - 1), 1)
    going_on = np.full(max(t, order), reached[order:].sum() / reached[order - 1 :].sum())
    going_on[: order - 1] = reached[1:order] / reached[: order - 1]
    return np.cumprod(np.append(1.0, going_on[:t]))


def _overflows(heavier: Floats) -> Floats:
    """ρ(0) to ρ(t + 1), which is 1. Only positive terms are added, so that none cancels."""
    chances = np.append(0, -np.diff(heavier))
    total, overflows = np.eye(1, len(heavier))[0], [0.0]
    for _ in heavier:
        overflows.append(overflows[-1] + total @ heavier[::-1])
        total = np.convolve(total, chances)[: len(heavier)]
    return np.array(overflows)


def _with_tail(by_events: Integers, t: int) -> Floats:
    """Q(0) to Q(t), and the chance of more.

    α·e^(−λk) minimises Σ (fit − Q)²/fit from k0 on. The sum takes in the zeros after the last
    observation, since a tail that does not fall would otherwise fit.
    """
    observed = np.trim_zeros(by_events, "b") / by_events.sum()
    at_least = np.cumsum(by_events[::-1])[::-1]
    first = max(int(np.count_nonzero(at_least >= _TAIL_SECTORS)) - 1, 1)
    seen = np.flatnonzero(observed[first:])
    # For each λ the best α is √(ΣQ²/e ÷ Σe), with e the bare exponential.
    exponents = 2 * np.log(observed[first + seen]) + _DECAYS[:, None] * seen
    log_squares, log_sums = np.logaddexp.reduce(exponents, axis=1), -np.log(-np.expm1(-_DECAYS))
    best = (log_squares + log_sums).argmin()
    k = np.arange(len(observed), max(t + 1, len(observed)) + 1)
    tail = np.exp((log_squares[best] - log_sums[best]) / 2 - _DECAYS[best] * (k - first))
    tail[-1] *= np.exp(log_sums[best])
    whole = np.append(observed, tail)
    return np.append(whole[: t + 1], whole[t + 1 :].sum()) / whole.sum()


def _binomial(events: Events, t: int) -> Floats:
    """Likewise. Runs cannot touch, which takes as much from the variance as these few trials do."""
    from scipy.stats import binom

    sizes = np.arange(len(events.by_events))
    mean, weight = (
        np.average(sizes, weights=each) for each in (events.by_events, events.by_weight)
    )
    trials = max(round(sizes[-1] / (2 * weight + 1)), np.flatnonzero(events.by_events)[-1])
    chance = mean / trials
    return np.append(binom.pmf(sizes[: t + 1], trials, chance), binom.sf(t, trials, chance))
