"""Interleavers. Each one gathers: output i is input ``order[i]``."""

import math
import random
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.jit import kernel

MAX_LENGTH = 1 << 24

#: Comparisons after which the search for an S-random order gives up: about a second, and more
#: for a long block, whose every place needs 2·spread of them at the least.
_LEAST_EFFORT = 200_000_000
_EFFORT_PER_NEIGHBOUR = 40


@dataclass(frozen=True, eq=False)
class Interleaver:
    """A permutation of the positions in a sector.

    >>> Interleaver([2, 0, 1]).interleave([[10, 11, 12]]).tolist()
    [[12, 10, 11]]
    """

    order: Integers

    def __post_init__(self) -> None:
        order = np.array(self.order)
        whole = order.ndim == 1 and len(order) > 0 and order.dtype.kind in "iu"
        if not (whole and np.array_equal(np.sort(order), np.arange(len(order)))):
            raise InputError("an interleaver's order must hold each of 0, 1, ... n - 1 once")
        object.__setattr__(self, "order", order.astype(np.int64))

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def inverse(self) -> Integers:
        """Where each input goes."""
        return np.argsort(self.order)

    @cached_property
    def spread(self) -> int:
        """The largest S such that outputs at most S apart come from inputs more than S apart."""
        closest = len(self)
        for lag in range(1, len(self)):
            closest = min(closest, int(np.abs(self.order[lag:] - self.order[:-lag]).min()))
            if closest <= lag:
                return lag - 1
        return 0

    def interleave(self, values: ArrayLike, axis: int = 1) -> NDArray[Any]:
        return self._gather(values, self.order, axis)

    def deinterleave(self, values: ArrayLike, axis: int = 1) -> NDArray[Any]:
        return self._gather(values, self.inverse, axis)

    def _gather(self, values: ArrayLike, order: Integers, axis: int) -> NDArray[Any]:
        array = np.asarray(values)
        if not -array.ndim <= axis < array.ndim or array.shape[axis] != len(self):
            raise InputError(
                f"this interleaver takes {len(self)} values on axis {axis}, not shape {array.shape}"
            )
        return np.take(array, order, axis)


class RelativePrime(NamedTuple):
    """Within each block of ``length`` places, output i is input (start + step·i) mod length."""

    length: int
    start: int
    step: int

    def order(self, name: str, total: int) -> Integers:
        if self.length < 1 or total % self.length:
            raise InputError(f"the {name} has length {self.length}, which must divide {total}")
        if math.gcd(self.step, self.length) != 1:
            raise InputError(
                f"the {name} has step {self.step}, which must share no factor with {self.length}"
            )
        block, place = np.divmod(np.arange(total), self.length)
        start, step = self.start % self.length, self.step % self.length
        return block * self.length + (start + step * place) % self.length


def drp_interleaver(
    length: int,
    *,
    start: int = 0,
    step: int | None = None,
    read_dither: tuple[int, int, int] | None = None,
    write_dither: tuple[int, int, int] | None = None,
) -> Interleaver:
    """Dithered relative prime: a local shuffle, a stride through the whole block, a local shuffle.

    Each dither is (length, start, step). By default they are up to 8 long, and ``step`` is the
    first number from √(2·length) on that shares no factor with the length.

    >>> drp_interleaver(6, step=5, read_dither=(1, 0, 1), write_dither=(2, 1, 1)).order.tolist()
    [5, 0, 3, 4, 1, 2]
    """
    _require_length(length)
    size = max(size for size in range(1, 9) if length % size == 0)
    read = RelativePrime(*read_dither or (size, 1, _coprime_from(3, size)))
    write = RelativePrime(*write_dither or (size, 1, _coprime_from(5, size)))
    step = _coprime_from(math.isqrt(2 * length), length) if step is None else step
    stride = RelativePrime(length, start, step).order("DRP interleaver", length)
    return Interleaver(
        read.order("read dither", length)[stride][write.order("write dither", length)]
    )


def matrix_interleaver(length: int, *, rows: int) -> Interleaver:
    """Write row by row, and read column by column.

    >>> matrix_interleaver(6, rows=2).order.tolist()
    [0, 3, 1, 4, 2, 5]
    """
    _require_length(length)
    if rows < 1 or length % rows:
        raise InputError(f"a matrix interleaver has {rows} rows, which must divide {length}")
    return Interleaver(np.arange(length).reshape(rows, -1).T.ravel())


def random_interleaver(length: int, *, seed: int = 0) -> Interleaver:
    """A uniform permutation, the same for a seed on every machine."""
    _require_length(length)
    return Interleaver(_shuffled(length, random.Random(seed)))


def s_random_interleaver(length: int, *, spread: int, seed: int = 0) -> Interleaver:
    """A random order in which outputs at most ``spread`` apart have inputs more than that apart.

    Spreads up to about √(length/2) are found. The search is bounded, so others are soon refused.
    """
    _require_length(length)
    require_range("the spread", spread, 0, MAX_LENGTH)
    # spread + 1 neighbouring outputs need inputs that span spread·(spread + 1).
    if spread * (spread + 1) < length:
        generator = random.Random(seed)
        effort = max(_LEAST_EFFORT, _EFFORT_PER_NEIGHBOUR * length * spread)
        while effort > 0:
            order = _shuffled(length, generator)
            placed, used = _spread_out(order, spread, np.zeros(length, np.int32), effort)
            if placed == length:
                return Interleaver(order)
            effort -= used + 100 * length + 20_000  # what the shuffle costs
    raise InputError(
        f"found no S-random interleaver of length {length} with spread {spread}; lower the spread "
        f"to about {max(math.isqrt(length // 2) - 1, 0)}, or lengthen the block"
    )


def _require_length(length: int) -> None:
    require_range("the interleaver's length", length, 1, MAX_LENGTH)


def _coprime_from(least: int, length: int) -> int:
    return next(step for step in range(least, least + length + 1) if math.gcd(step, length) == 1)


def _shuffled(length: int, generator: random.Random) -> Integers:
    # Python promises that random() gives the same sequence for a seed in every version.
    return np.argsort([generator.random() for _ in range(length)], kind="stable")


@kernel
def _spread_out(order: Integers, spread: int, blocked: Integers, effort: int) -> tuple[int, int]:
    """Fill each place with the first unused input that fits. Gives the places filled and the work.

    ``blocked`` counts, for each input, those among the last ``spread`` placed that are too near.
    Where none fits, an unused input takes an earlier place, and the one it displaces comes here.
    """
    length, used = len(order), 0
    for place in range(length):
        found = place
        while found < length and blocked[order[found]]:
            found += 1
        used += found - place + 4 * spread
        if found < length:
            order[place], order[found] = order[found], order[place]
        else:
            swapped = False
            for unused in range(place, length):
                for earlier in range(place - spread):
                    used += 1
                    if blocked[order[earlier]]:
                        continue
                    used += spread
                    swapped = _fits(order, earlier, order[unused], spread)
                    if swapped:
                        order[place], order[unused] = order[unused], order[place]
                        order[place], order[earlier] = order[earlier], order[place]
                        break
                if swapped or used > effort:
                    break
            if not swapped or used > effort:
                return place, used
        _block(blocked, order[place], spread, 1)
        if place >= spread:
            _block(blocked, order[place - spread], spread, -1)
    return length, used


@kernel
def _block(blocked: Integers, value: int, spread: int, change: int) -> None:
    for near in range(max(value - spread, 0), min(value + spread + 1, len(blocked))):
        blocked[near] += change


@kernel
def _fits(order: Integers, place: int, value: int, spread: int) -> bool:
    for other in range(max(place - spread, 0), place + spread + 1):
        if other != place and abs(order[other] - value) <= spread:
            return False
    return True
