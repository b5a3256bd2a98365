"""Quasi-cyclic base matrices, with a header or bare."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import MAX_LENGTH, ParityCheck
from .blanks import require_filled
from .cells import FIRST_OVERLAY
from .hints import ADD_CIRCULANT_SIZE
from .numbers import Lines

_MOST_HEADER_LINES = 5
_MOST_HEADER_NUMBERS = 8


def has_header(lines: Lines) -> bool:
    if len(lines) < 2 or lines.lengths[0] != 3:
        return False
    return lines.lengths[1] != 3 or _size_in_header(lines[0], len(lines) - 1, 3) is not None


def fitting_size(lines: Lines) -> int | None:
    """Z, if the first line gives it and the shape of the table below."""
    if not has_header(lines) or not lines.after(1).is_table:
        return None
    rows, columns = len(lines) - 1, int(lines.lengths[1])
    size = _size_in_header(lines[0], rows, columns)
    may_puncture = np.isin(lines[rows], (0, 1)).all()
    return size or (_size_in_header(lines[0], rows - 1, columns) if may_puncture else None)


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


def header_lines(lines: Lines) -> int:
    """The number of short lines above a table, if they give its shape or just its Z. Else 0."""
    width = int(lines.lengths[-1])
    count = int(np.argmax(lines.lengths == width))
    if not 0 < count <= _MOST_HEADER_LINES or (lines.lengths[count:] != width).any():
        return 0
    header = lines.values[: lines.starts[count]].tolist()
    longest = min(width, 3 if count > 1 else _MOST_HEADER_NUMBERS)
    if lines.lengths[:count].max() > longest or min(header) < 0:
        return 0
    rows = len(lines) - count
    scales = {1, *(number // rows for number in header)} - {0}
    has_shape = any((rows * by, width * by) in permutations(header, 2) for by in scales)
    return count if has_shape or (len(header) == 1 and width > 2) else 0


def sizes_in_header(lines: Lines, count: int) -> list[int]:
    """The header's numbers that may be Z: they exceed every shift, and are no size or degree."""
    others, table = lines.values[: lines.starts[count]].tolist(), lines.table(count)
    rows, columns = table.shape
    for size in (rows, columns):
        if size in others:
            others.remove(size)
    degrees = {int((table != -1).sum(axis=axis).max()) for axis in (0, 1)}
    for degree in degrees if len(degrees) == 2 and degrees <= {*others} else ():
        others.remove(degree)
    largest = max([table.max(), *map(max, lines.overlays)])
    lengths = {size * blocks for size in others for blocks in (rows, columns, columns - rows)}
    return sorted(
        {size for size in others if size > largest and (size not in lengths or size == min(others))}
    )


def parse_under_header(lines: Lines, count: int, circulant_size: int | None) -> ParityCheck:
    header, body = lines.values[: lines.starts[count]].tolist(), lines.after(count)
    sizes = sizes_in_header(lines, count)
    if circulant_size is None:
        # A lone number might be anything.
        return parse_bare(body, sizes[0] if len(sizes) == 1 < len(header) else None)
    is_told = circulant_size in header or circulant_size * lines.lengths[-1] in header
    if not is_told and (sizes or (len(header) == 1 and header[0] != len(body))):
        raise InputError(
            f"a circulant size of {circulant_size} was given, but the header "
            f"{' '.join(map(str, header))} does not have it"
        )
    return parse_bare(body, circulant_size)


def parse_bare(lines: Lines, circulant_size: int | None) -> ParityCheck:
    require_filled(lines)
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
