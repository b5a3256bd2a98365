"""Which burst erasures a code corrects, at every position.

A ``layout`` is a 2-D array that gives the codeword bit at each place on the page. Bursts do not
wrap round its edges.
"""

from bisect import bisect_left
from collections.abc import Iterator
from math import isqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Flags, Integers
from ...numerics.errors import require_range
from ..codes import ParityCheck
from ..kernels.erasures import ErasureDecoder, correctable

_BITS_IN_A_BATCH = 1 << 20
_FIRST_PROBES = 16
_BLOCK_SIDES = (256, 64, 16, 8, 4, 2)


def burst_map(
    code: ParityCheck, layout: Integers, shape: tuple[int, int], decoder: ErasureDecoder = "peeling"
) -> Flags:
    """Whether a rectangle is corrected, for each position of its top left corner."""
    windows, corrected = _windows(layout, shape), _cleared_in_blocks(code, layout, shape)
    for corners, passed in _trials(code, windows, np.argwhere(~corrected), decoder):
        corrected[corners] = passed
    return corrected


def all_corrected(
    code: ParityCheck, layout: Integers, shape: tuple[int, int], decoder: ErasureDecoder = "peeling"
) -> bool:
    """Whether a rectangle is corrected wherever it lies. A failure ends the search."""
    windows, generator = _windows(layout, shape), np.random.default_rng(0)

    def hold(corners: Integers) -> bool:
        return all(passed.all() for _, passed in _trials(code, windows, corners, decoder))

    return hold(generator.integers(0, windows.shape[:2], (_FIRST_PROBES, 2))) and hold(
        generator.permutation(np.argwhere(~_cleared_in_blocks(code, layout, shape)))
    )


def largest_square(code: ParityCheck, layout: Integers, decoder: ErasureDecoder = "peeling") -> int:
    """The side of the largest square that is corrected at every position."""
    # No code recovers more bits than it has checks.
    sides = range(1, min(*layout.shape, isqrt(code.m)) + 1)
    return bisect_left(sides, True, key=lambda n: not all_corrected(code, layout, (n, n), decoder))


def longest_burst(code: ParityCheck, decoder: ErasureDecoder = "peeling") -> int:
    """The longest run of written bits that is corrected wherever it starts.

    >>> longest_burst(ParityCheck.from_dense([[1, 0, 1, 0], [0, 1, 0, 1]]))
    2
    """
    layout = np.arange(code.n)[None, code.written]
    runs = range(1, min(code.m, code.written_bits) + 1)
    return bisect_left(runs, True, key=lambda n: not all_corrected(code, layout, (1, n), decoder))


def _windows(layout: Integers, shape: tuple[int, int]) -> Integers:
    for name, size, limit in zip(("height", "width"), shape, layout.shape, strict=True):
        require_range(f"the burst's {name}", size, 1, limit)
    return sliding_window_view(layout, shape)


def _cleared_in_blocks(code: ParityCheck, layout: Integers, shape: tuple[int, int]) -> Flags:
    """Corners of bursts that lie inside a larger one which peeling corrects."""
    positions = np.subtract(layout.shape, shape) + 1
    cleared = np.zeros(positions, np.bool_)
    for side in _BLOCK_SIDES:
        block = np.minimum(side, positions)
        height, width = (block + shape - 1).tolist()
        if height * width > code.m:
            continue
        open_blocks = np.minimum(np.argwhere(~cleared) // block * block, positions - block)
        numbers = np.unique(open_blocks[:, 0] * positions[1] + open_blocks[:, 1])
        firsts = np.column_stack(np.divmod(numbers, positions[1]))
        for corners, passed in _trials(code, _windows(layout, (height, width)), firsts, "peeling"):
            for row, column in np.transpose(corners)[passed].tolist():
                cleared[row : row + block[0], column : column + block[1]] = True
    return cleared


def _trials(
    code: ParityCheck, windows: Integers, corners: Integers, decoder: ErasureDecoder
) -> Iterator[tuple[tuple[Integers, Integers], Flags]]:
    """Corners and their results, in growing batches so that a failure costs little."""
    bits = windows.shape[2] * windows.shape[3]
    done, count = 0, 2
    while done < len(corners):
        rows, columns = corners[done : done + count].T
        patterns = windows[rows, columns].reshape(-1, bits)
        yield (rows, columns), correctable(code, patterns, decoder=decoder)
        done, count = done + count, min(2 * count, _BITS_IN_A_BATCH // bits + 1)
