"""Finding cells that were left empty, as the numbers after them would move up."""

import math
import re
from collections import Counter

import numpy as np

from ...numerics.errors import InputError
from .numbers import EMPTY_CELL_CURE, Lines

_LEADING_OR_DOUBLE = re.compile(r'(?:^|[\t,;])[ "]*[\t,;][ "]*-?[0-9]|[0-9]   +-?[0-9]', re.M)
_Pattern = tuple[int, ...]


def require_filled(lines: Lines) -> None:
    """Refuse a table whose rows leave different cells empty. Uneven spacing is let pass."""
    if len(lines) < 2 or not _LEADING_OR_DOUBLE.search(lines.source):
        return
    source = lines.source.split("\n")
    rows = [source[number - 1] for number in lines.numbers]
    delimiter = next((mark for mark in "\t;," if all(mark in row for row in rows)), None)
    patterns = _delimited(rows, delimiter) if delimiter else _aligned(rows)
    used = sorted({place for pattern in patterns for place in pattern})
    holed = [pattern != tuple(used[: len(pattern)]) for pattern in patterns]
    if not any(holed):
        return
    # Tabs and spaces also indent and align.
    is_grid = delimiter and (delimiter != "\t" or len({row.count("\t") for row in rows}) == 1)
    strays = len(patterns) - max(Counter(patterns).values())
    spells_empty = (lines.values == -1).any() or np.unique(lines.values).tolist() == [0, 1]
    if is_grid or (lines.values == 1).all() or (strays > 1 and not spells_empty):
        raise InputError(f"line {lines.numbers[holed.index(True)]} {EMPTY_CELL_CURE}")


def _delimited(rows: list[str], delimiter: str) -> list[_Pattern]:
    cells = [re.sub(r'"[^"\n]+"', "0", row).split(delimiter) for row in rows]
    patterns = [tuple(at for at, cell in enumerate(row) if cell.strip(' \t"')) for row in cells]
    # With tabs between some numbers and spaces between others, tabs mark no columns.
    is_mixed = any(re.search("[0-9] +-?[0-9]", cell) for row in cells for cell in row)
    return [] if is_mixed else patterns


def _aligned(rows: list[str]) -> list[_Pattern]:
    """Where the cells end or begin, if that is in columns of one width."""
    for edge in (re.Match.end, re.Match.start):
        patterns = [tuple(map(edge, re.finditer(r"\S+", row))) for row in rows]
        pitch = math.gcd(*(place - patterns[0][0] for pattern in patterns for place in pattern))
        if pitch > 1 and any(" " * (pitch + 1) in row.strip() for row in rows):
            return patterns
    return []
