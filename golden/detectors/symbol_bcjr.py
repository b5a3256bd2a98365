"""The symbol BCJR in its general form: the shared BCJR on a trellis with a step for each symbol."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats
from ...numerics.errors import InputError
from ..kernels.bcjr import trellis_bcjr
from ..kernels.branch_metrics import euclidean_metrics
from ..kernels.subblocks import symbols_in
from ..kernels.symbols import LEAST_PROBABILITY, as_probabilities
from ..parameters import DetectorParameters, MaxStar
from ..trellises import Trellis

MAX_BRANCHES = 1 << 14


@lru_cache(maxsize=8)
def symbol_trellis(trellis: Trellis, symbol_bits: int) -> Trellis:
    """Several steps of a binary trellis as one. Each branch has its steps' outputs in a row."""
    if trellis.states << symbol_bits > MAX_BRANCHES:
        raise InputError(
            f"{trellis.states} states with {symbol_bits}-bit symbols make more than {MAX_BRANCHES} "
            "branches; shorten the target, or use the simplified form"
        )
    taken = np.empty((trellis.states, 2), np.int64)
    taken[trellis.source, trellis.symbol] = np.arange(trellis.branches)
    source, symbol = np.divmod(np.arange(trellis.states << symbol_bits), 1 << symbol_bits)
    state, outputs = source, []
    for place in reversed(range(symbol_bits)):
        branch = taken[state, symbol >> place & 1]
        state = trellis.destination[branch]
        outputs.append(trellis.outputs[branch])
    return Trellis(source, state, symbol, np.hstack(outputs))


def symbol_bcjr(
    parameters: DetectorParameters,
    samples: ArrayLike,
    priors: ArrayLike | None = None,
    *,
    symbol_bits: int,
    max_star: MaxStar = "exact",
) -> Floats:
    """Extrinsic probabilities from samples (sectors, bits + memory) and prior probabilities.

    Both kinds of probabilities are shaped (sectors, symbols, q).
    """
    values, memory = np.asanyarray(samples, np.float64), parameters.memory
    count, size = symbols_in(values, memory, symbol_bits), 1 << symbol_bits
    trellis = symbol_trellis(parameters.trellis, symbol_bits)
    levels = trellis.outputs.reshape(trellis.branches, symbol_bits, -1) @ parameters.target
    body = values[:, :-memory].reshape(len(values), count, symbol_bits)
    prior_llrs = None
    if priors is not None:
        known = as_probabilities("priors", priors, (len(values), count, size))
        logs = np.log(np.maximum(known, LEAST_PROBABILITY))
        prior_llrs = logs[:, :, :1] - logs[:, :, 1:]
    llrs = trellis_bcjr(
        trellis,
        euclidean_metrics(body, levels, parameters.noise_variance),
        prior_llrs,
        end=_tail_costs(parameters, values[:, -memory:]),
        max_star=max_star,
    )
    costs = np.pad(llrs.reshape(len(values), count, size - 1), ((0, 0), (0, 0), (1, 0)))
    likelihoods = np.exp(costs.min(axis=2, keepdims=True) - costs)
    return likelihoods / likelihoods.sum(axis=2, keepdims=True)


def _tail_costs(parameters: DetectorParameters, tail: Floats) -> Floats:
    """For each state, the cost of the known zeros that lead from it to state 0."""
    memory = parameters.memory
    flush = symbol_trellis(parameters.trellis, 1)
    state, costs = np.arange(flush.states), np.zeros((len(tail), flush.states))
    for step in range(memory):
        # The newest bit on the medium is the first output, and +1 stands for a 0.
        branch = 2 * state + (flush.outputs[2 * state, 0] < 0)
        costs += (
            np.ma.filled(tail[:, step, None] - flush.outputs[branch] @ parameters.target, 0) ** 2
        )
        state = flush.destination[branch]
    return costs / (2 * parameters.noise_variance)
