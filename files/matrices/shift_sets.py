"""The base graphs of 5G NR, whose table has eight sets of shifts for 51 circulant sizes."""

import warnings

import numpy as np

from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from .hints import ADD_CIRCULANT_SIZE
from .numbers import Lines

#: Z is one of these times a power of two, and the factor's place chooses the shifts.
_SET_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_SET_OF_SIZE = {
    factor << power: index
    for index, factor in enumerate(_SET_FACTORS)
    for power in range(8)
    if factor << power <= 384
}
#: The blocks in each of a base graph's first four rows, by its columns of user bits.
_CORE_DEGREES = {22: [19, 19, 19, 19], 10: [8, 10, 8, 10]}
_FEWEST_UNTITLED_LINES = 36


def _first_line(lines: Lines) -> int:
    return int(lines[0].tolist() == list(range(len(_SET_FACTORS))))


def looks_like_shift_sets(lines: Lines) -> bool:
    first = _first_line(lines)
    lengths = lines.lengths[first:]
    if not (len(lengths) and lengths[0] == 10 and np.isin(lengths, (9, 10)).all()):
        return False
    if first or any("index" in line.lower() for line in lines.text):
        return True
    if len(lines) < _FEWEST_UNTITLED_LINES or (lengths != 10).any() or lines[0][:2].any():
        return False
    down, along = np.diff(lines.table()[:, :2], axis=0).T
    return bool(((down == 1) | ((down == 0) & (along > 0))).all() and 2 * down.sum() < len(down))


def parse_shift_sets(lines: Lines, circulant_size: int | None) -> ParityCheck:
    """Each line has a row (unless it is the last line's), a column and eight shifts."""
    if circulant_size is None:
        raise InputError(f"this 5G table serves many circulant sizes; {ADD_CIRCULANT_SIZE}")
    if circulant_size not in _SET_OF_SIZE:
        nearest = min(sorted(_SET_OF_SIZE), key=lambda size: abs(size - circulant_size))
        raise InputError(f"5G has no circulant size {circulant_size}; the nearest is {nearest}")
    circulants, row = [], 0
    for line in range(_first_line(lines), len(lines)):
        *place, column = lines[line][:-8].tolist()
        row = place[0] if place else row
        if (shift := int(lines[line][-8:][_SET_OF_SIZE[circulant_size]])) < 0:
            raise InputError(f"line {lines.numbers[line]}: shift {shift} is out of range")
        circulants.append((row, column, shift % circulant_size))
    table = np.array(circulants)
    return ParityCheck(
        table, int(table[:, 0].max()) + 1, int(table[:, 1].max()) + 1, circulant_size
    )


def is_base_graph(code: ParityCheck) -> bool:
    """Whether the code is shaped like one of the two graphs, or like its upper rows."""
    core = _CORE_DEGREES.get(code.block_columns - code.block_rows)
    if not core or code.circulant_size not in _SET_OF_SIZE:
        return False
    return np.diff(code.layer_starts[:5]).tolist() == core


def note_unsent_bits(code: ParityCheck) -> None:
    unsent = 2 * code.circulant_size
    warnings.warn(
        f"5G does not send the first 2Z = {unsent} bits, but no bit is punctured here; set "
        f'code.punctured = "0:{unsent}" in a design, or [] to write them all',
        stacklevel=2,
    )
