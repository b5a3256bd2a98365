"""Quasi-cyclic base matrices: with a header, bare, or as the shift-set table of 5G NR."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from ...arrays import Integers
from ...errors import InputError, require_range
from ..parity_check import MAX_LENGTH, ParityCheck
from .numbers import FIRST_OVERLAY, Lines

ADD_CIRCULANT_SIZE = "add --circulant-size Z, or circulant_size in the design's [code]"

#: In 5G NR, Z is one of these times a power of two, and the factor's place chooses the shifts.
_SET_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_LARGEST_5G_SIZE = 384


def has_header(lines: Lines) -> bool:
    if len(lines) < 2 or lines.lengths[0] != 3:
        return False
    return lines.lengths[1] != 3 or _size_in_header(lines[0], len(lines) - 1, 3) is not None


def has_two_columns(lines: Lines) -> bool:
    """Whether a header announces shifts in two columns, and not the count of so many pairs."""
    rows = len(lines) - 1
    is_shaped = lines.lengths[0] == 3 and _size_in_header(lines[0], rows, 2) is not None
    return bool(is_shaped and lines[0][2] != rows)


def _size_in_header(header: Integers, rows: int, columns: int) -> int | None:
    for first, second, size in permutations(header.tolist()):
        if (first, second) == (rows, columns) and size > 0:
            return int(size)
    return None


def parse_with_header(lines: Lines) -> ParityCheck:
    """The header holds columns, rows and Z in any order. A further line of 0s and 1s punctures."""
    table = lines.table(1)
    if size := _size_in_header(lines[0], *table.shape):
        return _from_shifts(lines, table, 1, size)
    size = _size_in_header(lines[0], len(table) - 1, table.shape[1])
    if not size or not np.isin(table[-1], (0, 1)).all():
        raise InputError(
            f"the header {' '.join(map(str, lines[0]))} does not fit the {len(table)} rows of "
            f"{table.shape[1]} shifts below it; it must give their columns, their rows and Z"
        )
    code = _from_shifts(lines, table[:-1], 1, size)
    return replace(code, punctured=np.flatnonzero(np.repeat(table[-1] == 0, size)))


def parse_bare(lines: Lines, circulant_size: int | None) -> ParityCheck:
    table = lines.table()
    if circulant_size is None:
        raise InputError(
            f"this looks like a {len(table)}×{table.shape[1]} base matrix of shifts, but the file "
            f"does not give their modulus; {ADD_CIRCULANT_SIZE}"
        )
    return _from_shifts(lines, table, 0, circulant_size)


def _from_shifts(lines: Lines, table: Integers, first_line: int, size: int) -> ParityCheck:
    require_range("the circulant size", size, 1, MAX_LENGTH)
    rows, columns = np.nonzero((table != -1) & (table > FIRST_OVERLAY))
    overlaid = [
        (row, column, shift)
        for row, column in np.argwhere(table <= FIRST_OVERLAY)
        for shift in lines.overlays[FIRST_OVERLAY - table[row, column]]
    ]
    single = np.column_stack([rows, columns, table[rows, columns]])
    circulants = np.concatenate([single, np.array(overlaid, np.int64).reshape(-1, 3)])
    if len(wrong := circulants[(circulants[:, 2] < 0) | (circulants[:, 2] >= size)]):
        raise InputError(
            f"line {lines.numbers[first_line + wrong[0, 0]]}: shift {wrong[0, 2]} is out of range; "
            f"with Z = {size} shifts run from 0 to {size - 1}, and -1 is an empty block"
        )
    return ParityCheck(circulants, len(table), table.shape[1], size)


def _first_shift_set_line(lines: Lines) -> int:
    return int(lines[0].tolist() == list(range(len(_SET_FACTORS))))


def looks_like_shift_sets(lines: Lines) -> bool:
    first = _first_shift_set_line(lines)
    lengths = lines.lengths[first:]
    titled = first or any("index" in line.lower() for line in lines.text)
    return bool(titled and len(lengths) and lengths[0] == 10 and np.isin(lengths, (9, 10)).all())


def parse_shift_sets(lines: Lines, circulant_size: int | None) -> ParityCheck:
    """Each line has a row (unless it is the last line's), a column and eight shifts."""
    if circulant_size is None:
        raise InputError(f"this 5G table serves many circulant sizes; {ADD_CIRCULANT_SIZE}")
    sets = {
        factor << power: index for index, factor in enumerate(_SET_FACTORS) for power in range(8)
    }
    sizes = sorted(size for size in sets if size <= _LARGEST_5G_SIZE)
    if circulant_size not in sizes:
        nearest = min(sizes, key=lambda size: abs(size - circulant_size))
        raise InputError(f"5G has no circulant size {circulant_size}; the nearest is {nearest}")
    circulants, row = [], 0
    for line in range(_first_shift_set_line(lines), len(lines)):
        *place, column = lines[line][:-8].tolist()
        row = place[0] if place else row
        if (shift := int(lines[line][-8:][sets[circulant_size]])) < 0:
            raise InputError(f"line {lines.numbers[line]}: shift {shift} is out of range")
        circulants.append((row, column, shift % circulant_size))
    table = np.array(circulants)
    return ParityCheck(
        table, int(table[:, 0].max()) + 1, int(table[:, 1].max()) + 1, circulant_size
    )
