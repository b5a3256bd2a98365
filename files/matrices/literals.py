"""Matrices written out in a program: C, MATLAB, Python, Rust, JSON, VHDL, Verilog and the like."""

import math
import re
import warnings
from bisect import bisect
from typing import NamedTuple

from ...numerics.errors import InputError
from .brackets import Group, declaration, name_of, parse_brackets
from .cells import MOST_SHIFTS, NO_VALUE, PUNCTUATION, as_block
from .choosing import Label
from .numbers import Lines, read_rows

_BASED_NUMBER = re.compile(r"(?:\b[0-9]*'[sS]?([dhbDHB])|\b0([xX]))([0-9a-fA-F_]{1,12})\b")
_BASES = {"d": 10, "h": 16, "x": 16, "b": 2}
_TYPE_SUFFIX = re.compile(r"(?<=[0-9])(?:[uUlL]{1,3}|_?[iu](?:8|16|32|64))\b")
_BIT_STRING = re.compile(r"""(?:"|'[bB]?)([01][01_]{2,})""")
_INDEX = re.compile(r"""["']?\b([0-9]{1,9})["']?\s*(?:=>|:)""")
_CONSTRUCTOR = re.compile(r"[\w.]*(?:array|Of|!)$|[&']$")
_DIGIT = re.compile("[0-9]")
_WORD = re.compile(r"(?<![\w.])[^\W\d][\w.]*")
_STATEMENT = re.compile(r"[=<>*:]")
_FRACTION = re.compile(r"\.0*[1-9][0-9]*+(?![eE]\+)")
_RESHAPED = re.compile(r"\.reshape\(\(?([0-9]+, ?[0-9]+)\)")
_OPERATION = re.compile(r"[ \t)]*(\.?'|\.T\b|\.(?:transpose|reshape)\b|[-+*][ \t]*[\w(])")
_LOOSE_ROW = re.compile(r"^[ \t,;]*-?[0-9][-0-9 \t,;]*$", re.MULTILINE)


class _Row(NamedTuple):
    offset: int
    cells: list[str]


class Literal(NamedTuple):
    label: Label
    rows: list[list[str]]
    line_numbers: list[int]
    #: What the program does with the numbers, or leaves undone.
    doubt: str

    def lines(self) -> Lines:
        if self.doubt:
            warnings.warn(self.doubt, stacklevel=2)
        if empty := [at for at, row in enumerate(self.rows) if not row]:
            raise InputError(f"line {self.line_numbers[empty[0]]} has an empty row; take it out")
        return read_rows([" ".join(row) for row in self.rows], self.line_numbers)


def find_literals(text: str) -> list[Literal]:
    """The bracketed tables of numbers. None, if brackets only adorn a plain table."""
    if not re.search(r"[(\[{]", text):
        return []
    root = parse_brackets(text)
    found, waiting = [], root.children[::-1]
    while waiting:
        group = waiting.pop()
        if not _DIGIT.search(root.text, group.start, group.stop):
            continue
        if rows := _table(group):
            found.append((group, rows))
        else:
            waiting += group.children[::-1]
    if not found or _are_rows_of_blocks(found, len(root.children)):
        return []
    gaps = root.gaps()
    if len(found) == 1 and any(map(_LOOSE_ROW.search, gaps)):
        header = [_Row(row.start(), _cells(row[0])) for row in _LOOSE_ROW.finditer(gaps[0])]
        if any(map(_LOOSE_ROW.search, gaps[1:])) or any(len(row.cells) > 3 for row in header):
            return []
        found[0][1][:0] = header
    line_ends = [match.start() for match in re.finditer("\n", text)]
    return [_literal(group, rows, line_ends) for group, rows in found]


def _literal(group: Group, rows: list[_Row], line_ends: list[int]) -> Literal:
    numbers = [bisect(line_ends, row.offset - 1) + 1 for row in rows]
    width = max(len(row.cells) for row in rows)
    label = Label(name_of(group), f"{len(rows)}×{width}, line {numbers[0]}")
    subject, doubt = f"the matrix from line {numbers[0]} on", ""
    operation = _OPERATION.match(group.text, group.stop + 1)
    if not group.is_closed:
        doubt = f"{subject} lacks its closing bracket, so rows may be missing"
    elif operation and group.text[group.start - 2] != "'" and not _declared_width(group, rows):
        doubt = f"{subject} is read as it is written, without the {operation[1]} after it"
    return Literal(label, [row.cells for row in rows], numbers, doubt)


def _are_rows_of_blocks(found: list[tuple[Group, list[_Row]]], count: int) -> bool:
    """As when ``[[0, 3], [1, 7], [0, 5]]`` stands on each line, with no brackets around all."""
    return count > 1 and all(
        "\n" not in group.text[group.start : group.stop]
        and _row(group) is not None
        and len(rows) == len(found[0][1]) > count
        and len(rows) >= max(len(row.cells) for row in rows)
        and not name_of(group)
        for group, rows in found
    )


def _table(group: Group) -> list[_Row] | None:
    is_nested = _holds_rows(group)
    rows = _nested_rows(group) if is_nested else _flat_rows(group)
    if not rows or max(len(row.cells) for row in rows) < 2:
        return None
    is_table = len(rows) > 1 or (is_nested and "+" in "".join(rows[0].cells))
    return rows if is_table and _is_numeric(rows, strictly=not group.is_closed) else None


def _is_numeric(rows: list[_Row], *, strictly: bool) -> bool:
    """A few words may stand in a matrix, so that it is refused for them and not overlooked."""
    text, count = " ".join(" ".join(row.cells) for row in rows), sum(len(r.cells) for r in rows)
    if _STATEMENT.search(text) or 4 * len(_FRACTION.findall(text)) > count:
        return False
    words = [
        word
        for word in _WORD.findall(text)
        if not NO_VALUE.fullmatch(word) and word.lower() not in ("true", "false")
    ]
    are_marks = len(set(words)) <= 2 and len(words) < count and count >= 8
    return not words or (are_marks and not strictly)


def _cells(text: str) -> list[str]:
    def decimal(number: re.Match[str]) -> str:
        try:
            return str(int(number[3], _BASES[(number[1] or number[2]).lower()]))
        except ValueError:
            return number[0]

    if re.search("[A-Za-z]", text):
        text = _TYPE_SUFFIX.sub("", _BASED_NUMBER.sub(decimal, text))
    return re.sub(r" \+ ", "+", text).translate(PUNCTUATION).split()


def _without_indexes(gaps: list[str]) -> list[str]:
    """Elements may be numbered in their order, as in VHDL's ``0 => 3, 1 => 7``."""
    indexes = [
        int(index) for gap in gaps if ":" in gap or ">" in gap for index in _INDEX.findall(gap)
    ]
    if (
        not indexes
        or indexes[0] > 1
        or indexes != list(range(indexes[0], indexes[0] + len(indexes)))
    ):
        return gaps
    return [_INDEX.sub(lambda index: " " * len(index[0]), gap) for gap in gaps]


def _between_children(group: Group) -> list[list[str]]:
    gaps = _without_indexes(group.gaps())
    return [_cells(_CONSTRUCTOR.sub("", gap) if len(gap) < 500 else gap) for gap in gaps]


def _holds_rows(group: Group) -> bool:
    """Whether each child is a row, and not a block of a row that a semicolon or a line ends."""
    between = _between_children(group) if group.children else [["none"]]
    if any(re.match("-?[0-9]*$", cell) for cells in between for cell in cells):
        return False
    if between[0] or between[-1]:
        return False
    inner = group.gaps()[1:-1]
    are_tuples = group.opener != "(" and group.children[0].opener == "("
    ends = [";" in gap or (are_tuples and "\n" in gap) for gap in inner]
    if all(ends) or not any(ends):
        return True
    return any(_block(child, ends.index(True) + 1) is None for child in group.children)


def _nested_rows(group: Group) -> list[_Row] | None:
    rows, lists_of_lists = [], 0
    for child, after in zip(group.children, _between_children(group)[1:], strict=True):
        if child.opener == "(" and len(child.children) == 1 and not any(_between_children(child)):
            child = child.children[0]
        if (cells := _row(child)) is None:
            return None
        lists_of_lists += len(child.children) == len(cells) > 0
        rows.append(_Row(child.start, cells))
        if after:  # Such as #else: no matrix should be made of both branches.
            rows.append(_Row(max(group.text.find(after[0], child.stop), child.stop), after))
    # Three levels are several shifts to a block only if they give more bits than checks.
    widths = {len(row.cells) for row in rows}
    is_stack = lists_of_lists == len(rows) and (len(widths) > 1 or min(widths) <= len(rows))
    return None if is_stack else rows


def _row(group: Group) -> list[str] | None:
    gaps = _without_indexes(group.gaps())
    if any(";" in gap for gap in gaps):
        return None
    between = _between_children(group)
    width = len(group.children) + sum(map(len, between))
    cells = between[0]
    for child, after in zip(group.children, between[1:], strict=True):
        if (block := _block(child, width)) is None:
            return None
        cells += [block, *after]
    return cells


def _block(group: Group, row_width: int) -> str | None:
    if group.children or group.stop - group.start > 500:
        return None
    text = group.text[group.start : group.stop]
    shifts = _cells(_without_indexes([text])[0])
    return as_block(shifts) if len(shifts) <= min(row_width, MOST_SHIFTS) else None


def _flat_rows(group: Group) -> list[_Row] | None:
    """Semicolons and lines end the rows, unless a declaration tells their length."""
    gaps = _without_indexes(group.gaps())
    if any(map(_STATEMENT.search, gaps)):
        return None
    strings = [] if group.children else list(_BIT_STRING.finditer(gaps[0]))
    if strings and len(strings) == len(re.split("[,;]", gaps[0].strip(", \t\n"))):
        rows = [_Row(group.start + at.start(), list(at[1].replace("_", ""))) for at in strings]
        if len(rows) < len(rows[0].cells):
            return rows
    parts = gaps[:1]
    for child, gap in zip(group.children, gaps[1:], strict=True):
        if (block := _block(child, MOST_SHIFTS)) is None:
            return None
        parts += [f" {block}".ljust(child.stop - child.start + 2) + " " * (block == "-1"), gap]
    rows = [
        _Row(group.start + line.start(), cells)
        for line in re.finditer(r"[^;\n]+", "".join(parts))
        if (cells := _cells(line[0]))
    ]
    if not (width := _declared_width(group, rows)):
        return rows
    places = [(row.offset, cell) for row in rows for cell in row.cells]
    return [
        _Row(places[at][0], [cell for _, cell in places[at : at + width]])
        for at in range(0, len(places), width)
    ]


def _declared_width(group: Group, rows: list[_Row]) -> int | None:
    """From ``int H[2][6]``, ``int H[2 * 6]`` or ``.reshape(2, 6)``, if there are that many."""
    count = sum(len(row.cells) for row in rows)
    if count < 4:
        return None
    reshaped = _RESHAPED.match(group.text, group.stop + 2)
    declared = reshaped[1] if reshaped else declaration(group)[1]
    sizes = [int(size) for size in re.findall(r"\b[0-9]{1,9}\b", declared)]
    return sizes[1] if len(sizes) == 2 and math.prod(sizes) == count else None
