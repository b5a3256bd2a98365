"""Cycles in a code's Tanner graph. A quasi-cyclic code is searched from one bit of each block."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_choice
from ...numerics.jit import compiled
from ...numerics.parity_check import ParityCheck

CYCLE_LENGTHS = (4, 6, 8)

_MAX_PATHS = 2e10


class TannerGraph(NamedTuple):
    """Node v touches ``neighbours[starts[v]:starts[v + 1]]``. Bits come first, then checks."""

    starts: Integers
    neighbours: Integers


def tanner_graph(code: ParityCheck) -> TannerGraph:
    nodes = np.concatenate([code.edge_columns, code.n + code.edge_rows])
    others = np.concatenate([code.n + code.edge_rows, code.edge_columns])
    degrees = np.bincount(nodes, minlength=code.n + code.m)
    return TannerGraph(
        np.concatenate([[0], np.cumsum(degrees)]), others[np.argsort(nodes, kind="stable")]
    )


def girth(code: ParityCheck) -> int | None:
    """The length of the shortest cycle, or None if there is none."""
    return _girth(tanner_graph(code), np.arange(0, code.n, code.circulant_size)) or None


def count_cycles(code: ParityCheck, longest_cycle: int = 6) -> dict[int, int]:
    """The exact number of cycles of each length up to 4, 6 or 8.

    >>> count_cycles(ParityCheck.from_dense(np.ones((3, 3))))
    {4: 9, 6: 6}
    """
    require_choice("the longest cycle to count", longest_cycle, CYCLE_LENGTHS)
    graph, counts = tanner_graph(code), {}
    roots = np.arange(0, code.n, code.circulant_size)
    for length in range(4, longest_cycle + 1, 2):
        paths = _walks(code, graph, length // 2)[roots]
        if paths.sum() > _MAX_PATHS or paths.max() > 1e7:
            raise InputError(
                f"this matrix is too dense to count its {length}-cycles; ask for shorter ones"
            )
        through_roots = _pairs_of_paths(graph, roots, length // 2, int(paths.max()))
        counts[length] = through_roots * code.circulant_size // (length // 2)
    return counts


def _walks(code: ParityCheck, graph: TannerGraph, steps: int) -> Integers:
    """For each node, the number of walks of this many steps: a bound on its paths."""
    owners = np.repeat(np.arange(code.n + code.m), np.diff(graph.starts))
    walks: NDArray[Any] = np.ones(code.n + code.m)
    for _ in range(steps):
        walks = np.bincount(owners, walks[graph.neighbours], len(walks))
    return np.minimum(walks, 1e12).astype(np.int64)


@compiled
def _girth(graph: TannerGraph, roots: Integers) -> int:
    nodes = len(graph.starts) - 1
    depth, parent, queue = np.full(nodes, -1), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    shortest = 0
    for root in roots:
        queue[0], depth[root], parent[root] = root, 0, -1
        head, tail = 0, 1
        while head < tail and (not shortest or 2 * depth[queue[head]] + 2 < shortest):
            node = queue[head]
            head += 1
            for other in graph.neighbours[graph.starts[node] : graph.starts[node + 1]]:
                if depth[other] < 0:
                    queue[tail], depth[other], parent[other] = other, depth[node] + 1, node
                    tail += 1
                elif other != parent[node] and depth[other] > depth[node]:
                    shortest = 2 * depth[other]
        depth[queue[:tail]] = -1
    return shortest


@compiled
def _pairs_of_paths(graph: TannerGraph, roots: Integers, steps: int, most_paths: int) -> int:
    """Cycles through each root, summed: pairs of paths that share their ends and nothing else."""
    latest = np.full(len(graph.starts) - 1, -1)
    paths = np.empty((most_paths, steps + 1), np.int64)  # the earlier path to this end, then nodes
    path, cursor = np.empty(steps + 1, np.int64), np.empty(steps + 1, np.int64)
    cycles = 0
    for root in roots:
        found, depth, path[0], cursor[0] = 0, 0, root, graph.starts[root]
        while depth >= 0:
            if cursor[depth] == graph.starts[path[depth] + 1]:
                depth -= 1
                continue
            node = graph.neighbours[cursor[depth]]
            cursor[depth] += 1
            if (depth >= 1 and node == path[depth - 1]) or (depth >= 3 and node == path[depth - 3]):
                continue
            path[depth + 1] = node
            if depth + 1 < steps:
                depth += 1
                cursor[depth] = graph.starts[node]
                continue
            rival = latest[node]
            paths[found, 0], latest[node] = rival, found
            for step in range(1, steps + 1):
                paths[found, step] = path[step]
            found += 1
            while rival >= 0:
                apart = True
                for ours in range(1, steps):
                    for theirs in range(2 - ours % 2, steps, 2):
                        apart &= path[ours] != paths[rival, theirs]
                cycles += apart
                rival = paths[rival, 0]
        for index in range(found):
            latest[paths[index, steps]] = -1
    return cycles
