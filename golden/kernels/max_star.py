"""The max* operation, which on costs is min*(a, b) = -ln(e^-a + e^-b), over groups of branches."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.jit import inline
from ...numerics.vector import Vector, load, minimum, store, where
from ..tables import MAX_STAR_CORRECTIONS, MAX_STAR_THRESHOLDS
from .lanes import Indices, exp_minus, log, splat

MAX, TABLE, EXACT = range(3)
FORMS = {"max": MAX, "table": TABLE, "exact": EXACT}


class Trees(NamedTuple):
    """The order in which to combine each group of branches: a balanced tree over neighbours.

    The table form is not associative, so the order is part of the result. Entries are rows of a
    work array that holds the branches' costs, one impossible cost, and then the inner nodes.
    """

    #: The two rows that give each inner node.
    inner: Indices
    #: The two rows that give each group's result.
    roots: Indices


@lru_cache(maxsize=64)
def balanced_trees(groups: tuple[tuple[int, ...], ...]) -> Trees:
    impossible = sum(map(len, groups))
    inner: list[list[int]] = []
    roots = []
    for group in groups:
        level = list(group)
        while len(level) > 2:
            pairs, first = len(level) // 2, impossible + 1 + len(inner)
            inner += [level[2 * pair : 2 * pair + 2] for pair in range(pairs)]
            level = [*range(first, first + pairs), *level[2 * pairs :]]
        roots.append([*level, impossible, impossible][:2])
    return Trees(np.array(inner, np.uint32).reshape(-1, 2), np.array(roots, np.uint32))


@inline
def combine(form: int, trees: Trees, work: Floats, out: Floats) -> None:
    """min* over each group. ``work`` has two rows for each branch."""
    inner, roots, first = trees.inner, trees.roots, len(work) // 2 + 1
    for node in range(len(inner)):
        cost = min_star(form, load(work, inner[node, 0]), load(work, inner[node, 1]))
        store(work, first + node, cost)
    for group in range(len(roots)):
        store(out, group, min_star(form, load(work, roots[group, 0]), load(work, roots[group, 1])))


@inline
def min_star(form: int, first: Vector, second: Vector) -> Vector:
    """The smaller cost, less ln(1 + e^-gap) or a stand-in for it."""
    least = minimum(first, second)
    if form == MAX:
        return least
    gap = abs(first - second)
    if form == EXACT:
        return least - log(exp_minus(gap) + 1.0)
    correction = splat(0.0)
    for entry in range(len(MAX_STAR_THRESHOLDS) - 1, -1, -1):
        below = gap < MAX_STAR_THRESHOLDS[entry]
        correction = where(below, MAX_STAR_CORRECTIONS[entry], correction)
    return least - correction
