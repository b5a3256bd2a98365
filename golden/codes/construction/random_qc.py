"""A seeded quasi-cyclic construction without four-cycles."""

import random

import numpy as np

from ....numerics.arrays import Integers
from ....numerics.errors import InputError, require_range
from ....numerics.parity_check import MAX_EDGES, ParityCheck

_ATTEMPTS = 200


def girth_six_qc(
    *, block_rows: int, block_columns: int, circulant_size: int, seed: int = 0
) -> ParityCheck:
    """A full base matrix of random shifts that close no four-cycle.

    Two block columns close one when the difference of their shifts is the same in two block
    rows. Each shift is drawn from the values that this rule still allows.
    """
    require_range("block_rows", block_rows, 1, 32)
    require_range("block_columns", block_columns, block_rows + 1, 1024)
    require_range("circulant_size", circulant_size, 1, MAX_EDGES // block_rows // block_columns)
    require_range("the seed", seed, 0, (1 << 63) - 1)
    # Python promises that random() gives the same sequence for a seed in every version.
    generator = random.Random(seed)
    if block_rows == 1 or block_columns <= circulant_size:
        for _ in range(_ATTEMPTS):
            shifts = _draw_shifts(block_rows, block_columns, circulant_size, generator)
            if shifts is not None:
                return ParityCheck.from_base_matrix(shifts, circulant_size)
    raise InputError(
        f"found no {block_rows}×{block_columns} base matrix free of four-cycles with "
        f"circulant_size {circulant_size}; raise circulant_size or lower block_columns"
    )


def _draw_shifts(rows: int, columns: int, size: int, generator: random.Random) -> Integers | None:
    shifts = np.zeros((rows, columns), np.int64)
    for column in range(columns):
        for row in range(rows):
            closing = shifts[row, :column] - shifts[:row, :column] + shifts[:row, column, None]
            allowed = np.setdiff1d(np.arange(size), closing % size)
            if not len(allowed):
                return None
            shifts[row, column] = allowed[int(generator.random() * len(allowed))]
    return shifts
