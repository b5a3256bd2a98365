"""Progressive edge growth: each new edge closes the longest cycle that it can.

After Hu, Eleftheriou and Arnold. The modified forms are those of Chang's dissertation, section 5.1.
"""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....numerics.arrays import Floats, Integers
from ....numerics.errors import InputError, require_choice, require_range
from ....numerics.jit import compiled, inline, kernel
from ....numerics.parity_check import ParityCheck
from .seeding import uniforms

Variant = Literal["original", "modified", "look-ahead"]

#: The work grows with the square of this.
MAX_PEG_EDGES = 300_000
MAX_BIT_DEGREE = 255

_UNREACHED = 1 << 30
_MOST_RIVALS, _FEWEST_RIVALS, _LOOK_AHEAD_WORK = 24, 3, 4e10


def peg(
    *,
    n: int,
    m: int,
    bit_degrees: ArrayLike = 3,
    check_degrees: ArrayLike | None = None,
    variant: Variant = "modified",
    ace: bool = True,
    seed: int = 0,
    given: ParityCheck | None = None,
) -> ParityCheck:
    """An m × n matrix with one degree for all bits, or a degree for each.

    Bits are connected in order of rising degree. An edge goes to a check as far from its bit as
    any. Ties go to the check with fewest edges, or furthest below its entry of ``check_degrees``,
    which are aims and not limits. Further ties go, with ``ace``, to the check whose new cycles have
    most edges leading out of them; in the ``modified`` form to the one that closes fewest cycles;
    and with ``look-ahead`` to the one that leaves the best choice for the bit's next edge.
    The edges of ``given`` are there from the start, and count towards the degrees.

    >>> code = peg(n=12, m=9, bit_degrees=3)
    >>> code.to_dense().sum(axis=0).tolist() == [3] * 12
    True
    """
    require_choice("variant", variant, get_args(Variant))
    require_range("n", n, 1, MAX_PEG_EDGES)
    require_range("m", m, 1, MAX_PEG_EDGES)
    degrees = _degrees("bit_degrees", bit_degrees, n, min(m, MAX_BIT_DEGREE))
    edges = int(degrees.sum())
    if edges > MAX_PEG_EDGES:
        raise InputError(
            f"this code has {edges:,} edges and edge growth takes up to {MAX_PEG_EDGES:,}; "
            "choose a quasi-cyclic construction"
        )
    even = min(-(-edges // m), n)
    aims = _degrees("check_degrees", even if check_degrees is None else check_degrees, m, n)
    room = 2 * max(even, int(aims.max())) + int(degrees.max())
    if given:
        if (given.m, given.n) != (m, n) or (
            np.bincount(given.edge_columns, None, n) > degrees
        ).any():
            raise InputError(f"the given edges must fit {m} × {n} and stay within bit_degrees")
        room += int(np.diff(given.row_starts).max())
    graph = _Graph(
        checks=np.zeros((n, degrees.max()), np.uint32),
        bits=np.zeros((m, room), np.uint32),
        bit_degree=np.zeros(n, np.int32),
        check_degree=np.zeros(m, np.int32),
        aim=aims,
        spare=(degrees - 2 if ace and np.ptp(degrees) else 0 * degrees).astype(np.int32),
    )
    if given:
        _connect_all(graph, given.edge_columns, given.edge_rows)
    rivals = int(np.clip(_LOOK_AHEAD_WORK / edges**2, _FEWEST_RIVALS, _MOST_RIVALS))
    _grow(
        graph,
        degrees,
        np.argsort(degrees, kind="stable"),
        uniforms(seed, edges),
        variant != "original",
        rivals if variant == "look-ahead" else 1,
    )
    columns, slots = np.nonzero(np.arange(degrees.max()) < degrees[:, None])
    return ParityCheck.from_entries(graph.checks[columns, slots].astype(np.int64), columns, (m, n))


def _degrees(name: str, values: ArrayLike, count: int, largest: int) -> Integers:
    array = np.asarray(values)
    if array.dtype.kind not in "iu" or array.shape not in ((), (count,)):
        raise InputError(f"{name} must be one integer, or {count} of them")
    for extreme in (array.min(), array.max()):
        require_range(f"a value of {name}", int(extreme), 1, largest)
    return np.broadcast_to(array, count).astype(np.int64)


class _Graph(NamedTuple):
    checks: NDArray[np.uint32]
    bits: NDArray[np.uint32]
    bit_degree: Integers
    check_degree: Integers
    aim: Integers
    #: What each bit adds to the ACE of a cycle through it.
    spare: Integers


class _Tree(NamedTuple):
    """For each check, the shortest paths from a bit: their length, number and least ACE."""

    depth: Integers
    paths: Floats
    ace: Integers
    queue: NDArray[np.uint32]


@compiled
def _connect_all(graph: _Graph, bits: Integers, checks: Integers) -> None:
    for edge in range(len(bits)):
        _connect(graph, bits[edge], checks[edge])


@inline
def _connect(graph: _Graph, bit: int, check: int) -> None:
    graph.checks[bit, graph.bit_degree[bit]] = check
    graph.bits[check, graph.check_degree[check]] = bit
    graph.bit_degree[bit] += 1
    graph.check_degree[check] += 1


@compiled
def _grow(
    graph: _Graph, degrees: Integers, order: Integers, draws: Floats, modified: bool, rivals: int
) -> None:
    m = len(graph.bits)
    tree = _Tree(np.empty(m, np.int32), np.empty(m), np.empty(m, np.int32), np.empty(m, np.uint32))
    ties, later_ties = np.empty(m, np.int64), np.empty(m, np.int64)
    drawn = 0
    for bit in order:
        while graph.bit_degree[bit] < degrees[bit]:
            _expand(graph, tree, bit)
            count = _best_checks(graph, tree, modified, ties)
            first = int(draws[drawn] * count)
            drawn += 1
            chosen, tried = ties[first], min(rivals, count)
            if tried > 1 and graph.bit_degree[bit] + 1 < degrees[bit]:
                best = (-1, 0.0)
                for rival in range(tried):
                    check = ties[(first + rival * count // tried) % count]
                    _connect(graph, bit, check)
                    _expand(graph, tree, bit)
                    _best_checks(graph, tree, modified, later_ties)
                    graph.bit_degree[bit] -= 1
                    graph.check_degree[check] -= 1
                    outlook = (int(tree.depth[later_ties[0]]), -tree.paths[later_ties[0]])
                    if outlook > best:
                        best, chosen = outlook, check
            _connect(graph, bit, chosen)


@kernel
def _expand(graph: _Graph, tree: _Tree, root: int) -> None:
    """Breadth-first search. Once most checks are reached, the rest look for the frontier."""
    depth, paths, ace, queue = tree
    m = len(depth)
    for check in range(m):
        depth[check], paths[check], ace[check] = _UNREACHED, 0.0, _UNREACHED
    head, tail, level = 0, int(graph.bit_degree[root]), 0
    for slot in range(tail):
        own = graph.checks[root, slot]
        queue[slot], depth[own], paths[own], ace[own] = own, 0, 1.0, 0
    while head < tail < m:
        stop = tail
        if stop - head <= m - stop:
            for near in queue[head:stop]:
                for bit in graph.bits[near, : graph.check_degree[near]]:
                    for far in graph.checks[bit, : graph.bit_degree[bit]]:
                        if depth[far] > level:
                            if depth[far] == _UNREACHED:
                                queue[tail], depth[far] = far, level + 1
                                tail += 1
                            paths[far] += paths[near]
                            ace[far] = min(ace[far], ace[near] + graph.spare[bit])
        else:
            for check in range(m):
                if depth[check] != _UNREACHED:
                    continue
                for bit in graph.bits[check, : graph.check_degree[check]]:
                    for near in graph.checks[bit, : graph.bit_degree[bit]]:
                        if depth[near] == level:
                            paths[check] += paths[near]
                            ace[check] = min(ace[check], ace[near] + graph.spare[bit])
                if paths[check]:
                    queue[tail], depth[check] = check, level + 1
                    tail += 1
        head, level = stop, level + 1


@kernel
def _best_checks(graph: _Graph, tree: _Tree, modified: bool, ties: Integers) -> int:
    best, count = (-1, 0, 0, 0.0), 0
    for check in range(len(tree.depth)):
        if tree.depth[check] < best[0] or graph.check_degree[check] == graph.bits.shape[1]:
            continue
        merit = (
            int(tree.depth[check]),
            graph.aim[check] - graph.check_degree[check],
            int(tree.ace[check]),
            -tree.paths[check] if modified else 0.0,
        )
        if merit > best:
            best, count = merit, 0
        if merit == best:
            ties[count] = check
            count += 1
    return count
