"""Where a decoder's kernel keeps posteriors, so that no circulant needs a shuffle.

Lanes run along a circulant. If that is shorter than a vector, or fits vectors badly, ``slots``
sectors are interleaved in it. A block column stays in the rotation of the layer that last wrote
it, followed by a copy of its first vector. Any other rotation is then an unaligned load.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import vector as v
from .jit import inline
from .parity_check import ParityCheck

Offsets = NDArray[np.uint32]

_LEAST_USE_OF_LANES = 0.75


class Layout(NamedTuple):
    """Edges are listed by layer, then by vector, then by block column."""

    slots: int
    #: Words in a block column; the vectors that cover them; and from one column to the next.
    width: int
    vectors: int
    pitch: int
    #: The number of circulants in each layer that has any.
    weights: NDArray[np.int64]
    #: For each edge, where its posteriors lie: when it is updated, afterwards, and between
    #: iterations.
    read_at: Offsets
    write_at: Offsets
    check_at: Offsets
    #: For each block column and vector: which word of the column lies first there between
    #: iterations; and where the words lie that belong there unrotated.
    first_word: Offsets
    unrotated_at: Offsets


@lru_cache(maxsize=32)
def layout_for(
    code: ParityCheck,
    lanes: int,
    layer_order: tuple[int, ...] | None = None,
    *,
    apart: bool = False,
) -> Layout:
    """Writing changes a column's rotation, so a layer must read all vectors before it writes any.

    With ``apart`` it need not: it writes to another of three copies of all columns. Between
    iterations, every column is in the first.
    """
    slots = 1
    while not _fills_lanes(code.circulant_size * slots, lanes):
        slots *= 2
    width = code.circulant_size * slots
    vectors = -(-width // lanes)
    pitch = (vectors + (code.circulant_size > 1)) * lanes
    row = np.unique(code.circulants[:, 0], return_inverse=True)[1]
    row = np.argsort(layer_order)[row] if layer_order else row
    in_turn = np.argsort(row, kind="stable")
    row, (_, column, shift) = row[in_turn], code.circulants[in_turn].T
    shift = shift * slots

    by_column = np.argsort(column, kind="stable")
    resting = np.zeros(code.block_columns, np.int64)
    resting[column] = shift  # the last assignment wins, and that is the last layer's
    previous = resting[column]
    follows = column[by_column[1:]] == column[by_column[:-1]]
    previous[by_column[1:][follows]] = shift[by_column[:-1][follows]]

    written_to, read_from = np.zeros((2, len(column)), np.int64)
    if apart and vectors > 1:
        degree = np.bincount(column)[column[by_column]]
        turn = np.arange(len(column)) - np.searchsorted(column[by_column], column[by_column])
        # Two copies take turns. A column of odd degree needs the third to come home by.
        copy = np.where(turn % 2, 2 * (turn == degree - 2), turn < degree - 1)
        written_to[by_column] = copy * code.block_columns * pitch
        read_from[by_column] = np.roll(written_to[by_column], 1)

    start = np.arange(vectors) * lanes
    order = np.argsort((row[:, None] * vectors + np.arange(vectors)).ravel(), kind="stable")

    def by_edge(within: NDArray[np.int64]) -> Offsets:
        return (column[:, None] * pitch + within).ravel()[order].astype(np.uint32)

    bases = np.arange(code.block_columns)[:, None] * pitch
    return Layout(
        slots=slots,
        width=width,
        vectors=vectors,
        pitch=pitch,
        weights=np.bincount(row).astype(np.int64),
        read_at=by_edge(read_from[:, None] + (start + (shift - previous)[:, None]) % width),
        write_at=by_edge(written_to[:, None] + start),
        check_at=by_edge((start + (shift - resting[column])[:, None]) % width),
        first_word=((start + resting[:, None]) % width).astype(np.uint32),
        unrotated_at=(bases + (start - resting[:, None]) % width).astype(np.uint32),
    )


def _fills_lanes(width: int, lanes: int) -> bool:
    return width >= lanes and width >= _LEAST_USE_OF_LANES * lanes * -(-width // lanes)


@inline
def slots_with(layout: Layout, mask: v.Vector) -> int:
    """In the low bits, one for each slot that has a lane of the mask."""
    found, span = v.bitmask(mask), v.size(mask) // 2
    while span >= layout.slots:
        found, span = found | found >> span, span // 2
    return int(found)
