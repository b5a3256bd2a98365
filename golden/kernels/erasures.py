"""Pure erasures on any parity-check matrix: peeling, and Gaussian elimination as its bound."""

from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Bits, Flags, Integers, as_bits
from ...numerics.errors import InputError, require_choice
from ...numerics.jit import compiled, inline
from ..codes import ParityCheck
from ..codes.graph import TannerGraph, tanner_graph
from ..results import Recovered

ErasureDecoder = Literal["peeling", "elimination"]

_GUESSED = -1
_graph_of = lru_cache(maxsize=4)(tanner_graph)


def peel(code: ParityCheck, bits: ArrayLike, erased: ArrayLike) -> Recovered:
    """Solve checks that have one unknown bit, until none is left. Arrays are (sectors, n).

    >>> code = ParityCheck.from_dense([[1, 1, 0], [0, 1, 1]])
    >>> peel(code, [[1, 0, 0]], [[0, 1, 1]]).bits.tolist()
    [[1, 1, 1]]
    """
    return _recover(code, bits, erased, guess=False)


def eliminate(code: ParityCheck, bits: ArrayLike, erased: ArrayLike) -> Recovered:
    """Recover every bit that the checks determine. No decoder can do more."""
    return _recover(code, bits, erased, guess=True)


def correctable(
    code: ParityCheck, patterns: ArrayLike, *, decoder: ErasureDecoder = "peeling"
) -> Flags:
    """Whether each row of ``patterns``, a list of erased bits, is recovered whole.

    Punctured bits are erased as well.
    """
    require_choice("the erasure decoder", decoder, get_args(ErasureDecoder))
    table = np.asarray(patterns)
    if table.ndim != 2 or table.dtype.kind not in "iu":
        raise InputError("patterns must be bit numbers shaped (patterns, erased bits)")
    if table.size and not 0 <= table.min() <= table.max() < code.n:
        raise InputError(f"patterns must name bits from 0 to {code.n - 1}")
    if len(code.punctured):
        table = np.hstack([table, np.tile(code.punctured, (len(table), 1))])
    table = np.ascontiguousarray(table, np.int64)
    return _correctable(_graph_of(code), _work_for(code), table, decoder == "elimination")


def _recover(code: ParityCheck, bits: ArrayLike, erased: ArrayLike, *, guess: bool) -> Recovered:
    words, flags = as_bits("bits", bits, code.n), as_bits("erasure flags", erased, code.n)
    if len(flags) != len(words):
        raise InputError(f"got erasure flags for {len(flags)} sectors and bits for {len(words)}")
    result, work = Recovered(np.where(flags, np.uint8(0), words), flags == 1), _work_for(code)
    for word, unknown in zip(*result, strict=True):
        steps = _order(_graph_of(code), work, np.flatnonzero(unknown), guess)
        _solve(_graph_of(code), work, steps, word, unknown)
    return result


class _Work(NamedTuple):
    #: For each bit. Between patterns no bit is unknown.
    unknown: Flags
    #: For each check's node: how many of its bits are unknown, and the XOR of their numbers.
    counts: NDArray[np.int32]
    names: NDArray[np.int32]
    queue: Integers
    #: For each step, the bit that it settles and the check that does so.
    bits: Integers
    checks: Integers


def _work_for(code: ParityCheck) -> _Work:
    counts, names = np.zeros((2, code.n + code.m), np.int32)
    bits, checks = np.empty((2, code.n), np.int64)
    queue = np.empty(code.m + 1, np.int64)
    return _Work(np.zeros(code.n, np.bool_), counts, names, queue, bits, checks)


@compiled
def _correctable(graph: TannerGraph, work: _Work, patterns: Integers, guess: bool) -> Flags:
    passed = np.empty(len(patterns), np.bool_)
    zeros, unknown = np.zeros(len(work.unknown), np.uint8), np.zeros_like(work.unknown)
    for index, pattern in enumerate(patterns):
        steps = _order(graph, work, pattern, guess)
        for bit in pattern:
            unknown[bit] = True
        if (work.checks[:steps] == _GUESSED).any():
            _solve(graph, work, steps, zeros, unknown)
        else:
            for bit in work.bits[:steps]:
                unknown[bit] = False
        passed[index] = True
        for bit in pattern:
            passed[index] &= not unknown[bit]
            unknown[bit] = False
    return passed


@inline
def _settle(graph: TannerGraph, work: _Work, bit: int, queued: int) -> int:
    work.unknown[bit] = False
    for edge in range(graph.starts[bit], graph.starts[bit + 1]):
        check = np.uint64(graph.neighbours[np.uint64(edge)])
        work.counts[check] -= 1
        work.names[check] ^= bit
        work.queue[np.uint64(queued)] = check
        queued += work.counts[check] == 1
    return queued


@compiled
def _order(graph: TannerGraph, work: _Work, pattern: Integers, guess: bool) -> int:
    """List the peeling steps. With ``guess``, a bit becomes a variable whenever they stall."""
    for bit in pattern:
        if not work.unknown[bit]:
            work.unknown[bit] = True
            for edge in range(graph.starts[bit], graph.starts[bit + 1]):
                check = np.uint64(graph.neighbours[np.uint64(edge)])
                work.counts[check] += 1
                work.names[check] ^= bit
    queued = taken = steps = scanned = 0
    for check in range(len(work.unknown), len(work.counts)):  # type: ignore[assignment]
        work.queue[queued] = check
        queued += work.counts[check] == 1
    while True:
        if taken < queued:
            check = work.queue[taken]
            taken += 1
            if work.counts[check] != 1:
                continue
            bit = work.names[check]
        else:
            while scanned < len(pattern) and not work.unknown[pattern[scanned]]:
                scanned += 1
            if scanned == len(pattern) or not guess:
                break
            bit, check = pattern[scanned], _GUESSED  # type: ignore[assignment]
        work.bits[steps], work.checks[steps] = bit, check
        steps += 1
        queued = _settle(graph, work, bit, queued)
    for bit in pattern[scanned:]:
        work.unknown[bit] = False
    work.counts[len(work.unknown) :] = 0
    work.names[len(work.unknown) :] = 0
    return steps


@compiled
def _solve(graph: TannerGraph, work: _Work, steps: int, word: Bits, unknown: Flags) -> None:
    """Write each listed bit as a sum of the guessed ones, then solve the other checks for those.

    A sum is a row of machine words: bit g stands for guess g, and the bit after the last for 1.
    """
    guesses = (work.checks[:steps] == _GUESSED).sum()
    one, length = np.uint64(1), guesses // 64 + 1
    constant = one << np.uint64(guesses % 64)
    sums = np.zeros((len(work.counts) - len(word), length), np.uint64)
    for bit in np.flatnonzero(word):
        for check in graph.neighbours[graph.starts[bit] : graph.starts[bit + 1]]:
            sums[check - len(word), -1] ^= constant
    values, guess = np.zeros((steps, length), np.uint64), 0
    for step in range(steps):
        bit, value = work.bits[step], values[step]
        if work.checks[step] == _GUESSED:
            value[guess // 64] = one << np.uint64(guess % 64)
            guess += 1
        else:
            _add(value, sums[work.checks[step] - len(word)])
        for check in graph.neighbours[graph.starts[bit] : graph.starts[bit + 1]]:
            _add(sums[check - len(word)], value)

    # A check that settled a bit now sums to nothing. Each of the others is an equation.
    pivots, has_pivot = np.zeros((guesses, length), np.uint64), np.zeros(guesses, np.bool_)
    for check in range(len(sums)):
        equation = sums[check]
        free = _reduce(equation, pivots, has_pivot)
        if free >= 0:
            _add(pivots[free], equation)
            has_pivot[free] = True
    for step in range(steps):
        if _reduce(values[step], pivots, has_pivot) < 0:
            word[work.bits[step]] = values[step, -1] & constant != 0
            unknown[work.bits[step]] = False


@inline
def _add(target: NDArray[np.uint64], source: NDArray[np.uint64]) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@inline
def _reduce(row: NDArray[np.uint64], pivots: NDArray[np.uint64], has_pivot: Flags) -> int:
    """Cancel a sum's guesses from the lowest up. Returns the first that cannot be, or -1."""
    for word in range(len(row)):
        for guess in range(64 * word, min(64 * word + 64, len(pivots))):
            if not row[word]:
                break
            if row[word] >> np.uint64(guess % 64) & np.uint64(1):
                if not has_pivot[guess]:
                    return guess
                _add(row, pivots[guess])
    return -1
