"""Repeat-accumulate codes, and the graph-matched codes of Legg and Uchôa-Filho."""

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.errors import require_range
from ....numerics.parity_check import ParityCheck
from .peg import MAX_PEG_EDGES, peg


def repeat_accumulate(*, k: int, m: int, repetitions: ArrayLike = 3, seed: int = 0) -> ParityCheck:
    """k user bits, each repeated so often, and then the m outputs of an accumulator.

    A count for each user bit makes an IRA code. Edge growth chooses the interleaver.
    """
    require_range("k", k, 1, MAX_PEG_EDGES)
    require_range("m", m, 2, MAX_PEG_EDGES)
    steps = np.arange(m)
    accumulator = ParityCheck.from_entries(
        np.concatenate([steps, steps[1:]]), k + np.concatenate([steps, steps[:-1]]), (m, k + m)
    )
    degrees = np.concatenate([np.broadcast_to(repetitions, k), np.full(m - 1, 2), [1]])
    aims = np.full(m, -(-int(degrees.sum() + 1) // m))
    aims[0] -= 1  # it has no earlier parity bit
    return peg(n=k + m, m=m, bit_degrees=degrees, check_degrees=aims, seed=seed, given=accumulator)


def graph_matched(
    *, k: int, m: int, repetitions: ArrayLike = 3, polynomial: int = 0b101, seed: int = 0
) -> ParityCheck:
    """k user bits and m plain parities of them, all written through the precoder 1/p(D).

    Bit i of ``polynomial`` is the coefficient of D^i: the channel's response modulo 2. The
    precoder is part of the graph: the first k + m columns are its punctured input, and as many
    more its output. With p(D) = 1 there are only the first.
    """
    require_range("the precoder's constant term", polynomial & 1, 1, 1)
    mixing = peg(n=k, m=m, bit_degrees=repetitions, seed=seed)
    n, bits = k + m, np.arange(k + m)
    rows, columns = [mixing.edge_rows, bits[:m]], [mixing.edge_columns, bits[k:]]
    if polynomial == 1:
        return ParityCheck.from_entries(np.concatenate(rows), np.concatenate(columns), (m, n))
    delays = [delay for delay in range(polynomial.bit_length()) if polynomial >> delay & 1]
    rows += [m + bits, *(m + bits[delay:] for delay in delays)]
    columns += [bits, *(n + bits[delay:] - delay for delay in delays)]
    row, column = np.concatenate(rows), np.concatenate(columns)
    return ParityCheck(np.column_stack([row, column, 0 * row]), m + n, 2 * n, punctured=bits)
