"""Tables of indexes: each check's bits, or the parity addresses of DVB's standards."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import MAX_EDGES, MAX_LENGTH, ParityCheck
from .blanks import require_filled
from .hints import ADD_CIRCULANT_SIZE
from .numbers import Lines

#: Each line of an address table serves so many user bits.
GROUP = 360

_MOST_HEADER_LINES = 4
_MOST_HEADER_NUMBERS = 6


class Lists(NamedTuple):
    """Each index without the padding, and the line that lists it."""

    owners: Integers
    indexes: Integers
    lines: Lines

    @property
    def base(self) -> int:
        return int(self.indexes.min() > 0)

    @property
    def span(self) -> int:
        return int(self.indexes.max()) + 1 - self.base

    @property
    def is_sorted(self) -> bool:
        return bool((np.diff(self.indexes)[np.diff(self.owners) == 0] > 0).all())

    def repeated(self) -> Integers:
        """Where an index stands that its line has twice."""
        order = np.lexsort((self.indexes, self.owners))
        return order[1:][(np.diff(self.indexes[order]) == 0) & (np.diff(self.owners[order]) == 0)]

    def leave_no_gap(self) -> bool:
        return self.span <= len(self.indexes) and len(np.unique(self.indexes)) == self.span


def as_lists(lines: Lines) -> Lists | None:
    """Less each line's leading count, if all have one, and less padding of -1 or 0."""
    values, lengths = lines.values, lines.lengths
    if values.min() < -1 or values.max() > MAX_LENGTH or lines.no_value:
        return None
    owners = np.repeat(np.arange(len(lines)), lengths)
    places = np.arange(len(values)) - lines.starts[owners]

    def extents(kept: NDArray[np.bool_]) -> Integers:
        return np.maximum.reduceat((places + 1) * kept, lines.starts[:-1])

    filled, positive, counts = extents(values >= 0), extents(values > 0), values[lines.starts[:-1]]
    is_even = lines.is_table
    if ((counts + 1 == filled) | (is_even & (positive <= counts + 1) & (counts < filled))).all():
        kept = (places > 0) & (places <= counts[owners])
    else:
        padded = is_even and values.min() >= 0 and _zeros_pad(lines, positive)
        kept = places < (positive if padded else filled)[owners]
    if len(np.unique(owners[kept])) < len(lines) or (values[kept] < 0).any():
        return None
    return Lists(owners[kept], values[kept], lines)


def _zeros_pad(lines: Lines, extents: Integers) -> bool:
    """Whether zeros at the ends of lines fill them up, or are an index like any other."""
    table = lines.table()
    inside = np.arange(table.shape[1]) < extents[:, None]
    steps = np.diff(table)[inside[:, 1:]]
    if (extents < table.shape[1] - 1).any() or (steps > 0).all():
        return True
    if (steps < 0).all():
        return False
    # Addresses include 0 anyway, but hardly at the end of two lines.
    if table.max() > 2 * table.size:
        return bool((extents < table.shape[1]).sum() > 1)
    return not (table[inside] == 0).any()


def find_check_lists(lines: Lines, code_length: int | None) -> ParityCheck | None:
    """The code, if the lines list each check's bits, with or without a header of sizes."""
    for count in range(min(_MOST_HEADER_LINES, len(lines) - 2), 0, -1):
        if found := _under_header(lines, count):
            return _from_lists(*found)
    lists = _distinct(lines) if len(lines) > 1 else None
    length = lists and _evident_length(lists, code_length)
    return _from_lists(lists, length) if lists and length else None


def _under_header(lines: Lines, count: int) -> tuple[Lists, int] | None:
    """The lists after so many lines, and the code's length, if those lines fit them."""
    rows, sizes = len(lines) - count, lines.values[: min(lines.starts[count], 3)].tolist()
    # This spares large files of other kinds the whole test.
    if not any(rows in (size, max(sizes) - size) for size in sizes) and lines.starts[count] > 1:
        return None
    # A line as long as the lists is one of them, unless it begins with n and m.
    if lines.is_table and {*sizes[:2]} != {rows, max(sizes)}:
        return None
    if not (lists := _distinct(lines.after(count))):
        return None
    degrees = [np.bincount(lists.owners), np.bincount(lists.indexes - lists.base)]
    kept = [
        np.trim_zeros(lines[at], "b").tolist()
        for at in range(count)
        if not (at and any(np.array_equal(lines[at], each) for each in degrees))
    ]
    header = [number for line in kept for number in line]
    if not header or max(map(len, kept)) > (3 if len(kept) > 1 else _MOST_HEADER_NUMBERS):
        return None
    length = _announced_length(header, lists)
    return (lists, length) if length else None


def _distinct(lines: Lines) -> Lists | None:
    # A look at the first lines is enough for most files of other kinds.
    for line in (lines[at][1:] for at in range(min(len(lines), 20))):
        if len(np.unique(line[line > 0])) < (line > 0).sum():
            return None
    lists = as_lists(lines)
    return None if lists is None or len(lists.repeated()) else lists


def _announced_length(header: list[int], lists: Lists) -> int | None:
    """A header has n, then m or k, and besides them only degrees or the number of ones."""
    count, length = len(lists.lines), lists.span if lists.span in header else max(header[:2])
    has_count = count in header or length - count in header or header == [lists.span]
    if length < lists.span or not has_count:
        return None
    bit_degrees = np.unique(lists.indexes, return_counts=True)[1]
    is_evident = lists.is_sorted or not lists.lines.is_table
    if len(bit_degrees) < length and not (is_evident and 4 * len(bit_degrees) > 3 * length):
        return None
    known = {length, count, abs(length - count), len(lists.indexes), lists.lines.lengths.max()}
    for degrees in (np.bincount(lists.owners), bit_degrees):
        known |= {degrees.min(), degrees.max()}
    return length if known >= {*header} else None


def _evident_length(lists: Lists, code_length: int | None) -> int | None:
    if code_length and lists.span <= code_length:
        # A few bits may be in no check, whereas addresses stay far below the length.
        reaches_end = code_length - lists.indexes.max() <= 1
        if reaches_end or 4 * len(np.unique(lists.indexes)) > 3 * code_length:
            return code_length
    if not lists.leave_no_gap():
        return None
    lengths = np.bincount(lists.owners)
    # Few rows of shifts can use every number below Z too, but they are not sorted.
    is_evident = lists.is_sorted or len(lengths) >= lengths.max() or lengths.min() < lengths.max()
    return lists.span if is_evident and lengths.min() > 1 else None


def _require_no_damage(lines: Lines) -> None:
    """Lists have any length, so one that lost a number or passed for a title would not show."""
    require_filled(lines)
    for title in lines.text:
        words = [cell for cell in title.split() if not cell.isdigit()]
        if len(words) == 1 and len(title.split()) > 3 and not words[0].endswith((":", "=")):
            raise InputError(
                f"{words[0][:20]!r} in {title[:40]!r} is not a whole number; mend it, or start a "
                "remark with #"
            )


def _from_lists(lists: Lists, length: int) -> ParityCheck:
    _require_no_damage(lists.lines)
    count, indexes = len(lists.lines), lists.indexes - lists.base
    if count > length:
        warnings.warn(
            f"the {count} lines list only {length} different indexes, so each is taken as a bit "
            "with its checks",
            stacklevel=2,
        )
        return ParityCheck.from_entries(indexes, lists.owners, (length, count))
    return ParityCheck.from_entries(lists.owners, indexes, (count, length))


def require_no_header(lines: Lines, code: ParityCheck) -> None:
    """A header that does not fit would pass for one more check."""
    if lines.lengths[0] <= 3 and lines.lengths[0] < np.median(lines.lengths) and code.n in lines[0]:
        raise InputError(
            f"line {lines.numbers[0]} looks like a header, but does not fit the {len(lines) - 1} "
            f"lists below it; if it is a check, put the line `{code.n} {code.m}` above it"
        )


def note_if_like_shifts(lines: Lines) -> None:
    if lines.is_table and len(lines) < lines.lengths[0]:
        warnings.warn(
            f"each line is taken as the bits of a check; if these are shifts, {ADD_CIRCULANT_SIZE}",
            stacklevel=2,
        )


def parse_addresses(lines: Lines, code_length: int) -> ParityCheck:
    """User bit 360·r + i is in check (a + i·m/360) mod m for each address a of line r.

    The parity bits follow, each in its own check and the next.
    """
    user_bits = GROUP * len(lines)
    checks = code_length - user_bits
    if (lists := as_lists(lines)) is None:
        raise InputError("a code length was given, but this is no table of indexes; leave it out")
    _require_no_damage(lines)
    if len(twice := lists.repeated()):
        number = lines.numbers[lists.owners[twice[0]]]
        raise InputError(f"line {number} lists {lists.indexes[twice[0]]} twice")
    if code_length % GROUP or checks <= lists.indexes.max():
        least = user_bits + (int(lists.indexes.max()) // GROUP + 1) * GROUP
        raise InputError(
            f"a code length of {code_length} does not fit: as each check's bits these lines give "
            f"{lists.span}, and as a DVB address table a multiple of {GROUP} from {least} up"
        )
    require_range("the number of ones in H", GROUP * len(lists.indexes) + 2 * checks, 1, MAX_EDGES)
    step, offsets, parity = checks // GROUP, np.arange(GROUP), np.arange(checks)
    if unused := step - len(np.unique(lists.indexes % step)):
        warnings.warn(
            f"with a code length of {code_length}, {unused * GROUP} checks have no user bit; make "
            "sure that the table is for this length",
            stacklevel=2,
        )
    rows = (lists.indexes[:, None] + step * offsets) % checks
    columns = GROUP * lists.owners[:, None] + offsets
    return ParityCheck.from_entries(
        np.concatenate([rows.ravel(), parity, parity[1:]]),
        np.concatenate([columns.ravel(), user_bits + parity, user_bits + parity[:-1]]),
        (checks, code_length),
    )
