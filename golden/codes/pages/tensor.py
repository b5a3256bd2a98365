"""The 2-D LDPC codes of Matcha, Roy, Bahrami, Vasic and Srinivasa (IEEE Trans. Magn., 2018).

The parity-check tensor is a stack of c × h × w cubes of side p. Cube (i, j, k), counted from 1,
has shifts a and b: for x from 0 to p − 1, check (i − 1)·p + x holds the bit at row (x − a) mod p
and column (x − b) mod p of tile (j, k). Each *group* of p layers of cubes covers every bit once.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Integers
from ....numerics.errors import InputError, require_range
from .page_code import PageCode

#: (A, B, C, D) for each group after the first.
Coefficients: TypeAlias = Sequence[Sequence[int]]

#: The best that searches have found, by (p, h, w, groups).
REPAIRED: Mapping[tuple[int, int, int, int], Coefficients] = {
    (32, 4, 8, 4): ((1, 31, 23, 24), (0, 2, 14, 22), (31, 1, 17, 24)),
    (4, 2, 4, 2): ((1, 1, 1, 2),),
}


def published_shifts(side: int, tiles: tuple[int, int], groups: int) -> Integers:
    """a = i and b = g·j·k for group g, shaped (2, c, h, w).

    Tiles with equal j·k get the same checks, so the code's minimum distance is 2.
    """
    i, j, k = np.indices((groups * side, *tiles)) + 1
    return np.stack([i, (i - 1) // side * j * k]) % side


def linear_shifts(side: int, tiles: tuple[int, int], coefficients: Coefficients) -> Integers:
    """a = i + A·(j − 1) + B·(k − 1) and b = C·(j − 1) + D·(k − 1), shaped (2, c, h, w).

    The first group has all four at 0, which guarantees p × p bursts.
    """
    table = np.array([(0, 0, 0, 0), *coefficients])
    layer, j, k = np.indices((len(table) * side, *tiles))
    A, B, C, D = np.moveaxis(table[layer // side], -1, 0)
    return np.stack([layer + 1 + A * j + B * k, C * j + D * k]) % side


def tensor_code(shifts: ArrayLike, side: int, *, interleave: int = 1) -> PageCode:
    """The code of shifts (a, b), shaped (2, c, h, w), in its exact form as a QC code.

    A cube is one circulant of size p, on diagonal (a − b) mod p of its tile. With ``interleave``
    the page holds that many codewords, whose rows take turns.

    >>> code = tensor_code(published_shifts(4, (2, 4), 2), 4)
    >>> code.shape, code.block_rows, code.block_columns
    ((8, 16), 8, 32)
    """
    table = np.asarray(shifts)
    if table.ndim != 4 or len(table) != 2 or table.dtype.kind not in "iu":
        raise InputError("shifts must be integers shaped (2, layers, tile rows, tile columns)")
    require_range("the side of a tile", side, 1, 1024)
    require_range("interleave", interleave, 1, 1024)
    a, b = table.astype(np.int64)
    layers, high, wide = a.shape
    word, layer, j, k = np.indices((interleave, *a.shape))
    block_column = ((j * interleave + word) * wide + k) * side + (a - b) % side
    circulants = np.stack(np.broadcast_arrays(word * layers + layer, block_column, -a % side), -1)
    return PageCode(
        circulants.reshape(-1, 3),
        interleave * layers,
        interleave * high * wide * side,
        side,
        rows=interleave * high * side,
        tile=side,
        interleave=interleave,
    )
