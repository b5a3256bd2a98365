"""Kikuchi's regions for a page: 3×3 windows, parity checks, and all their intersections.

A region is a set of places on the page, counted in raster order.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....numerics.errors import InputError
from ...codes import ParityCheck
from ...tables import TARGET_SIDE

Region: TypeAlias = frozenset[int]

MAX_PAGE_BITS = 1024
MAX_ROW_WEIGHT = 12
MAX_CHECK_PATTERNS = 1 << 19


def require_small(shape: tuple[int, int], code: ParityCheck | None = None) -> None:
    """A region's table doubles with each bit, and every table is visited in every sweep."""
    if shape[0] * shape[1] > MAX_PAGE_BITS:
        raise InputError(
            f"GBP takes pages of up to {MAX_PAGE_BITS} bits, and this one is "
            f'{shape[0]}×{shape[1]}; use the detector "multi-row-bcjr"'
        )
    if code is None:
        return
    weights, cure = np.diff(code.row_starts), 'use the detector "gbp" ahead of a decoder'
    if weights.max() > MAX_ROW_WEIGHT:
        raise InputError(
            f"joint GBP takes checks on up to {MAX_ROW_WEIGHT} bits, and this code has one on "
            f"{weights.max()}; {cure}"
        )
    if (patterns := (1 << weights).sum() // 2) > MAX_CHECK_PATTERNS:
        raise InputError(
            f"the checks allow {patterns:,} patterns in all, and joint GBP takes "
            f"{MAX_CHECK_PATTERNS:,}; {cure}"
        )


def windows(shape: tuple[int, int]) -> list[Region]:
    """Every whole 3×3 window. On a thinner page they are as thin."""
    size = tuple(min(side, TARGET_SIDE) for side in shape)
    views = sliding_window_view(np.arange(shape[0] * shape[1]).reshape(shape), size)
    return [frozenset(view) for view in views.reshape(-1, size[0] * size[1]).tolist()]


class Holders:
    """Finds the regions of a growing list that contain a set of bits."""

    def __init__(self, regions: Iterable[Region] = ()) -> None:
        self.regions: list[Region] = []
        self._at: dict[int, set[int]] = defaultdict(set)
        for region in regions:
            self.add(region)

    def add(self, region: Region) -> None:
        for bit in region:
            self._at[bit].add(len(self.regions))
        self.regions.append(region)

    def of(self, bits: Iterable[int]) -> list[int]:
        return sorted(set.intersection(*(self._at[bit] for bit in bits)))

    def touching(self, bits: Iterable[int]) -> set[int]:
        return set().union(*(self._at[bit] for bit in bits))


@dataclass(frozen=True)
class RegionGraph:
    """``outer`` regions lie in no other, and count once. The others have counting numbers."""

    outer: list[Region]
    counts: dict[Region, int]

    @classmethod
    def of(cls, regions: Iterable[Region]) -> "RegionGraph":
        """A region's counting number is 1 less those of all regions that contain it.

        >>> RegionGraph.of(map(frozenset, [(0, 1), (1, 2), (1, 3)])).counts
        {frozenset({1}): -2}
        """
        outer = Holders()
        for region in sorted(filter(None, regions), key=len, reverse=True):
            if not outer.of(region):
                outer.add(region)
        known, newest = set(outer.regions), set(outer.regions)
        while newest:
            met = {new & outer.regions[at] for new in newest for at in outer.touching(new)}
            newest = met - known
            known |= newest
        larger, numbers = Holders(outer.regions), [1] * len(outer.regions)
        for region in sorted(known - set(outer.regions), key=lambda r: (-len(r), sorted(r))):
            numbers.append(1 - sum(numbers[at] for at in larger.of(region)))
            larger.add(region)
        inner = list(zip(larger.regions, numbers, strict=True))[len(outer.regions) :]
        return cls(outer.regions, dict(inner))

    def links(self) -> dict[Region, list[int]]:
        """For inner regions, the outer ones that must be made to agree on them.

        Those that already agree on a larger region need only one of them to stand for all.
        """
        outer, linked = Holders(self.outer), Holders()
        links: dict[Region, list[int]] = {}
        for region, count in self.counts.items():
            groups = [{at} for at in outer.of(region)]
            for larger in linked.of(region):
                joined = set(links[linked.regions[larger]])
                met = [group for group in groups if group & joined]
                groups = [group for group in groups if not group & joined] + [set().union(*met)]
            if count or len(groups) > 1:
                links[region] = sorted(sorted(group)[len(group) // 2] for group in groups)
                linked.add(region)
        return links
