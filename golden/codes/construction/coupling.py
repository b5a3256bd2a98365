"""Spatially coupled quasi-cyclic codes, made from a block code by a cutting vector."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Integers
from ....numerics.errors import InputError, require_range
from ....numerics.parity_check import MAX_EDGES, ParityCheck
from ..absorbing_sets import AbsorbingSet
from ..protographs import MAX_COUPLING_LENGTH

#: Up to this many pairs of a cutting vector and a set, every vector is tried.
_MAX_PAIRS = 3e8
_MAX_VECTORS = 1 << 19

#: Two members of a set that share a check: their numbers, its block row, their block columns.
_Link = tuple[int, int, int, int, int]


def couple(
    block: ParityCheck, cutting_vector: Sequence[int], *, length: int, tail_biting: bool = False
) -> ParityCheck:
    """A chain of ``length`` copies of a block code.

    In block row i, the circulants from column ``cutting_vector[i]`` on move to the checks of the
    next copy. A terminated chain ends with checks of its own; a tail-biting one is a ring.
    """
    _require_length(block, length)
    cuts = np.asarray(cutting_vector)
    if cuts.shape != (block.block_rows,) or (np.diff([0, *cuts, block.block_columns]) < 0).any():
        raise InputError(
            f"cutting_vector must have {block.block_rows} values from 0 to {block.block_columns} "
            "that never fall"
        )
    row, column, shift = block.circulants.T
    copy = np.arange(length)[:, None]
    position = (copy + (column >= cuts[row])) % (length + (not tail_biting))
    used, rows = np.unique((position * block.block_rows + row).ravel(), return_inverse=True)
    columns = (copy * block.block_columns + column).ravel()
    table = np.column_stack([rows, columns, np.tile(shift, length)])
    return ParityCheck(table, len(used), length * block.block_columns, block.circulant_size)


def surviving_sets(
    block: ParityCheck,
    sets: Sequence[AbsorbingSet],
    cutting_vectors: ArrayLike,
    *,
    length: int,
    tail_biting: bool = False,
) -> Integers:
    """For each cutting vector, how many whole copies of the block code's sets the chain has."""
    return _survivors(_patterns(block, sets), np.asarray(cutting_vectors), length, tail_biting)


def best_cutting_vector(
    block: ParityCheck, sets: Sequence[AbsorbingSet], *, length: int, tail_biting: bool = False
) -> tuple[int, ...]:
    """The vector with fewest ``surviving_sets``; of several, the one nearest even spacing.

    Where there are too many to try, one value at a time is changed, starting from even spacing.
    """
    _require_length(block, length)
    rows, columns = block.block_rows, block.block_columns
    patterns = _patterns(block, sets)
    even = np.arange(1, rows + 1) * columns / (rows + 1)

    def best(vectors: Integers) -> Integers:
        counts = _survivors(patterns, vectors, length, tail_biting)
        return vectors[np.lexsort((((vectors - even) ** 2).sum(axis=1), counts))[0]]

    count = math.comb(columns + rows, rows)
    if count <= _MAX_VECTORS and count * len(patterns) <= _MAX_PAIRS:
        every = combinations_with_replacement(range(columns + 1), rows)
        return tuple(best(np.array(list(every))).tolist())
    cuts = np.rint(even).astype(np.int64)
    while True:
        near = np.tile(cuts, (rows, columns + 1, 1))
        near[np.arange(rows), :, np.arange(rows)] = np.arange(columns + 1)
        better = best(np.unique(np.sort(near.reshape(-1, rows)), axis=0))
        if (better == cuts).all():
            return tuple(cuts.tolist())
        cuts = better


def _require_length(block: ParityCheck, length: int) -> None:
    require_range("coupling_length", length, 2, min(MAX_COUPLING_LENGTH, MAX_EDGES // block.edges))


def _patterns(block: ParityCheck, sets: Sequence[AbsorbingSet]) -> Counter[tuple[_Link, ...]]:
    """Each set as its links, ordered so that a link starts at a member which is already placed."""
    size = block.circulant_size
    checks = np.split(block.edge_rows[block.by_column], np.cumsum(np.bincount(block.edge_columns)))
    patterns: Counter[tuple[_Link, ...]] = Counter()
    for found in sets:
        own = [set(checks[bit].tolist()) for bit in found.bits]
        placed, links = [0], []
        for turn, near in enumerate(placed):
            for far in sorted(set(range(found.a)) - set(placed[: turn + 1])):
                for check in sorted(own[near] & own[far]):
                    ends = found.bits[near] // size, found.bits[far] // size
                    links.append((near, far, check // size, *ends))
                    if far not in placed:
                        placed.append(far)
        patterns[tuple(links)] += found.copies
    return patterns


def _survivors(
    patterns: Counter[tuple[_Link, ...]], vectors: Integers, length: int, tail_biting: bool
) -> Integers:
    """A set survives if its members can be given copies such that all its links hold."""
    cuts = np.ascontiguousarray(vectors.T, np.int16)
    counts = np.zeros(len(vectors), np.int64)
    for links, copies in patterns.items():
        copy, whole = {0: np.zeros(len(vectors), np.int16)}, np.ones(len(vectors), np.bool_)
        for near, far, row, near_column, far_column in links:
            needed = copy[near] + (near_column >= cuts[row]) - (far_column >= cuts[row])
            gap = copy.setdefault(far, needed) - needed
            whole &= gap % length == 0 if tail_biting else gap == 0
        span = 0 if tail_biting else np.ptp(list(copy.values()), axis=0)
        counts += whole * np.maximum(length - span, 0) * np.int64(copies)
    return counts
