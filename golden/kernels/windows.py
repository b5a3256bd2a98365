"""The window of improved BP: the neighbours on the medium whose errors go with a symbol's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError, require_range
from ...numerics.jit import inline
from ...numerics.vector import load, load_part, store
from .lanes import LANES, Indices, lane_array, splat
from .symbols import normalize

MAX_WINDOW = 12
#: The most probabilities in one table of one sector.
MAX_TABLE = 1 << 23


@dataclass(frozen=True)
class Window:
    """A symbol with ``before`` symbols ahead of it and ``after`` behind it.

    A pattern of the window is a number whose highest digit, to base q, is the earliest symbol.
    Where the window reaches past the sector it holds known zeros, which is to say it is shorter.
    """

    before: int = 0
    after: int = 0

    def __post_init__(self) -> None:
        require_range("the symbols before a window's own", self.before, 0, MAX_WINDOW - 1)
        require_range("the symbols after a window's own", self.after, 0, MAX_WINDOW - 1)
        require_range("the window's length", self.length, 1, MAX_WINDOW)

    @property
    def length(self) -> int:
        return self.before + 1 + self.after

    def patterns(self, field_size: int) -> int:
        return int(field_size**self.length)


SINGLE = Window()


def require_room(name: str, probabilities: int) -> None:
    if probabilities > MAX_TABLE:
        raise InputError(
            f"{name} would hold {probabilities:,} probabilities for each sector, and the limit is "
            f"{MAX_TABLE:,}; choose a shorter window, target or code, or a smaller field"
        )


class Neighbours(NamedTuple):
    """A window's reach, and room for the work of ``hear_neighbours``."""

    before: int
    after: int
    #: The beliefs in each pattern of the symbols before a window's own, and of those after it.
    heads: Floats
    tails: Floats
    #: For each pattern of the own symbol and the tail, its sum over heads; and one lane's sums.
    sums: Floats
    row: Floats

    @classmethod
    def of(cls, window: Window, size: int) -> "Neighbours":
        heads, tails = size**window.before, size**window.after
        room = (lane_array(heads), lane_array(tails), lane_array(size * tails))
        return cls(window.before, window.after, *room, np.zeros(size * tails + LANES))


@inline
def hear_neighbours(
    work: Neighbours,
    size: int,
    place: int,
    written: Indices,
    beliefs: Floats,
    sectors: Integers,
    joint: Floats,
    out: Floats,
) -> None:
    """out(a) ∝ Σ joint(μ)·Π beliefs(μ_j), over patterns with a in their own place, j the others.

    ``joint`` is too large to copy into lanes, so each lane reads it at its sector, if it has one.
    """
    _joint_belief(size, written, beliefs, place - work.before, place, work.heads)
    _joint_belief(size, written, beliefs, place + 1, place + 1 + work.after, work.tails)
    width, tails, row = len(work.sums), len(work.tails), work.row
    for lane in range(LANES):
        if sectors[lane] < 0:
            continue
        patterns = joint[sectors[lane], place]
        for at in range(0, width, LANES):
            total = splat(0.0)
            for head in range(len(work.heads)):
                part = load_part(patterns, np.uint64(head * width + at), total, width - at)
                total += part * work.heads[head, lane]
            store(row, at, total)
        for at in range(width):
            work.sums[at, lane] = row[at]
    for value in range(size):
        total = splat(0.0)
        for tail in range(tails):
            total += load(work.sums, value * tails + tail) * load(work.tails, tail)
        store(out, value, total)
    normalize(out, size)


@inline
def _joint_belief(
    size: int, written: Indices, beliefs: Floats, first: int, stop: int, out: Floats
) -> None:
    """The product of some places' beliefs, for each of their patterns."""
    store(out, 0, splat(1.0))
    count = 1
    for place in range(first, stop):
        inside = 0 <= place < len(written)
        belief = beliefs[written[place if inside else 0]]
        for head in range(count - 1, -1, -1):
            so_far = load(out, head)
            for value in range(size):
                factor = load(belief, value) if inside else splat(1.0 if value == 0 else 0.0)
                store(out, head * size + value, so_far * factor)
        count *= size
