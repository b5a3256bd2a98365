"""A search for linear shifts that correct large square bursts."""

import random
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ..codes.graph import count_cycles
from ..codes.pages.page_code import PageCode
from ..codes.pages.tensor import REPAIRED, Coefficients, linear_shifts, tensor_code
from ..decoders.bursts import all_corrected

MAX_SEARCHED_BITS = 1 << 17

_DRAWS_FOR_A_TRIAL = 500
_SHORT_SEARCH = 40


class Found(NamedTuple):
    coefficients: Coefficients
    largest_square: int
    six_cycles: int


def repaired_coefficients(side: int, tiles: tuple[int, int], groups: int) -> Coefficients:
    """The stored ones for this size, or else those of a short search."""
    stored = REPAIRED.get((side, *tiles, groups))
    return stored or search_shifts(side, tiles, groups, trials=_SHORT_SEARCH).coefficients


def search_shifts(
    side: int, tiles: tuple[int, int], groups: int, *, trials: int = 200, seed: int = 0
) -> Found:
    """The best of ``trials`` codes without four-cycles: by burst size, then by six-cycles.

    Every other trial is drawn afresh. The rest redraw one group of the best so far.

    >>> search_shifts(4, (2, 4), 2).largest_square
    5
    """
    require_range("trials", trials, 1, 10**6)
    require_range("the column weight", groups, 2, 16)
    bits = side * side * tiles[0] * tiles[1]
    require_range("the bits in a page whose shifts are searched", bits, 1, MAX_SEARCHED_BITS)
    if tiles[0] * tiles[1] <= groups:
        raise InputError("the checks leave no bit free; take more tiles than the column weight")
    generator = random.Random(seed)
    best: Found | None = None
    widest = min(side * min(tiles), isqrt(groups * side * side))
    for trial in range(trials):
        kept = list(best.coefficients) if best and trial % 2 else []
        if kept:
            del kept[int(generator.random() * len(kept))]
        coefficients = _completed(kept, side, tiles, groups, generator)
        if not coefficients:
            if best or trial < 8:
                continue
            break
        code = tensor_code(linear_shifts(side, tiles, coefficients), side)
        reached = best.largest_square if best else side
        if not _corrects(code, reached):
            continue
        while reached < widest and _corrects(code, reached + 1):
            reached += 1
        cycles = count_cycles(code)[6]
        if not best or reached > best.largest_square or cycles < best.six_cycles:
            best = Found(coefficients, reached, cycles)
    if not best:
        raise InputError(
            f"found no shifts free of four-cycles for {tiles[0]}×{tiles[1]} tiles of side {side} "
            f"with column weight {groups}; take larger tiles or a lower weight"
        )
    return best


def _corrects(code: PageCode, square: int) -> bool:
    """Moving a burst by a whole tile only renumbers the checks, so one tile of corners decides."""
    span = square + code.tile - 1
    return all_corrected(code, code.layout[:span, :span], (square, square))


def _completed(
    kept: list[Any], side: int, tiles: tuple[int, int], groups: int, generator: random.Random
) -> Coefficients | None:
    """Draw the missing groups. Two close no four-cycle if their shifts differ anew in each tile."""
    places = np.indices(tiles).reshape(2, -1)
    for _ in range(_DRAWS_FOR_A_TRIAL):
        drawn = tuple(int(generator.random() * side) for _ in range(4))
        if all(_apart(np.subtract(drawn, other), places, side) for other in (0, *kept)):
            kept = [*kept, drawn]
            if len(kept) == groups - 1:
                return tuple(kept)
    return None


def _apart(difference: Integers, places: Integers, side: int) -> bool:
    a, b = difference.reshape(2, 2) @ places % side
    return len(set((a * side + b).tolist())) == len(a)
