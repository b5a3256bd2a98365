"""Where a text file's header ends and its data begin."""

import re

from ...numerics.errors import InputError
from ..text import SPREADSHEET_ERROR
from .dialect import LONGEST_HEADER_ROW, Dialect, counts_columns, starts_like_data

_MISSING = re.compile(rf"(?i:n/?a|null|none)|{SPREADSHEET_ERROR.pattern}|-?1\.#\w+")
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d\b")
# A number with something before, within or after it; or a sign that stands for a missing one.
_SPOILT_NUMBER = re.compile(
    r"\W*\d(?!\d*(?: +[^\W\d]\S*){2})|\S{0,3}[.,]\d|\S{1,2}\d{3}|[^\w\s]{1,2}$|[xz]+$",
    re.IGNORECASE,
)


def find_data(lines: list[str], dialect: Dialect) -> tuple[int, tuple[tuple[str, ...], ...]]:
    """The first line of data, and the titles that lines above it give its columns.

    A damaged row just above the data is taken as data, to be refused, and not as a title.
    """
    filled = [(at, dialect.cells(line)) for at, line in enumerate(lines) if line]
    used = set(dialect.used)
    rows = [
        place
        for place, (_, cells) in enumerate(filled[:10_000])
        if len(cells) == dialect.width and used <= set(dialect.numbers_in(cells))
        if not counts_columns(cells)
    ]
    if not rows:
        raise InputError("no rows of numbers begin within the first 10,000 lines")
    # Some scopes write their settings to the left of the first samples.
    beside_settings = not filled[rows[-1]][1][0]
    starts = (r for r in rows if beside_settings or starts_like_data(filled[r][1], dialect.used))
    first = next(starts, rows[0])
    while first and _is_damaged_row(filled[first - 1][1], dialect):
        first -= 1
    header = [cells for _, cells in filled[:first] if len(cells) >= dialect.width > 1]
    titles = [
        tuple(cells[at] for at in dialect.used) for cells in header if dialect.separator != ""
    ]
    return filled[first][0], tuple(titles[::-1])


def _is_damaged_row(cells: list[str], dialect: Dialect) -> bool:
    numbers = len(dialect.numbers_in(cells))
    if counts_columns(cells) or dialect.separator == "":
        return False
    if numbers == len(cells) or any(map(_MISSING.fullmatch, cells[:1])):
        return True
    if dialect.width > LONGEST_HEADER_ROW:
        return 2 * numbers > dialect.width
    return (
        len(cells) == dialect.width
        and (dialect.is_number(cells[0]) or not cells[0])
        and numbers > 0
    )


def lost_rows(lines: list[str], first: int, dialect: Dialect) -> tuple[str, ...]:
    """A note on the lines above the ``first`` that may be damaged data as well as titles."""
    row, doubtful, touches_data = dialect.cells(lines[first]), [], True
    if len(row) != dialect.width:  # It is about to be refused, or is all that there is.
        row = (row + [""] * dialect.width)[: dialect.width]
    for at in reversed(range(first)):
        if line := lines[at].strip():
            cells = dialect.cells(lines[at])
            touches_data = touches_data and _is_shaped_like(cells, row, dialect)
            if touches_data or _begins_with_number(line, cells, row, dialect):
                doubtful.append(at)
    if not doubtful:
        return ()
    top = doubtful[-1]
    more = f" and {len(doubtful) - 1} more were" if len(doubtful) > 1 else " was"
    return (
        f"line {top + 1} ({lines[top].strip()[:30]!r}){more} skipped as a title; if this is data, "
        "mend it, and if not, start it with #",
    )


def _begins_with_number(line: str, cells: list[str], row: list[str], dialect: Dialect) -> bool:
    if counts_columns(cells):
        # A few whole numbers may count by chance.
        is_short = len(cells) == len(row) <= LONGEST_HEADER_ROW
        return is_short and cells[0].isdecimal() and _is_whole(row, dialect)
    if _DATE.match(line):
        return bool(_DATE.match(row[0])) and len(cells) > 1
    return bool(_SPOILT_NUMBER.match(line))


def _is_shaped_like(cells: list[str], row: list[str], dialect: Dialect) -> bool:
    """Like a ``row`` of data in its width, and in the kind of number that some cell holds."""
    if dialect.separator is None and len(cells) == len(row) + 1:
        cells = cells[1:]  # It may be a word before a number.
    if len(cells) != len(row) or counts_columns(cells):
        return False
    if dialect.is_hex:
        return list(map(len, cells)) == list(map(len, row))
    numbers = [cells[at] for at in dialect.used if dialect.is_number(cells[at])]
    return any(_is_whole(row, dialect) or not number.isdecimal() for number in numbers)


def _is_whole(row: list[str], dialect: Dialect) -> bool:
    return all(row[at].lstrip("+-").isdecimal() for at in dialect.used)
