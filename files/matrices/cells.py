"""What a table's cells mean: a number, an empty block, several shifts, or a word."""

import re
import warnings
from typing import NoReturn

from ...numerics.errors import InputError
from ..text import TYPESET_NUMBERS

#: Cells with several shifts stand in the lines as this value less their index in ``overlays``.
FIRST_OVERLAY = -(1 << 40)
MOST_SHIFTS = 8

REAL = re.compile(r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
PUNCTUATION = str.maketrans(dict.fromkeys(",;\t\"'[]{}()\xa0\u202f\f\v", " ") | TYPESET_NUMBERS)
#: In a table of shifts these are empty blocks. Anywhere else they are damage.
NO_VALUE = re.compile(r"(?:(?:np|numpy|math)\.)?nan|-?(?:(?:np\.)?inf(?:inity)?|∞)|none|null", re.I)

_SEVERAL_SHIFTS = re.compile(r"[0-9]{1,9}(?:[+&|/][0-9]{1,9})+")
_SPACED_SUM = re.compile(r"(?<=[0-9]) [+⊕] (?=[0-9])|(?<=[0-9])⊕(?=[0-9])")
_BRACKETED = re.compile(r"[(\[{] ?((?:-?[0-9]+(?:(?: ?[,;] ?| )-?[0-9]+)*)?) ?[)\]}]")
_ROW = re.compile(r'^(?=.*[0-9])[-0-9.eENanIif \t,;"+&|/]++$', re.MULTILINE)
_DELIMITERS = ("\t", ";", " \t", ",")
_PADDED_MARK = re.compile("(?<! ) *([,;]) *")
_LONGEST_ROW = 1 << 16
_THOUSANDS = re.compile(r"[1-9][0-9]?[, \xa0\u202f][0-9]{3}")
_SPACED = r"([1-9][0-9]?[ \xa0\u202f][0-9]{3})"
_GROUPED_DIGITS = re.compile(
    rf'"({_THOUSANDS.pattern})"(?:[,;]|$)|^{_SPACED}[,;][0-9]|[0-9][,;]{_SPACED}(?:[,;]|$)', re.M
)


def read_cell(cell: str, overlays: list[tuple[int, ...]]) -> int | None:
    if cell == "-":
        return -1
    if REAL.fullmatch(cell):
        value = float(cell)
        return int(value) if abs(value) < 1e12 and value.is_integer() else None
    if _SEVERAL_SHIFTS.fullmatch(cell):
        overlays.append(tuple(map(int, re.findall("[0-9]+", cell))))
        return FIRST_OVERLAY - (len(overlays) - 1)
    return -1 if NO_VALUE.fullmatch(cell) else {"true": 1, "false": 0}.get(cell.lower())


def is_text(cells: list[str]) -> bool:
    """A title or a labelled value, rather than a row of the matrix, if with a mistake in it."""
    unread = [cell for cell in cells if read_cell(cell, []) is None]
    if not unread:
        return len(cells) == 1 and bool(NO_VALUE.fullmatch(cells[0]))
    words = [
        cell
        for cell in unread
        if re.search(r"[^\W\d_]", cell) and cell.lower() not in ("n/a", "na")
    ]
    if not any(re.search("[0-9]", cell) for cell in cells):
        return bool(words) or not any(cell.isalpha() for cell in cells)
    starts_with_word = cells[0] in words and len(cells[0]) > 1
    return starts_with_word or (bool(words) and 2 * len(unread) >= len(cells))


def as_block(shifts: list[str]) -> str:
    """One cell for a list of shifts, which may be padded with empty ones.

    >>> as_block(["3", "7", "-1"]), as_block([])
    ('3+7', '-1')
    """
    values = [read_cell(shift, []) for shift in shifts]
    if None in values or len(shifts) == 1:
        return "+".join(shifts)
    return "+".join(str(value) for value in values if value != -1) or "-1"


def join_bracketed_shifts(text: str) -> str:
    """``(3, 7)`` and ``[3 7]`` beside other cells become ``3+7``. A lone list is a row."""

    def block(group: re.Match[str]) -> str:
        return f" {as_block(re.findall('-?[0-9]+', group[1]))} "

    def holds_blocks(line: str) -> bool:
        sizes = [len(re.findall("[0-9]+", group)) for group in _BRACKETED.findall(line)]
        cells = _BRACKETED.sub(" 0 ", line).translate(PUNCTUATION).split()
        is_row = bool(sizes) and len(cells) > 1 and not is_text(cells)
        return is_row and ("(" in line or max(sizes) <= min(len(cells), MOST_SHIFTS))

    if not _BRACKETED.search(text):
        return text
    lines = text.split("\n")
    rows = [at for at, line in enumerate(lines) if holds_blocks(line)]
    if {group[0] for at in rows for group in _BRACKETED.finditer(lines[at])} == {"(1)"}:
        raise InputError(f"line {rows[0] + 1}: '(1)' may be 1 or a spreadsheet's -1; write which")
    # On a single line, lists in square brackets or braces are the matrix's rows.
    if len(re.findall(r"(?m)^\W*[0-9]", text)) > 1 or "(" in text:
        for at in rows:
            lines[at] = _BRACKETED.sub(block, lines[at])
    return "\n".join(lines)


def join_delimited_shifts(text: str) -> str:
    """Where one mark parts the cells and another the shifts within them, those become ``3+7``."""
    text = _SPACED_SUM.sub("+", text) if "+" in text or "⊕" in text else text
    if sum(mark in text for mark in '\t;, "') < 2:
        return text
    tables = {mark: table for mark in _DELIMITERS if (table := _table_of_blocks(text, mark))}
    if not tables:
        if grouped := _GROUPED_DIGITS.search(text):
            _refuse_as_thousands(grouped[1] or grouped[2] or grouped[3])
        return text

    def is_even(table: dict[str, list[str]]) -> bool:
        return len({len(_shifts(cell)) for row in table.values() for cell in row}) == 1

    # In "0 3,1 7,0 5" either mark could part the cells.
    mark = max(tables, key=lambda mark: is_even(tables[mark]))
    table = tables[mark]
    if len(tables) > 1 and mark != "\t" and not is_even(table):
        warnings.warn(
            f"{mark[0]!r} is taken to part the blocks; if it parts the shifts within one, join "
            "those with +",
            stacklevel=2,
        )
    _require_no_thousands([cell for row in table.values() for cell in row])
    joined = {line: " ".join(map(as_block, map(_shifts, row))) for line, row in table.items()}
    return _ROW.sub(lambda line: joined.get(line[0], line[0]), text)


def _shifts(cell: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', cell)


def _table_of_blocks(text: str, delimiter: str) -> dict[str, list[str]] | None:
    """Each row's cells, if this delimiter gives a table in which some hold several shifts."""
    cell = re.compile(f'(?:"[^"]*"|[^{delimiter}])+')
    table: dict[str, list[str]] = {}
    width, has_several = 0, False
    for count, match in enumerate(_ROW.finditer(text)):
        if len(match[0]) > _LONGEST_ROW:
            return None
        cells = cell.findall(_PADDED_MARK.sub(r"\1", match[0].strip(" \t,;")))
        blocks = list(map(_shifts, cells))
        numbers = [shift for block in blocks for shift in block]
        is_header = not table and count < 5 and len(numbers) <= 3
        if is_header or (has_several and {*numbers} <= {"0", "1"} and len(numbers) == width):
            continue
        if len(cells) < 3 or len(cells) != (width := width or len(cells)) or not all(blocks):
            return None
        several = [block for block in blocks if len(block) > 1]
        if not all(map(_are_shifts, several)) or (count > 64 and not has_several):
            return None
        table[match[0]], has_several = cells, has_several or bool(several)
    has_shifts = any(read_cell(shift, []) not in (0, 1) for row in table for shift in _shifts(row))
    return table if has_several and has_shifts and len(table) > 1 else None


def _are_shifts(block: list[str]) -> bool:
    shifts = [read_cell(shift, []) for shift in block if not NO_VALUE.fullmatch(shift)]
    are_shifts = all(shift is not None and shift >= 0 for shift in shifts)
    return are_shifts and len(shifts) == len(set(shifts)) <= MOST_SHIFTS


def _require_no_thousands(cells: list[str]) -> None:
    bare = [cell.strip(' "') for cell in cells]
    several = [cell for cell in bare if len(_shifts(cell)) > 1]
    if all(map(_THOUSANDS.fullmatch, several)) and len(several) < len(bare):
        _refuse_as_thousands(several[0])


def _refuse_as_thousands(cell: str) -> NoReturn:
    first, second = _shifts(cell)
    raise InputError(
        f"{cell!r} may be one number or two shifts; write {first}{second} or {first}+{second}"
    )
