"""What a table's cells mean: a number, an empty block, several shifts, or a word."""

import re

from ...errors import InputError
from ...files.text import TYPESET_NUMBERS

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
_ROW = re.compile(r'^[-0-9 \t,;"+&|/]*[0-9][-0-9 \t,;"+&|/]*$', re.MULTILINE)
_DELIMITERS = ("\t", ";", "(?<![,; ]) +(?![,; ])", ",")
_THOUSANDS = re.compile(r"[1-9][0-9]?[, ][0-9]{3}")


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
    used = [shift for shift in shifts if read_cell(shift, []) != -1]
    return "+".join(shift.removesuffix(".0").removesuffix(".") for shift in used) or "-1"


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
    tables = [table for mark in _DELIMITERS if (table := _table_of_blocks(text, mark))]
    if not tables:
        return text

    def is_even(table: dict[str, list[str]]) -> bool:
        return len({len(_shifts(cell)) for row in table.values() for cell in row}) == 1

    # In "0 3,1 7,0 5" either mark could part the cells.
    table = max(tables, key=is_even)
    _require_no_thousands([cell for row in table.values() for cell in row])
    joined = {line: " ".join(map(as_block, map(_shifts, row))) for line, row in table.items()}
    return _ROW.sub(lambda line: joined.get(line[0], line[0]), text)


def _shifts(cell: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', cell)


def _table_of_blocks(text: str, delimiter: str) -> dict[str, list[str]] | None:
    """Each row's cells, if this delimiter gives a table in which some hold several shifts."""
    outside_quotes = re.compile(f'(?:{delimiter})(?=[^"]*(?:"[^"]*"[^"]*)*$)')
    table: dict[str, list[str]] = {}
    width, has_several = 0, False
    for match in _ROW.finditer(text):
        line = match[0].strip(" \t,;")
        cells = (outside_quotes if '"' in line[:2000] else re.compile(delimiter)).split(line)
        blocks = [_shifts(cell) for cell in cells]
        numbers = [shift for block in blocks for shift in block]
        is_header = not table and len(numbers) <= 3
        if is_header or (has_several and {*numbers} <= {"0", "1"} and len(numbers) == width):
            continue
        if len(cells) < 3 or len(cells) != (width := width or len(cells)) or not all(blocks):
            return None
        several = [block for block in blocks if len(block) > 1]
        if not all(map(_are_shifts, several)) or (len(table) > 64 and not has_several):
            return None
        table[match[0]], has_several = cells, has_several or bool(several)
    has_shifts = any(shift not in "01" for row in table for shift in _shifts(row))
    return table if has_several and has_shifts and len(table) > 1 else None


def _are_shifts(block: list[str]) -> bool:
    return all(map(str.isdigit, block)) and len(block) == len(set(block)) <= MOST_SHIFTS


def _require_no_thousands(cells: list[str]) -> None:
    bare = [cell.strip(' "') for cell in cells]
    several = [cell for cell in bare if len(_shifts(cell)) > 1]
    if all(map(_THOUSANDS.fullmatch, several)) and len(several) < len(bare):
        first, second = _shifts(several[0])
        raise InputError(
            f"{several[0]!r} may be one number or two shifts; write {first}{second} or "
            f"{first}+{second}"
        )
