"""Edge weights for a non-binary code: drawn at random, then changed to break absorbing sets.

An elementary absorbing set of the graph is one of the code only if non-zero values on its symbols
satisfy all its checks of degree two. That takes each of its cycles to have equal products of
weights on its odd and its even edges (Amiri, Kliewer and Dolecek). In logarithms it is linear.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.parity_check import ParityCheck
from .absorbing_sets import SearchTooLarge, absorbing_sets
from .construction.seeding import uniforms
from .field import GaloisField
from .non_binary import NonBinaryCode

MAX_SETS = 500_000

_MOST_SWEEPS = 20


class Reweighted(NamedTuple):
    """A code, and its number of elementary absorbing sets before and after."""

    code: NonBinaryCode
    before: int
    after: int


def random_weights(graph: ParityCheck, field: GaloisField, *, seed: int = 0) -> NonBinaryCode:
    draws = uniforms(seed, graph.edges) * (field.size - 1)
    return NonBinaryCode(graph, field, 1 + draws.astype(np.int64))


def break_absorbing_sets(code: NonBinaryCode, *, max_size: int, max_odd_checks: int) -> Reweighted:
    """Give one edge after another the weight that leaves fewest such sets, until none helps."""
    field, period = code.field, code.field.size - 1
    terms, owners = _cycles(code.graph, max_size, max_odd_checks)
    cycle, edge, sign = terms[np.argsort(terms[:, 1], kind="stable")].T
    starts = np.searchsorted(edge, np.arange(code.graph.edges + 1))
    logs = field.log[code.weights]
    residues = np.bincount(cycle, sign * logs[edge], len(owners)).astype(np.int64) % period
    # For each set, how many of its cycles have unequal products. With none, it absorbs.
    unequal = np.bincount(owners, residues != 0).astype(np.int64)
    before = left = int((unequal == 0).sum())
    steps = np.arange(period)
    for _ in range(_MOST_SWEEPS):
        for chosen in np.unique(edge[unequal[owners[cycle]] == 0]):
            on_edge = slice(starts[chosen], starts[chosen + 1])
            cycles = cycle[on_edge]
            sets, firsts = np.unique(owners[cycles], return_index=True)
            if unequal[sets].all():
                continue
            trials = (residues[cycles, None] + sign[on_edge, None] * steps) % period
            counts = np.add.reduceat(trials != 0, firsts, dtype=np.int64)
            counts += unequal[sets, None] - counts[:, :1]
            # Of equals the last step wins: a move that changes nothing may open the way to one.
            step = period - 1 - (counts == 0).sum(axis=0)[::-1].argmin()
            logs[chosen] = (logs[chosen] + step) % period
            residues[cycles], unequal[sets] = trials[:, step], counts[:, step]
        if not (left := int((unequal == 0).sum())):
            break
    return Reweighted(replace(code, weights=field.exp[logs]), before, left)


def _cycles(graph: ParityCheck, max_size: int, max_odd_checks: int) -> tuple[Integers, Integers]:
    """Rows of (cycle, edge, ±1) for a basis of each set's cycles; and each cycle's set."""
    found = absorbing_sets(graph, max_size=max_size, max_odd_checks=max_odd_checks)
    if (count := sum(each.copies for each in found)) > MAX_SETS:
        raise SearchTooLarge(
            f"the graph has {count:,} such absorbing sets, and weights can be chosen against "
            f"{MAX_SETS:,}; ask for smaller ones"
        )
    edges_at: list[list[tuple[int, int]]] = [[] for _ in range(graph.n)]
    for edge, (check, symbol) in enumerate(np.c_[graph.edge_rows, graph.edge_columns].tolist()):
        edges_at[symbol].append((check, edge))
    terms: list[tuple[int, int, int]] = []
    owners: list[int] = []
    for symbols in (copy for each in found for copy in each.orbit().tolist()):
        owner = owners[-1] + 1 if owners else 0
        for signs in _basis(symbols, edges_at):
            terms += [(len(owners), edge, sign) for edge, sign in signs]
            owners.append(owner)
    return np.array(terms, np.int64).reshape(-1, 3), np.array(owners, np.int64)


def _basis(symbols: list[int], edges_at: list[list[tuple[int, int]]]) -> list[set[tuple[int, int]]]:
    """The signed edges of the cycles that close a spanning tree. None, if not elementary."""
    ends: dict[int, list[tuple[int, int]]] = {}
    for symbol in symbols:
        for check, edge in edges_at[symbol]:
            ends.setdefault(check, []).append((symbol, edge))
    if any(len(pair) > 2 for pair in ends.values()):
        return []
    # The logarithm of each symbol's value over the first's, as a signed sum over edges.
    paths: dict[int, set[tuple[int, int]]] = {symbols[0]: set()}
    reached, cycles = symbols[:1], []
    for symbol in reached:
        for check, edge in edges_at[symbol]:
            for other, far_edge in ends.pop(check, ()):
                if other == symbol:
                    continue
                path = paths[symbol] | {(edge, 1), (far_edge, -1)}
                if other in paths:
                    back = {(step, -sign) for step, sign in paths[other] - path}
                    cycles.append((path - paths[other]) | back)
                else:
                    paths[other] = path
                    reached.append(other)
    return cycles
