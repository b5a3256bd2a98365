"""Asymptotic weight spectra: an ensemble has about exp(n·r(δ)) words of weight δ·n.

n counts the written bits. Where r is negative from 0 up to some δ, that is the typical minimum
distance ratio: almost all long codes of the ensemble have a distance of at least δ·n.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError, require_range
from ...numerics.jit import compiled, inline
from ..codes.degrees import Ensemble
from ..codes.protographs import Protograph

MAX_SPECTRUM_EDGES = 4096
LEAST_WEIGHT = 1e-9

_STARTS = 12
_MOST_ITERATIONS = 3000


def growth_rate(graph: Ensemble | Protograph, weights: ArrayLike) -> Floats:
    """r(δ) in nats, for δ up to 1/2. NaN where the search for a protograph's does not settle."""
    ratios = np.atleast_1d(np.asarray(weights, np.float64))
    for extreme in (ratios.min(), ratios.max()):
        require_range("a relative weight", extreme, LEAST_WEIGHT, 0.5)
    if isinstance(graph, Ensemble):
        return np.array([_ensemble_growth(graph, weight) for weight in ratios])
    require_range("the protograph's number of edges", graph.edges.sum(), 1, MAX_SPECTRUM_EDGES)
    return np.array([_protograph_growth(graph, weight) for weight in ratios])


def random_growth_rate(rate: float, weights: ArrayLike) -> Floats:
    """That of random linear codes, whose zero is the Gilbert–Varshamov bound."""
    return _entropy(np.asarray(weights, np.float64)) - (1 - rate) * math.log(2)


def distance_ratio(graph: Ensemble | Protograph) -> float | None:
    """The typical minimum distance ratio, or None if the distance does not grow as n.

    >>> print(f"{distance_ratio(Protograph([[3, 3]])):.4f}")
    0.0227
    """
    if graph.rate <= 0:
        raise InputError("this ensemble has no more bits than checks")
    if isinstance(graph, Protograph) and graph.has_cycle_of_degree_two:
        return None
    return first_zero(lambda weight: float(growth_rate(graph, weight)[0]))


def first_zero(growth: Callable[[float], float]) -> float | None:
    below = None
    for weight in np.geomspace(LEAST_WEIGHT, 0.5, 30).tolist():
        if (value := growth(weight)) >= 0:
            return below and float(optimize.brentq(growth, below, weight, xtol=1e-14, rtol=1e-6))
        below = weight if value < 0 else below
    return None


def _entropy(share: Floats) -> Floats:
    return special.entr(share) - special.xlog1py(1 - share, -share)


def _ensemble_growth(ensemble: Ensemble, weight: float) -> float:
    """The largest, over the share of edges that carry ones, of Di, Richardson and Urbanke's sum.

    That share is set by the tilt y that each of a bit's edges adds to its log-odds.
    """
    bits, checks = ensemble.bits, ensemble.checks
    nodes, degrees, check_degrees = bits.node_fractions, bits.degrees, checks.degrees

    def growth(tilts: Floats) -> Floats:
        lean = tilts[:, None] * (degrees - degrees[0])
        odds = _solve(
            lambda z: special.expit(z[:, None] + lean) @ nodes - weight, 60 + abs(lean[:, -1])
        )
        ones = special.expit(odds[:, None] + lean)
        share = ones @ bits.edge_fractions

        def even_weights(log_x: Floats) -> tuple[Floats, Floats]:
            """ln of a check's enumerator over (1 + x)^d, and its mean share of ones."""
            one = special.expit(log_x)[:, None]
            odd, all_odd = (_odd(one, count) for count in (check_degrees - 1, check_degrees))
            return np.log1p(-all_odd), one * odd / (1 - all_odd)

        log_x = _solve(lambda x: even_weights(x)[1] @ checks.edge_fractions - share, 30 + 0 * share)
        at_checks = even_weights(log_x)[0] @ (checks.edge_fractions / check_degrees)
        at_checks += np.logaddexp(0, log_x) - share * log_x
        return _entropy(ones) @ nodes + bits.mean * (at_checks - _entropy(share))

    tilts = np.linspace(-30, 6, 73) if len(degrees) > 1 else np.zeros(1)
    for _ in range(3 if len(degrees) > 1 else 0):
        tilts = tilts[growth(tilts).argmax()] + (tilts[1] - tilts[0]) * np.linspace(-1, 1, 33)
    return float(growth(tilts).max())


def _odd(chance: Floats, count: Integers) -> Floats:
    """That an odd number of so many events happen, precise also for a small chance."""
    small = -np.expm1(count * np.log1p(-2 * np.minimum(chance, 0.25))) / 2
    return np.where(chance < 0.25, small, (1 - (1 - 2 * chance) ** count) / 2)


def _solve(rising: Callable[[Floats], Floats], reach: Floats) -> Floats:
    """Bisect for zeros between ±reach."""
    middle = 0 * reach
    for _ in range(48):
        reach = reach / 2
        middle = middle - reach * np.sign(rising(middle))
    return middle


class _Graph(NamedTuple):
    """Parallel edges are listed one by one, check by check."""

    row_starts: Integers
    columns: Integers
    written: Floats


def _protograph_growth(protograph: Protograph, weight: float) -> float:
    """r is the largest Bethe entropy of words of this weight, over their spread among the columns.

    Its maxima are fixed points of belief propagation in a field that holds the weight. There can
    be several, so the search starts from an even spread and from random ones.
    """
    edges = protograph.edges
    rows, columns = (np.repeat(index, edges[edges > 0]) for index in np.nonzero(edges))
    starts = np.searchsorted(rows, np.arange(len(edges) + 1))
    graph = _Graph(starts, columns, protograph.written.astype(np.float64))
    generator, values = np.random.default_rng(0), []
    for start in range(_STARTS):
        nodes = generator.standard_normal(len(edges))[rows]
        nodes += generator.standard_normal(len(edges.T))[columns]
        values.append(_settle(graph, weight, 0.5 * math.log(weight) - 1 + min(start, 2) * nodes))
    return float(np.fmax.reduce(values))


@compiled
def _settle(graph: _Graph, weight: float, to_bits: Floats) -> float:
    """From these messages, as log-odds of a one, to a fixed point. Returns its r, or NaN."""
    bits, written = len(graph.written), graph.written.sum()
    at_bits, to_checks, before = np.zeros(bits), np.zeros(len(to_bits)), np.zeros(len(to_bits))
    field, last = 0.0, np.inf
    for _ in range(_MOST_ITERATIONS):
        at_bits[:] = 0
        for edge, column in enumerate(graph.columns):
            at_bits[column] += to_bits[edge]
        field = _field_for(graph.written, at_bits, weight * written, field)
        entropy = -field * weight * written
        for bit in range(bits):
            at_bits[bit] += field * graph.written[bit]
            entropy += _softplus(at_bits[bit])
        change = 0.0
        for row in range(len(graph.row_starts) - 1):
            first, stop = graph.row_starts[row], graph.row_starts[row + 1]
            odds = 0.0
            for edge in range(first, stop):
                own = at_bits[graph.columns[edge]]
                to_checks[edge], before[edge] = math.exp(min(own - to_bits[edge], 200.0)), odds
                entropy += math.log1p(odds * to_checks[edge]) - _softplus(own)
                odds = (odds + to_checks[edge]) / (1 + odds * to_checks[edge])
            odds = 0.0
            for edge in range(stop - 1, first - 1, -1):
                others = (odds + before[edge]) / (1 + odds * before[edge])
                step = math.log(max(others, 1e-40)) - to_bits[edge]
                to_bits[edge] += 0.6 * step
                share = math.exp(min(at_bits[graph.columns[edge]] + max(step, 0.0), 0.0))
                change += abs(step) * share
                odds = (odds + to_checks[edge]) / (1 + odds * to_checks[edge])
        if change < 1e-4 * weight * written and abs(entropy - last) < 1e-9 * weight * written:
            return entropy / written
        last = entropy
    return np.nan


@inline
def _field_for(written: Floats, log_odds: Floats, ones: float, field: float) -> float:
    """What to add to the written bits' log-odds so that they expect this many ones."""
    for _ in range(200):
        expected, slope = 1e-300, 1e-300
        for bit in range(len(written)):
            chance = 1 / (1 + math.exp(min(-log_odds[bit] - field, 600.0)))
            expected += written[bit] * chance
            slope += written[bit] * chance * (1 - chance)
        step = math.log(ones / expected) * min(expected / slope, 4.0)
        field += step
        if abs(step) < 1e-6:
            break
    return field


@inline
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))
