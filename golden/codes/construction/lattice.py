"""Codes from the lines of an integer lattice (Chang, section 5.3), and array codes."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ....numerics.arrays import Integers
from ....numerics.errors import InputError, require_range
from ....numerics.parity_check import MAX_EDGES, ParityCheck

MAX_SLOPES = 8
MAX_SEARCHED_SIZE = 2048

#: Sets of slopes that the search keeps at each step. Up to four slopes it drops none that matter.
_BEAM = MAX_SEARCHED_SIZE


def lattice_code(*, circulant_size: int, block_columns: int, slopes: Sequence[int]) -> ParityCheck:
    """Bits are the points of a lattice, and checks its lines of these slopes.

    The block of slope s and column x has the shift −s·x.
    """
    require_range("the number of slopes", len(slopes), 1, 32)
    require_range("block_columns", block_columns, len(slopes) + 1, 4096)
    require_range("circulant_size", circulant_size, 1, MAX_EDGES // len(slopes) // block_columns)
    for slope in slopes:
        require_range("a slope", slope, 0, circulant_size - 1)
    for first, second in combinations(slopes, 2):
        if (period := circulant_size // math.gcd(first - second, circulant_size)) < block_columns:
            raise InputError(
                f"lines of slopes {first} and {second} meet again after {period} columns, which "
                "makes four-cycles; take slopes whose differences are coprime to circulant_size, "
                "and no more block_columns than that"
            )
    shifts = -np.outer(slopes, np.arange(block_columns)) % circulant_size
    return ParityCheck.from_base_matrix(shifts, circulant_size)


def array_code(*, block_rows: int, block_columns: int, circulant_size: int) -> ParityCheck:
    """Block (i, j) has the shift i·j. The size is a prime."""
    require_range("block_rows", block_rows, 1, 32)
    require_range("block_columns", block_columns, block_rows + 1, 4096)
    largest = MAX_EDGES // block_rows // block_columns
    require_range("the circulant_size of an array code", circulant_size, block_columns, largest)
    prime = circulant_size
    while any(prime % factor == 0 for factor in range(2, math.isqrt(prime) + 1)):
        prime += 1
    if prime != circulant_size:
        raise InputError(f"an array code needs a prime circulant_size; the next one is {prime}")
    shifts = np.outer(np.arange(block_rows), np.arange(block_columns)) % prime
    return ParityCheck.from_base_matrix(shifts, prime)


def best_slopes(*, circulant_size: int, block_columns: int, count: int = 3) -> tuple[int, ...]:
    """Slopes, with differences coprime to the size, that make fewest six-cycles.

    Adding a constant to all slopes, or multiplying them by a unit, only renames the points, so
    the first two are 0 and 1. The search is exhaustive for up to four.

    >>> best_slopes(circulant_size=153, block_columns=30)
    (0, 1, 26)
    """
    size = circulant_size
    require_range("the number of slopes to search for", count, 2, MAX_SLOPES)
    require_range("block_columns", block_columns, count + 1, MAX_SEARCHED_SIZE)
    require_range("circulant_size, for the slope search,", size, block_columns, MAX_SEARCHED_SIZE)
    slopes = np.arange(size)
    unit = np.gcd(slopes, size) == 1
    inverse = np.array([pow(s, -1, size) if unit[s] else 0 for s in range(size)])
    triangles = _triangles(size, block_columns)
    sets, totals = np.array([[0, 1]]), np.zeros(1, np.int64)
    for chosen in range(2, count):
        allowed = (slopes > sets[:, -1:]) & unit[(slopes - sets[:, :, None]) % size].all(axis=1)
        parent, slope = np.nonzero(allowed)
        if not len(parent):
            raise InputError(
                f"no {count} slopes have differences coprime to {size}; take a circulant_size "
                f"with no prime factor below {count}"
            )
        totals = totals[parent]
        for first, second in combinations(range(chosen), 2):
            a, b = sets[parent, first], sets[parent, second]
            totals += triangles[(slope - a) * inverse[b - a] % size]
        kept = np.argsort(totals, kind="stable")[:_BEAM]
        sets, totals = np.column_stack([sets[parent[kept]], slope[kept]]), totals[kept]
    return tuple(sets[0].tolist())


def _triangles(size: int, width: int) -> Integers:
    """For each s, the six-cycles of slopes 0, 1 and s, over the size.

    A step of u columns at slope 1 and one of v at slope s come back to the first line if
    u + s·v = 0.
    """
    v = np.delete(np.arange(1 - width, width), width - 1)
    rise = -np.arange(size)[:, None] * v % size
    counts = np.zeros(size, np.int64)
    for u in (rise, rise - size):
        span = np.maximum(np.maximum(abs(u), abs(v)), abs(u + v))
        counts += (np.maximum(width - span, 0) * (u != 0) * (u != -v)).sum(axis=1)
    return counts
