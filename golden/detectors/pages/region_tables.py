"""A page's regions as flat tables of the patterns that each allows."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....numerics.arrays import Floats, Integers
from ....numerics.errors import InputError
from ...codes import ParityCheck
from ...kernels.gbp import Tables
from ...kernels.lanes import Indices
from ...tables import TARGET_SIDE
from .regions import Holders, Region, RegionGraph, require_small, windows

Pattern: TypeAlias = tuple[tuple[int, ...], ...]


def factor_levels(patterns: Integers, target: Floats) -> Floats:
    """What each factor would be without noise, for each entry of its home."""
    levels = 1.0 - 2.0 * (np.arange(512)[:, None] >> np.arange(9) & 1)
    return np.append((levels * target[::-1, ::-1].ravel()).sum(axis=1), (1, -1))[patterns]


def checks_of(code: ParityCheck | None, shape: tuple[int, int]) -> list[Region]:
    if code is None:
        return []
    if not code.n == code.written_bits == shape[0] * shape[1]:
        raise InputError(f"the code's {code.n} bits must all be written, and fill the page")
    places = np.argsort(np.arange(code.n)[code.written])[code.edge_columns].tolist()
    return [frozenset(places[a:b]) for a, b in pairwise(code.row_starts.tolist()) if b > a]


class _Outer:
    """The outer regions, each with the patterns that it allows as rows of bits."""

    def __init__(self, regions: list[Region]) -> None:
        self.holders, self._bits = Holders(regions), [sorted(region) for region in regions]
        self.allowed = [np.arange(1 << len(r))[:, None] >> np.arange(len(r)) & 1 for r in regions]

    def seen(self, outer: int, bits: Sequence[int]) -> Integers:
        return self.allowed[outer][:, [self._bits[outer].index(bit) for bit in bits]]

    def numbers(self, outer: int, bits: Sequence[int]) -> Integers:
        return self.seen(outer, bits) @ (1 << np.arange(len(bits)))

    def home(self, bits: Sequence[int]) -> int:
        """Of the windows that hold these bits, the middle one."""
        holding = self.holders.of(bits)
        widest = [at for at in holding if len(self._bits[at]) == len(self._bits[holding[0]])]
        return widest[len(widest) // 2]


@lru_cache(maxsize=4)
def region_tables(
    shape: tuple[int, int], code: ParityCheck | None, forbidden: tuple[Pattern, ...]
) -> tuple[Tables, Integers]:
    """With the tables come the factors' patterns: a sample's nine bits, or 512 + a prior's bit."""
    require_small(shape, code)
    checks, places = checks_of(code, shape), np.arange(shape[0] * shape[1]).reshape(shape)
    graph = RegionGraph.of([*windows(shape), *checks])
    outer = _Outer(graph.outer)
    for check in checks:
        for at in outer.holders.of(check):
            outer.allowed[at] = outer.allowed[at][outer.seen(at, [*check]).sum(axis=1) % 2 == 0]
    for bits, pattern in _placements(places, forbidden):
        for at in outer.holders.of(bits):
            outer.allowed[at] = outer.allowed[at][(outer.seen(at, bits) != pattern).any(axis=1)]
    if not all(map(len, outer.allowed)):
        raise InputError("no page is free of all the forbidden patterns; allow some of them")
    outer_starts = _starts([len(allowed) for allowed in outer.allowed])

    # In the order of the page, so that a window's table is still in the cache at its next use.
    links = sorted(graph.links().items(), key=lambda link: (link[1][0], -len(link[0])))
    pairs = [(sorted(region), at) for region, holders in links for at in holders]
    pairs += [([bit], outer.home([bit])) for bit in range(places.size)]
    entries, ends, done = [], [], 0
    for bits, at in pairs:
        numbers = outer.numbers(at, bits)
        entries.append(outer_starts[at] + np.argsort(numbers, kind="stable"))
        ends.append(done + _starts(np.bincount(numbers, minlength=1 << len(bits))))
        done += len(numbers)
    homes, patterns = zip(*_factors(places, outer), strict=True)
    tables = Tables(
        outer_starts=outer_starts,
        inner_starts=_starts([1 << len(region) for region, _ in links]),
        counts=np.array([graph.counts[region] for region, _ in links], np.float64),
        link_starts=_starts([len(holders) for _, holders in links]),
        link_ends=_starts([len(each) for each in ends]),
        ends=np.concatenate(ends).astype(np.uint32),
        entries=np.concatenate(entries).astype(np.uint32),
        homes=np.array(homes, np.uint32),
    )
    return tables, np.concatenate(patterns)


def _starts(lengths: Sequence[int] | Integers) -> Indices:
    return np.cumsum([0, *lengths]).astype(np.uint32)


def _placements(
    places: Integers, forbidden: tuple[Pattern, ...]
) -> Iterator[tuple[list[int], Integers]]:
    for rows in forbidden:
        widths, bits = {len(row) for row in rows}, np.array(sum(rows, ()))
        fits = len(widths) == 1 and max(len(rows), *widths) <= TARGET_SIDE
        if not (fits and bits.size and np.isin(bits, (0, 1)).all()):
            raise InputError("a forbidden pattern must be equal rows of 0 and 1, 3×3 at most")
        size = len(rows), len(rows[0])
        if size[0] <= places.shape[0] and size[1] <= places.shape[1]:
            for view in sliding_window_view(places, size).reshape(-1, len(bits)).tolist():
                yield view, bits


def _factors(places: Integers, outer: _Outer) -> Iterator[tuple[int, Integers]]:
    """The border's bits are 0, so they add nothing to a pattern's number."""
    around = np.pad(places, 2, constant_values=-1)
    for row, column in product(*(range(side + 2) for side in places.shape)):
        view = around[row : row + TARGET_SIDE, column : column + TARGET_SIDE].ravel()
        on_page = np.flatnonzero(view >= 0)
        home = outer.home(bits := view[on_page].tolist())
        yield home, outer.seen(home, bits) @ (1 << on_page)
    for bit in range(places.size):
        home = outer.home([bit])
        yield home, 512 + outer.numbers(home, [bit])
