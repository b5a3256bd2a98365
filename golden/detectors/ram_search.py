"""Detection through nonlinear distortion, with a RAM that has learnt it.

Samples are equalized ones, shaped (sectors, bits + memory). Known 0 bits surround a sector.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, Floats, Integers, as_floats
from ...numerics.errors import InputError, require_range
from ...numerics.jit import kernel
from ..equalizers.ram import Ram
from ..kernels.branch_metrics import euclidean_metrics
from ..kernels.sova import trellis_viterbi
from ..tables import IMPOSSIBLE, MAX_SURVIVOR_DEPTH
from ..trellises import partial_response_trellis
from ..trellises.partial_response import MAX_MEMORY


def cancel_known(ram: Ram, samples: ArrayLike, bits: ArrayLike) -> Floats:
    """The ideal canceller: the samples less the distortion of the bits that were really written."""
    address = ram.addresses(bits)
    return as_floats("samples", samples, address.shape[1]) - ram.distortion[address]


def cancel_by_search(ram: Ram, samples: ArrayLike, bits: ArrayLike | None = None) -> Floats:
    """RS2: the samples less the distortion that leaves each nearest to a level of the target.

    The present bit and those ahead are searched. The past ones are fed back: each is the bit that
    comes closest to that level. Given the ``bits`` that were written, it feeds those back instead.
    """
    values = _checked(ram, samples).copy()
    known = np.empty((0, 0), np.int32) if bits is None else ram.addresses(bits)
    if bits is not None and known.shape != values.shape:
        raise InputError(f"these bits give samples shaped {known.shape}, not {values.shape}")
    _search(ram.levels, np.unique(ram.levels), ram.distortion, ram.ahead, known, values)
    return values


def rs_vd(ram: Ram, samples: ArrayLike, *, decision_depth: int = 48) -> Bits:
    """RS-VD: Viterbi on the target's trellis, with each survivor addressing the RAM.

    A branch costs the least squared distance over the bits ahead. A bit is taken from the best
    state ``decision_depth`` steps on, or from the sector's end. Ties go to the lower state.
    """
    require_range("decision_depth", decision_depth, ram.memory, MAX_SURVIVOR_DEPTH)
    values = _checked(ram, samples)
    bits = np.empty(values.shape, np.uint8)
    costs, paths = np.empty((2, 1 << ram.memory)), np.empty((2, 1 << ram.memory), np.int64)
    expected = (ram.levels + ram.distortion).reshape(-1, 1 << ram.ahead)
    _detect(expected, values, decision_depth, costs, paths, bits)
    return np.ascontiguousarray(bits[:, : -ram.memory])


def nonlinear_viterbi(ram: Ram, samples: ArrayLike, *, decision_depth: int = 0) -> Bits:
    """The likeliest bits in white noise, on a trellis with a branch for each address."""
    span = ram.ahead + ram.behind
    require_range("the nonlinear trellis's memory (bits ahead and behind)", span, 1, MAX_MEMORY)
    trellis = partial_response_trellis(span)
    state = np.arange(trellis.states)
    return trellis_viterbi(
        replace(trellis, symbol=np.arange(trellis.branches) >> ram.ahead & 1),
        euclidean_metrics(_checked(ram, samples), ram.levels + ram.distortion, 1.0),
        start=np.where(state >> ram.ahead, np.inf, 0.0),
        end=np.where(state % (1 << ram.ahead + ram.memory), np.inf, 0.0),
        tail=ram.memory,
        decision_depth=decision_depth,
    )


def _checked(ram: Ram, samples: ArrayLike) -> Floats:
    values = as_floats("samples", samples)
    if values.shape[1] <= ram.memory:
        raise InputError(f"a sector needs more samples than its tail of {ram.memory}")
    return values


@kernel
def _search(
    levels: Floats, distinct: Floats, ram: Floats, ahead: int, known: Integers, samples: Floats
) -> None:
    for sector in range(len(samples)):
        past = 0
        for step in range(samples.shape[1]):
            if len(known):
                past = known[sector, step] >> ahead + 1
            first = (past << ahead + 1) & len(ram) - 1
            least, cleaned, decided = np.inf, 0.0, 0.0
            for address in range(first, first + (2 << ahead)):
                value = samples[sector, step] - ram[address]
                for level in distinct:
                    if abs(value - level) < least:
                        least, cleaned, decided = abs(value - level), value, level
            samples[sector, step] = cleaned
            bit = abs(decided - levels[first + (1 << ahead)]) < abs(decided - levels[first])
            past = first >> ahead | bit


@kernel
def _detect(
    expected: Floats, samples: Floats, depth: int, costs: Floats, paths: Integers, bits: Bits
) -> None:
    """``expected`` is indexed by a path's newest bits, then by the bits ahead."""
    states, steps = costs.shape[1], samples.shape[1]
    for sector in range(len(samples)):
        for state in range(states):
            costs[0, state], paths[0, state] = IMPOSSIBLE if state else 0.0, 0
        for step in range(steps):
            old, new, sample = step & 1, ~step & 1, samples[sector, step]
            lowest, leader = np.inf, 0
            for state in range(states):
                best, survivor = np.inf, 0
                for oldest in range(2):
                    source = np.uint32((state + oldest * states) >> 1)
                    path = paths[old, source] << 1 | state & 1
                    row = np.uint32(path & len(expected) - 1)
                    # The first and the last apart: with up to one bit ahead, no loop is left.
                    nearest = min(abs(sample - expected[row, 0]), abs(sample - expected[row, -1]))
                    for future in range(1, expected.shape[1] - 1):
                        nearest = min(nearest, abs(sample - expected[row, future]))
                    cost = costs[old, source] + nearest * nearest
                    best, survivor = min(best, cost), (path if cost < best else survivor)
                costs[new, state], paths[new, state] = best, survivor
                lowest, leader = min(lowest, best), (survivor if best < lowest else leader)
            if step >= depth:
                bits[sector, step - depth] = leader >> depth & 1
        for age in range(min(depth + 1, steps)):
            bits[sector, steps - 1 - age] = paths[steps & 1, 0] >> age & 1
