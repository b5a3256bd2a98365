"""Symbol probabilities in white Gaussian noise: a fast form of ``trellis_bcjr``.

Exact BCJR spends its time on a logarithm and an exponential at each max*. On probabilities it needs
only an exponential for each distinct level, but can run out of range. So a fast kernel works on
probabilities and watches its range, and ``trellis_bcjr`` does whatever that cannot.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_floats
from ...numerics.errors import InputError
from ..kernels.bcjr import trellis_bcjr
from ..kernels.branch_metrics import euclidean_metrics
from ..kernels.probability_bcjr import on_probabilities, tables_for
from ..parameters import MaxStar, require_variance
from ..trellises import Trellis, partial_response_trellis

#: No result is below this, so LLRs stop near ±80.
LEAST_PROBABILITY = 1e-35

# The most forward probabilities to keep for each lane: 256 MB in all.
_KEPT_PROBABILITIES = 1 << 22


def symbol_posteriors(
    trellis: Trellis,
    samples: ArrayLike,
    levels: ArrayLike,
    noise_variance: float,
    priors: ArrayLike | None = None,
    *,
    tail: int = 0,
    max_star: MaxStar = "exact",
) -> Floats:
    """P(symbol | samples), shaped (sectors, steps − tail, symbols).

    Paths start in state 0, and take symbol 0 through the tail, where nothing else is barred.
    ``priors`` are probabilities, in any shape that broadcasts to the result's. Masked samples are
    ignored.

    >>> from readchan.golden.trellises import partial_response_trellis
    >>> dicode = partial_response_trellis(1)
    >>> symbol_posteriors(dicode, [[-1.0, 1.0]], dicode.outputs @ [1, -1], 1.0, tail=1).tolist()
    [[[0.5, 0.5]]]
    """
    values, table = as_floats("samples", np.ma.filled(samples, 0)), np.asarray(levels, np.float64)
    if table.shape != (trellis.branches,) or not np.isfinite(table).all():
        raise InputError(f"levels must be {trellis.branches} finite numbers, one for each branch")
    require_variance(noise_variance)
    if not 0 <= tail < values.shape[1]:
        raise InputError(f"a sector needs more samples than its tail of {tail}")
    shape = (len(values), values.shape[1] - tail, trellis.symbols)
    weights = _checked_priors(priors, shape)
    distinct, level = _distinct_levels(table)
    tables = tables_for(trellis, level)
    fits = values.shape[1] * tables.incoming.shape[1] <= _KEPT_PROBABILITIES
    if max_star == "exact" and fits and not np.ma.is_masked(samples):
        posteriors, left = on_probabilities(tables, values, distinct, noise_variance, weights, tail)
    else:
        posteriors, left = np.empty(shape), np.arange(len(values))
    if len(left):
        costs = -np.log(np.maximum(np.broadcast_to(weights, shape)[left], np.finfo(float).tiny))
        extrinsic = trellis_bcjr(
            _with_tail(trellis, values.shape[1], tail),
            euclidean_metrics(np.asanyarray(samples)[left], table, noise_variance),
            costs[:, :, 1:] - costs[:, :, :1],
            tail=tail,
            max_star=max_star,
        )
        costs[:, :, 1:] += extrinsic.reshape(len(left), shape[1], -1)
        odds = np.exp(costs.min(axis=2, keepdims=True) - costs)
        posteriors[left] = odds / odds.sum(axis=2, keepdims=True)
    return np.maximum(posteriors, LEAST_PROBABILITY, out=posteriors)


def constrained_posteriors(
    trellis: Trellis, probabilities: Floats, *, max_star: MaxStar = "exact"
) -> Floats:
    """P(symbol | the symbols are a path from state 0), from independent probabilities of each.

    Both are shaped (sectors, steps, symbols).
    """
    silence = np.zeros(probabilities.shape[:2]), np.zeros(trellis.branches)
    return symbol_posteriors(trellis, *silence, 1.0, probabilities, max_star=max_star)


def warm_up() -> None:
    """Compile or load the general algorithm, which a run may first need at any time."""
    symbol_posteriors(partial_response_trellis(1), [[1e3]], [0, 1, 2, 3], 1.0)


def _distinct_levels(levels: Floats) -> tuple[Floats, tuple[int, ...]]:
    """Each costs an exponential, so those that differ only by rounding count as one."""
    rounded = np.round(levels / (np.abs(levels).max() or 1.0), 13)
    _, first, level = np.unique(rounded, return_index=True, return_inverse=True)
    return levels[first], tuple((level + 1).tolist())


def _checked_priors(priors: ArrayLike | None, shape: tuple[int, int, int]) -> Floats:
    """Shaped like the result, or (1, 1, symbols) if they are the same everywhere."""
    weights = np.asarray(np.ones(shape[2]) if priors is None else priors, np.float64)
    try:
        weights = np.broadcast_to(weights, shape if weights.ndim > 1 else (1, 1, shape[2]))
    except ValueError:
        raise InputError(f"priors must fit the shape {shape}, not {weights.shape}") from None
    if not (weights.min(initial=0) >= 0 and weights.max(initial=0) <= 1 + 1e-9):
        raise InputError("priors must be probabilities, from 0 to 1")
    return weights


@lru_cache(maxsize=8)
def _with_tail(trellis: Trellis, steps: int, tail: int) -> Trellis:
    rows = np.zeros((1, trellis.branches), bool) if trellis.barred is None else trellis.barred
    barred = rows[np.arange(steps) % len(rows)]
    barred[steps - tail :] = trellis.symbol != 0
    return replace(trellis, barred=barred)
