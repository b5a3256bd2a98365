"""The simplified symbol BCJR, and the subblock detector (OBBD), on a partial-response target.

The state of a target of memory v is its last v bits. So a block of p ≤ v bits can be read off the
state after it, and for p > v the state gives the first v bits and one path the rest. Neither
needs the 2^(v + p) branches of ``symbol_bcjr``, to which the results are equal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_floats
from ...numerics.errors import InputError, require_range
from ...numerics.jit import inline, kernel
from ...numerics.vector import load, minimum, store
from ..parameters import DetectorParameters
from ..trellises.precoder import NO_PRECODER
from .lanes import LANES, copy_rows, exp_minus, fill_rows, lane_array, splat, to_lanes
from .symbols import as_probabilities, normalize
from .windows import SINGLE, Window, require_room

MAX_SYMBOL_BITS = 12


class Subblocks(NamedTuple):
    """Extrinsic probabilities: each is the posterior without the priors of its own symbols."""

    #: Shaped (sectors, symbols, q).
    symbols: Floats
    #: Shaped (sectors, symbols, q^length), or None for a window of one.
    windows: Floats | None


def subblock_probabilities(
    parameters: DetectorParameters,
    samples: ArrayLike,
    priors: ArrayLike | None = None,
    *,
    symbol_bits: int = 1,
    window: Window = SINGLE,
) -> Subblocks:
    """From samples (sectors, bits + memory) and prior probabilities (sectors, symbols, q).

    The OBBD is the case of priors that are products over bits: see ``bit_products``. Masked
    samples are ignored.

    >>> dicode = DetectorParameters(target=(1, -1), noise_variance=1.0)
    >>> found = subblock_probabilities(dicode, [[0.0, -2.0, 2.0]], symbol_bits=2)
    >>> found.symbols.round(3).tolist()
    [[[0.018, 0.965, 0.0, 0.018]]]
    """
    if parameters.precoder != NO_PRECODER:
        raise InputError("with a precoder, only the general form of the symbol BCJR works")
    values, memory = as_floats("samples", np.ma.filled(samples, 0)), parameters.memory
    count = symbols_in(values, memory, symbol_bits)
    size, states = 1 << symbol_bits, 1 << memory
    patterns = window.patterns(size)
    # Known zeros stand on both sides, for as far as a window or the target's memory reaches.
    padded = window.before + count + max(window.after, -(-memory // symbol_bits))
    require_room("the windows", count * patterns)
    require_room("the detector's branches", padded * symbol_bits * 2 * states)
    known: Floats = np.empty((len(values), 0, size))
    if priors is not None:
        known = as_probabilities("priors", priors, (len(values), count, size))
    trellis = parameters.trellis
    work = _Work(
        symbol_bits=int(symbol_bits),
        before=window.before,
        length=window.length,
        levels=trellis.levels(parameters.target),
        gamma=lane_array(padded * symbol_bits, 2 * states),
        prior=lane_array(padded, size),
        alpha=lane_array(states),
        beta=lane_array(padded + 1, states),
        paths=lane_array(2, max(patterns, states)),
        block=lane_array(patterns),
    )
    work.prior[:] = 1.0
    symbols = np.empty((len(values), count, size))
    windows = np.empty((len(values), count if window.length > 1 else 0, patterns))
    weights = ~np.ma.getmaskarray(np.asanyarray(samples)) * (0.5 / parameters.noise_variance)
    _detect(work, to_lanes(values), to_lanes(weights), known, symbols, windows)
    return Subblocks(symbols, windows if window.length > 1 else None)


def symbols_in(samples: Floats, memory: int, symbol_bits: int) -> int:
    require_range("symbol_bits", symbol_bits, 1, MAX_SYMBOL_BITS)
    count, rest = divmod(samples.shape[1] - memory, symbol_bits)
    if count < 1 or rest:
        raise InputError(
            f"{samples.shape[1]} samples are not a whole number of {symbol_bits}-bit symbols and "
            f"a tail of {memory}"
        )
    return int(count)


class _Work(NamedTuple):
    symbol_bits: int
    before: int
    length: int
    levels: Floats
    #: The likelihood of each branch at each bit, and the prior of each symbol, padding included.
    gamma: Floats
    prior: Floats
    #: Forward and backward probabilities, at the borders between symbols.
    alpha: Floats
    beta: Floats
    #: Two tables, used in turns, over the latest bits: a state's at least, a window's at most.
    paths: Floats
    block: Floats


@kernel
def _detect(
    work: _Work, samples: Floats, weights: Floats, priors: Floats, symbols: Floats, windows: Floats
) -> None:
    bits, size, states = work.symbol_bits, work.prior.shape[1], len(work.alpha)
    count = symbols.shape[1]
    for group in range(len(samples)):
        sector = group * LANES
        for symbol in range(priors.shape[1]):
            for lane in range(min(LANES, len(priors) - sector)):
                for value in range(size):
                    prior = priors[sector + lane, symbol, value]
                    work.prior[work.before + symbol, value, lane] = prior
            normalize(work.prior[work.before + symbol], size)
        _weigh_branches(work, samples[group], weights[group], count * bits)
        _backward(work)

        fill_rows(work.alpha, 0.0)
        store(work.alpha, 0, splat(1.0))
        for symbol in range(work.before + count):
            copy_rows(work.alpha, work.paths[0, :states])
            _extend(work, symbol * bits, 0, bits)
            if symbol >= work.before:
                _emit(work, bits, work.beta[symbol + 1], symbols, sector, symbol - work.before)
            paths = work.paths[bits & 1]
            fill_rows(work.alpha, 0.0)
            for path in range(max(size, states)):
                through = load(paths, path) * load(work.prior[symbol], path & size - 1)
                store(work.alpha, path & states - 1, load(work.alpha, path & states - 1) + through)
            normalize(work.alpha, states)
            if symbol < windows.shape[1]:
                span = bits * work.length
                _extend(work, symbol * bits, bits, span)
                _emit(work, span, work.beta[symbol + work.length], windows, sector, symbol)


@inline
def _weigh_branches(work: _Work, samples: Floats, weights: Floats, written_bits: int) -> None:
    for step in range(len(work.gamma)):
        gamma, time = work.gamma[step], step - work.before * work.symbol_bits
        if 0 <= time < len(samples):
            least = splat(np.inf)
            for branch in range(len(gamma)):
                distance = load(samples, time) - work.levels[branch]
                store(gamma, branch, distance * distance * load(weights, time))
                least = minimum(least, load(gamma, branch))
            for branch in range(len(gamma)):
                store(gamma, branch, exp_minus(load(gamma, branch) - least))
        else:
            fill_rows(gamma, 1.0)
        if not 0 <= time < written_bits:
            for branch in range(1, len(gamma), 2):
                store(gamma, branch, splat(0.0))


@inline
def _backward(work: _Work) -> None:
    bits, size, states = work.symbol_bits, work.prior.shape[1], len(work.alpha)
    fill_rows(work.beta[len(work.prior)], 1.0)
    for symbol in range(len(work.prior) - 1, -1, -1):
        beta, prior = work.beta[symbol + 1], work.prior[symbol]
        for path in range(max(size, states)):
            onward = load(beta, path & states - 1) * load(prior, path & size - 1)
            store(work.paths[bits & 1], path, onward)
        for bit in range(bits - 1, -1, -1):
            gamma, later = work.gamma[symbol * bits + bit], work.paths[bit + 1 & 1]
            mask = max(2 << bit, states) - 1
            for path in range(max(1 << bit, states)):
                branch, onto = 2 * path & 2 * states - 1, 2 * path & mask
                zero = load(gamma, branch) * load(later, onto)
                one = load(gamma, branch + 1) * load(later, onto + 1)
                store(work.paths[bit & 1], path, zero + one)
        copy_rows(work.paths[0], work.beta[symbol])
        normalize(work.beta[symbol], states)


@inline
def _extend(work: _Work, start: int, first: int, stop: int) -> None:
    """Add a block's bits ``first`` to ``stop``. Paths merge only in the bits before the block."""
    states = len(work.alpha)
    for bit in range(first, stop):
        gamma, earlier, paths = (
            work.gamma[start + bit],
            work.paths[bit & 1],
            work.paths[bit + 1 & 1],
        )
        if 1 << bit < states:
            for state in range(states):
                zero = load(earlier, state >> 1) * load(gamma, state)
                one = load(earlier, state + states >> 1) * load(gamma, state + states)
                store(paths, state, zero + one)
        else:
            for path in range(2 << bit):
                store(paths, path, load(earlier, path >> 1) * load(gamma, path & 2 * states - 1))


@inline
def _emit(work: _Work, bits: int, beta: Floats, out: Floats, sector: int, place: int) -> None:
    size, paths, block = out.shape[2], work.paths[bits & 1], work.block
    for path in range(max(size, len(beta))):
        through = load(paths, path) * load(beta, path & len(beta) - 1)
        store(
            block,
            path & size - 1,
            through if path < size else through + load(block, path & size - 1),
        )
    normalize(block, size)
    for lane in range(min(LANES, len(out) - sector)):
        row = out[sector + lane, place]
        for pattern in range(size):
            row[pattern] = block[pattern, lane]
