"""Absorbing sets: the small patterns of wrong bits that cause error floors.

An (a, b) absorbing set is a connected set of a bits that leaves b checks unsatisfied, and in
which each bit has more satisfied checks than unsatisfied ones. With b = 0 it is a codeword.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.jit import inline, kernel
from ...numerics.parity_check import ParityCheck
from .graph import girth

MAX_SET_SIZE = 16
#: About a minute's search.
MAX_STEPS = 10**10

_MAX_SETS = 1 << 20
_ANY_NUMBER = 1000


class SearchTooLarge(InputError):
    """The search for absorbing sets would take too long, or find too many."""


class SetKind(NamedTuple):
    """What a set of bits is."""

    a: int
    b: int
    absorbing: bool
    connected: bool


@dataclass(frozen=True)
class AbsorbingSet:
    """One set, standing for the ``copies`` that rotating all circulants together makes of it."""

    bits: tuple[int, ...]
    b: int
    copies: int
    circulant_size: int

    @property
    def a(self) -> int:
        return len(self.bits)

    def orbit(self) -> Integers:
        """The bits of every copy, shaped (copies, a)."""
        block, offset = np.divmod(self.bits, self.circulant_size)
        turned = (offset + np.arange(self.copies)[:, None]) % self.circulant_size
        return np.sort(block * self.circulant_size + turned, axis=1)


def classify(code: ParityCheck, bits: ArrayLike) -> SetKind:
    """Describe any set of bit positions, such as the errors that a decoder left.

    >>> classify(ParityCheck.from_dense([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), [0, 1, 2])[:3]
    (3, 0, True)
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    chosen = np.unique(bits)
    if not len(chosen) or chosen.dtype.kind not in "iu" or chosen[0] < 0 or chosen[-1] >= code.n:
        raise InputError(f"a set must list one or more bit positions from 0 to {code.n - 1}")
    inside = np.isin(code.edge_columns, chosen)
    rows, columns = code.edge_rows[inside], code.edge_columns[inside]
    touches = np.bincount(rows, minlength=code.m)
    # For each bit, its satisfied checks less its unsatisfied ones.
    margin = np.bincount(code.edge_columns, 1 - 2 * (touches[code.edge_rows] % 2), code.n)
    absorbing = bool((margin[chosen] > 0).all())
    links = coo_array((np.ones(len(rows)), (columns, code.n + rows)), (code.n + code.m,) * 2)
    piece = connected_components(links, directed=False)[1][chosen]
    return SetKind(
        a=len(chosen),
        b=int((touches % 2).sum()),
        absorbing=absorbing,
        connected=not np.ptp(piece),
    )


def absorbing_sets(
    code: ParityCheck,
    *,
    max_size: int,
    max_odd_checks: int = _ANY_NUMBER,
    max_steps: int = MAX_STEPS,
) -> list[AbsorbingSet]:
    """Every absorbing set of H with a ≤ ``max_size`` and b ≤ ``max_odd_checks``, smallest first.

    The search is exhaustive, non-elementary sets included. Its cost grows about as the row weight
    to the power a − 2, for each block column. Past ``max_steps`` it raises ``SearchTooLarge``,
    usually at once.
    """
    require_range("the size of absorbing sets", max_size, 1, MAX_SET_SIZE)
    require_range("their number of unsatisfied checks", max_odd_checks, 0, _ANY_NUMBER)
    search = _new_search(code, max_size, max_odd_checks)
    size, roots = code.circulant_size, code.block_columns
    spent = 0
    for block in range(roots):
        # A set is found from its first block column, so the early roots do most of the work.
        share = 1 - (1 - (block + 1) / roots) ** max_size
        allowance = int(max_steps * min(2 * share, 1)) - spent
        steps = _search_from(search, block * size, allowance)
        if steps > allowance or search.found[0] == _MAX_SETS:
            raise SearchTooLarge(
                f"this matrix has too many candidates for absorbing sets of up to {max_size} bits; "
                "ask for fewer bits or fewer unsatisfied checks"
            )
        spent += steps
    sets = (_as_set(row, size) for row in search.sets[: search.found[0]].tolist())
    return sorted(filter(None, sets), key=lambda found: (found.a, found.b, found.bits))


def sets_within_reach(
    code: ParityCheck, *, max_odd_checks: int = _ANY_NUMBER, max_steps: int = MAX_STEPS // 30
) -> Iterator[list[AbsorbingSet]]:
    """``absorbing_sets`` for the sizes 1, 2, ..., until the search would be too large."""
    for size in range(1, MAX_SET_SIZE + 1):
        try:
            yield absorbing_sets(
                code, max_size=size, max_odd_checks=max_odd_checks, max_steps=max_steps
            )
        except SearchTooLarge:
            return


def smallest_sets(code: ParityCheck) -> list[AbsorbingSet]:
    """The absorbing sets of the least size that has any within reach."""
    return next(filter(None, sets_within_reach(code)), [])


def count_sets(sets: list[AbsorbingSet]) -> dict[tuple[int, int], int]:
    """How many there are of each (a, b), copies included."""
    counts: Counter[tuple[int, int]] = Counter()
    for found in sets:
        counts[found.a, found.b] += found.copies
    return dict(sorted(counts.items()))


def _as_set(row: list[int], size: int) -> AbsorbingSet | None:
    """None if another rotation, which the search finds too, stands for this one."""
    a, b = row[:2]
    bits = sorted(row[2 : 2 + a])
    turns = [
        sorted(bit - bit % size + (bit - first) % size for bit in bits)
        for first in bits
        if first < bits[0] + size
    ]
    return (
        AbsorbingSet(tuple(bits), b, size // turns.count(bits), size)
        if bits == min(turns)
        else None
    )


class _Search(NamedTuple):
    max_size: int
    max_odd: int
    #: The most checks that one bit has, and that two bits share.
    max_degree: int
    max_shared: int
    row_starts: Integers
    columns: Integers
    #: Each bit's edges: their numbers in row order, and their checks.
    bit_starts: Integers
    bit_edges: Integers
    bit_checks: Integers
    #: For each check: the members on it, and its first edge that may still join.
    touches: Integers
    first_open: Integers
    members: Integers
    #: For each branching: its check, that check's ``first_open`` before, and whether a bit joined.
    stack: Integers
    #: Rows of a, b and the bits.
    sets: Integers
    found: Integers


def _new_search(code: ParityCheck, max_size: int, max_odd: int) -> _Search:
    by_bit = code.by_column
    starts = np.searchsorted(code.edge_columns[by_bit], np.arange(code.n + 1))
    degree = int(np.diff(starts).max())
    return _Search(
        max_size=int(max_size),
        max_odd=int(max_odd),
        max_degree=degree,
        max_shared=degree if girth(code) == 4 else 1,
        row_starts=code.row_starts,
        columns=code.edge_columns,
        bit_starts=starts,
        bit_edges=by_bit,
        bit_checks=code.edge_rows[by_bit],
        touches=np.zeros(code.m, np.int64),
        first_open=code.row_starts[:-1].copy(),
        members=np.zeros(max_size, np.int64),
        stack=np.zeros((max_size * (degree + 1) + 1, 3), np.int64),
        sets=np.empty((_MAX_SETS, 2 + max_size), np.int32),
        found=np.zeros(1, np.int64),
    )


_DEAD_END, _COMPLETE = -1, -2


@kernel
def _search_from(search: _Search, root: int, allowance: int) -> int:
    """Branch and bound: on each check that the set touches, one more bit joins or none ever does.

    Returns the number of candidates looked at.
    """
    stack, first_open = search.stack, search.first_open
    search.members[0] = root
    size, odd, top, steps, arrived = 1, _touch(search, root, 1), -1, 0, True
    while steps <= allowance and search.found[0] < len(search.sets):
        if arrived:
            steps += 4 * size
            check = _next_check(search, size)
            if check == _COMPLETE and odd <= search.max_odd:
                row = search.sets[search.found[0]]
                row[0], row[1] = size, odd
                for index in range(size):
                    row[2 + index] = search.members[index]
                search.found[0] += 1
            elif check >= 0:
                top += 1
                stack[top, 0], stack[top, 1], stack[top, 2] = check, first_open[check], 0
        if top < 0:
            break
        check, arrived = stack[top, 0], True
        if stack[top, 2] == 1:
            size -= 1
            odd += _touch(search, search.members[size], -1)
        elif stack[top, 2] == -1:
            first_open[check], top, arrived = stack[top, 1], top - 1, False
            continue
        stack[top, 2] = -1
        while first_open[check] < search.row_starts[check + 1]:
            bit = search.columns[first_open[check]]
            joins = bit > root and _may_join(search, bit, size, odd)
            first_open[check] += 1
            steps += 1
            if joins:
                search.members[size], stack[top, 2] = bit, 1
                size, odd = size + 1, odd + _touch(search, bit, 1)
                break
    _touch(search, root, -1)
    return steps


@inline
def _touch(search: _Search, bit: int, change: int) -> int:
    """Add or remove a bit. Returns the change in the number of unsatisfied checks."""
    odd = 0
    for slot in range(search.bit_starts[bit], search.bit_starts[bit + 1]):
        search.touches[search.bit_checks[slot]] += change
        odd += 2 * (search.touches[search.bit_checks[slot]] & 1) - 1
    return odd


@inline
def _may_join(search: _Search, bit: int, size: int, odd: int) -> bool:
    first, stop = search.bit_starts[bit], search.bit_starts[bit + 1]
    mended, later = 0, search.max_size - size - 1
    for slot in range(first, stop):
        mended += search.touches[search.bit_checks[slot]] & 1
    if 2 * (mended + later * search.max_shared) <= stop - first:
        return False
    if odd + stop - first - 2 * mended - later * search.max_degree > search.max_odd:
        return False
    for slot in range(first, stop):
        if search.bit_edges[slot] < search.first_open[search.bit_checks[slot]]:
            return False
    for index in range(size):  # noqa: SIM110
        if search.members[index] == bit:
            return False
    return True


@inline
def _next_check(search: _Search, size: int) -> int:
    """The open check to branch on: if possible an unsatisfied one, of the neediest member."""
    later = search.max_size - size
    chosen, urgency, lacking, lost = _COMPLETE, -(1 << 30), False, 0.0
    for bit in search.members[:size]:
        first, stop = search.bit_starts[bit], search.bit_starts[bit + 1]
        even, shut, open_odd, open_even = 0, 0, -1, -1
        for check in search.bit_checks[first:stop]:
            is_open = search.first_open[check] < search.row_starts[check + 1]
            if not search.touches[check] & 1:
                even += 1
                open_even = check if is_open else open_even
            elif is_open:
                open_odd = check
            else:
                shut += 1
                lost += 1 / search.touches[check]
        need = (stop - first) // 2 + 1 - even
        if 2 * shut >= stop - first or need > later * search.max_shared:
            return _DEAD_END
        lacking |= need > 0
        if open_odd >= 0 and need > urgency:
            chosen, urgency = open_odd, need
        elif open_even >= 0 and chosen < 0:
            chosen = open_even
    if lost > search.max_odd + 0.5:
        return _DEAD_END
    if later and chosen >= 0:
        return chosen
    return _DEAD_END if lacking else _COMPLETE
