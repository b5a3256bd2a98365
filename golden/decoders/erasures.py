"""Decoding pure erasures. With E the erased bits of a word x, and K the known ones,

    H(E)·x(E) = H(K)·x(K)      over GF(2).

Peeling solves one after another the equations that have a single unknown, which is all that belief
propagation does on this channel. It halts at a stopping set. Gaussian elimination finds every bit
that the equations determine.

Luby, Mitzenmacher, Shokrollahi and Spielman, "Efficient erasure correcting codes", 2001.
"""

import numpy as np

from ...numerics.arrays import Bits, Flags
from ...numerics.parity_check import ParityCheck
from ..results import Recovered


def peel(code: ParityCheck, bits: Bits, erased: Flags) -> Recovered:
    """Both arrays are shaped (sectors, n). Bits that stay erased read 0."""
    result, checks = Recovered(np.where(erased, 0, bits), erased.copy()), code.to_dense()
    for word, unknown in zip(*result, strict=True):
        while _solve_single_unknowns(checks, word, unknown):
            pass
    return result


def eliminate(code: ParityCheck, bits: Bits, erased: Flags) -> Recovered:
    result = Recovered(np.where(erased, 0, bits), erased.copy())
    for word, unknown in zip(*result, strict=True):
        checks, is_pivot = code.to_dense(), np.zeros(code.m, np.bool_)
        for bit in np.flatnonzero(unknown):
            holding = checks[:, bit] == 1
            for pivot in np.flatnonzero(holding & ~is_pivot)[:1]:
                holding[pivot], is_pivot[pivot] = False, True
                checks[holding] ^= checks[pivot]
        _solve_single_unknowns(checks, word, unknown)
    return result


def _solve_single_unknowns(checks: Bits, word: Bits, unknown: Flags) -> bool:
    """Such a bit is the sum of its check's others. Tells whether there was one."""
    solvable = checks[checks[:, unknown].sum(axis=1) == 1]
    found = (solvable & unknown).argmax(axis=1)
    word[found], unknown[found] = (solvable & word).sum(axis=1) % 2, False
    return bool(len(found))
