"""MacKay's alist format: sizes, largest degrees, degrees, then each column's and row's ones."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import MAX_EDGES, MAX_LENGTH, ParityCheck
from .numbers import Lines

MAX_FIELD_SIZE = 1024


class FieldMatrix(NamedTuple):
    """H over GF(``field_size``): where its entries are, and their values in row order.

    Bit i of a value is its coefficient of αⁱ; or, with ``powers``, value k stands for αᵏ.
    """

    pattern: ParityCheck
    values: Integers
    field_size: int
    powers: bool = False


def looks_like_alist(lines: Lines) -> bool:
    lengths = lines.lengths
    if len(lines) < 3 or lengths[0] not in (2, 3) or lengths[1] != 2:
        return False
    # In a list of pairs, every later line has two numbers.
    return bool((lengths[2:] != 2).any()) or lines[0].tolist() == [2, 2] != lines[2].tolist()


def parse_alist(lines: Lines) -> FieldMatrix:
    """Either dimension may come first; the larger is the length. Zeros are padding.

    With a field's size as the header's third number, each index is followed by its value.
    """
    first, second, *field = lines[0].tolist()
    for size in (first, second):
        require_range(f"line {lines.numbers[0]}: an alist's size", size, 1, MAX_LENGTH)
    field_size = _field_size(lines) if field else 2
    names = ("column", "row") if first >= second else ("row", "column")
    start = int(lines.starts[2])
    degrees = lines.values[start : start + first + second]
    if len(degrees) < first + second:
        raise InputError(f"the alist is cut short: it ends within its {first} + {second} degrees")
    if start + first not in lines.starts or start + first + second not in lines.starts:
        raise InputError(
            f"line {lines.numbers[0]} announces {first} {names[0]}s and {second} {names[1]}s, "
            f"but the degrees from line {lines.numbers[2]} on are not that many"
        )
    if len(wrong := np.flatnonzero((degrees < 0) | (degrees > max(first, second)))):
        raise InputError(f"{lines.place_of(start + wrong[0])}: {degrees[wrong[0]]} is no degree")
    edges, other_edges = int(degrees[:first].sum()), int(degrees[first:].sum())
    if edges != other_edges:
        raise InputError(
            f"the {names[0]} degrees add up to {edges} but the {names[1]} degrees to {other_edges}"
        )
    require_range("the number of ones in H", edges, 1, MAX_EDGES)

    positions = np.flatnonzero(lines.values[start + first + second :]) + start + first + second
    values = np.ones(2 * edges, np.int64)
    if field and len(positions) == 4 * edges:
        values, positions = _values_at(lines, positions[1::2], 1, field_size), positions[0::2]
    elif field_size > 2 or len(positions) == 4 * edges:
        raise InputError(
            f"an alist over GF(q) has q as the third number of line {lines.numbers[0]}, and a "
            f"value above 0 after each index: {4 * edges} numbers in all, not {len(positions)}"
        )
    _require_whole_lists(lines, positions, degrees, first, names)
    owners = np.repeat(np.concatenate([np.arange(first), np.arange(second)]), degrees)
    listed = lines.values[positions] - 1
    limits = np.repeat([second, first], edges)
    if len(wrong := np.flatnonzero((listed < 0) | (listed >= limits))):
        raise InputError(
            f"{lines.place_of(positions[wrong[0]])}: index {listed[wrong[0]] + 1} is out of range; "
            f"{names[int(wrong[0] < edges)]}s are numbered from 1 to {limits[wrong[0]]}"
        )
    ours, theirs = (
        owners[:edges] * second + listed[:edges],
        listed[edges:] * second + owners[edges:],
    )
    if not np.array_equal(np.sort(ours), np.sort(theirs)):
        lone = np.setxor1d(ours, theirs)
        owner, member = divmod(int((lone if len(lone) else ours)[0]), second)
        raise InputError(
            f"the row and column lists disagree: only one of {names[0]} {owner + 1} and "
            f"{names[1]} {member + 1} lists the other"
        )
    by_first, by_second = np.argsort(ours), np.argsort(theirs)
    if len(wrong := np.flatnonzero(values[:edges][by_first] != values[edges:][by_second])):
        place = lines.place_of(positions[by_first[wrong[0]]])
        raise InputError(f"{place}: the row and column lists disagree on an entry's value")
    rows, columns = (listed, owners) if first >= second else (owners, listed)
    shape = min(first, second), max(first, second)
    return _field_matrix(rows[:edges], columns[:edges], values[:edges], shape, field_size)


def looks_like_row_lists(lines: Lines) -> bool:
    """The non-binary form with both lists of degrees, but no largest degrees or column lists."""
    if len(lines) < 4 or lines.lengths[0] != 3:
        return False
    n, m, _ = lines[0].tolist()
    return lines.lengths[1:3].tolist() == [n, m] and n > m


def parse_row_lists(lines: Lines) -> FieldMatrix:
    """Each row lists its columns, each followed by its entry as a power of α."""
    (n, m, _), field_size, degrees = lines[0].tolist(), _field_size(lines), lines[2]
    if not np.array_equal(lines.lengths[3:], 2 * degrees):
        raise InputError(
            f"line {lines.numbers[2]} gives the degrees of {m} rows, but the lines after it do not "
            "list that many pairs of a column and a power"
        )
    positions = np.arange(lines.starts[3], len(lines.values), 2)
    columns = _values_at(lines, positions, 1, n + 1) - 1
    if not np.array_equal(np.bincount(columns, minlength=n), lines[1]):
        raise InputError(f"the rows disagree with the column degrees of line {lines.numbers[1]}")
    powers = _values_at(lines, positions + 1, 0, field_size - 1)
    rows = np.repeat(np.arange(m), degrees)
    return _field_matrix(rows, columns, powers, (m, n), field_size)._replace(powers=True)


def _field_size(lines: Lines) -> int:
    size = int(lines[0][2])
    if not 2 <= size <= MAX_FIELD_SIZE or size & size - 1:
        raise InputError(
            f"line {lines.numbers[0]}: an alist's third number is its field's size, a power of two "
            f"up to {MAX_FIELD_SIZE}, and not {size}"
        )
    return size


def _values_at(lines: Lines, positions: Integers, least: int, stop: int) -> Integers:
    values = lines.values[positions]
    if len(wrong := np.flatnonzero((values < least) | (values >= stop))):
        raise InputError(
            f"{lines.place_of(positions[wrong[0]])}: {values[wrong[0]]} is out of range; it must "
            f"be from {least} to {stop - 1}"
        )
    return values


def _field_matrix(
    rows: Integers, columns: Integers, values: Integers, shape: tuple[int, int], field_size: int
) -> FieldMatrix:
    pattern = ParityCheck.from_entries(rows, columns, shape)
    return FieldMatrix(pattern, values[np.lexsort((columns, rows))], field_size)


def _require_whole_lists(
    lines: Lines, positions: Integers, degrees: Integers, first: int, names: tuple[str, str]
) -> None:
    ends = np.cumsum(degrees)
    if len(positions) == ends[-1]:
        return
    line_ends = np.searchsorted(positions, lines.starts[1:])
    broken = np.flatnonzero(~np.isin(ends, line_ends))
    if not len(broken):
        raise InputError(
            f"{lines.place_of(positions[ends[-1]])}: numbers go on after the last list"
        )
    which = int(broken[0])
    name = f"{names[0]} {which + 1}" if which < first else f"{names[1]} {which - first + 1}"
    if ends[which] > len(positions):
        raise InputError(
            f"the alist is cut short: the last {len(ends) - which} lists, from {name} on, are "
            "missing or incomplete (or it counts from 0, not 1); get the whole file again"
        )
    raise InputError(
        f"{lines.place_of(positions[ends[which] - degrees[which]])}: {name} has degree "
        f"{degrees[which]}, but its list has another length (indexes count from 1)"
    )
