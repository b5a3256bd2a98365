"""The trellis of a few rows of a page under a 3×3 target."""

from functools import cache

import numpy as np

from ...numerics.errors import require_range
from ..tables import TARGET_SIDE
from .trellis import Trellis

MAX_STRIP_ROWS = 4


@cache
def strip_trellis(rows: int) -> Trellis:
    """A symbol is a column, with the top row's bit lowest. A state is the last two columns.

    The outputs are the levels of the branch's three columns: row by row, the oldest first.

    >>> strip_trellis(3).states, strip_trellis(3).branches
    (64, 512)
    """
    require_range("the rows of a strip", rows, 1, MAX_STRIP_ROWS)
    branch = np.arange(1 << TARGET_SIDE * rows)
    place = np.arange(rows)[:, None] + rows * np.arange(TARGET_SIDE)[::-1]
    levels = 1.0 - 2.0 * (branch[:, None] >> place.ravel() & 1)
    return Trellis(branch >> rows, branch % 4**rows, branch % 2**rows, levels)
