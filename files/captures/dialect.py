"""How a text file writes its numbers, and where they begin, as told by its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from ...numerics.errors import InputError
from ..text import MARK_CHARACTERS, SPREADSHEET_ERROR, TYPESET_NUMBERS

_DECIMAL = re.compile(
    r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|nan|inf(?:inity)?)", re.IGNORECASE
)
_HEX = re.compile(r"(?:0x)?[0-9a-f]{1,8}", re.IGNORECASE)
# A sign inside a cell, as in 1.#INF, starts no comment.
_COMMENT = re.compile(rf"(?<![^\s\"])(?!{SPREADSHEET_ERROR.pattern})(?:#|%|//).*")
_QUOTED_DECIMAL_COMMA = re.compile(r'"([-+]?[0-9]+),([0-9]+(?:[eE][-+]?[0-9]+)?)"')
_ONLY_NUMBERS = re.compile(r"[-+.,;eE\s]*+[0-9][-+0-9.,;eE\s]*+")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_TENS = re.compile(r"[-+]?[1-9][0-9]{1,2}")
_PUNCTUATION = str.maketrans(
    dict.fromkeys("\"'[]{}\xa0\u202f\x1a" + MARK_CHARACTERS, " ") | TYPESET_NUMBERS
)
_FILLER = " \t\f\v,;`"
_VOTING_LINES = 200
#: A row of more numbers than this is data even behind a label.
LONGEST_HEADER_ROW = 8


def plain_lines(text: str) -> list[str]:
    """The lines without comments, quotes, brackets or separators at their ends."""
    if "#" in text or "%" in text or "//" in text:
        text = _COMMENT.sub("", text)
    if '"' in text:
        text = _QUOTED_DECIMAL_COMMA.sub(r"\1.\2", text)
    return [line.rstrip(_FILLER) for line in text.translate(_PUNCTUATION).split("\n")]


@dataclass(frozen=True)
class Dialect:
    """``separator`` is None for white space, and empty for bits that stand side by side."""

    separator: str | None
    decimal_comma: bool = False
    is_hex: bool = False
    #: The cells of a row of data, and those of them that hold its numbers.
    width: int = 1
    used: tuple[int, ...] = (0,)

    def cells(self, line: str) -> list[str]:
        if self.separator == "":
            return list(line.strip())
        line = line.replace(",", ".") if self.decimal_comma else line
        return list(map(str.strip, line.split(self.separator)))

    def is_number(self, cell: str) -> bool:
        return bool((_HEX if self.is_hex else _DECIMAL).fullmatch(cell))

    def numbers_in(self, cells: list[str]) -> tuple[int, ...]:
        return tuple(at for at, cell in enumerate(cells) if self.is_number(cell))


def find_dialect(lines: list[str], notation: str | None, *, by_column: bool) -> Dialect:
    """``notation`` is ``text``, ``decimal-comma``, ``hex``, or None to find out."""
    filled = [line for line in lines if line]
    # The end of what has been read lies below any header.
    last = filled[-_VOTING_LINES:]
    if notation == "hex" or (notation is None and _looks_like_hex(last)):
        dialect = Dialect("," if any("," in line for line in last[-2:]) else None, is_hex=True)
    else:
        numeric = [line for line in last if _ONLY_NUMBERS.fullmatch(line)]
        dialect = _punctuation(numeric or last[-2:], notation == "decimal-comma", by_column)
    votes: Counter[tuple[int, tuple[int, ...]]] = Counter()
    rows = list(map(dialect.cells, last))
    for cells in rows:
        used = dialect.numbers_in(cells)
        if used and starts_like_data(cells, used) and not counts_columns(cells):
            votes[len(cells), used] += len(used)
    if not votes:
        raise InputError(
            "the file holds no rows of numbers; if it is binary, give its type with --format"
        )
    width, used = votes.most_common(1)[0][0]
    if notation is None:
        columns = list(zip(*(cells for cells in rows if len(cells) == width), strict=True))
        for column in columns if width <= LONGEST_HEADER_ROW else [list(chain(*columns))]:
            _require_no_thousands(column)
    return replace(dialect, width=width, used=used)


def _looks_like_hex(lines: list[str]) -> bool:
    cells = " ".join(lines)[-100_000:].replace(",", " ").split()
    words = [cell for cell in cells if _HEX.fullmatch(cell)]
    lettered = sum(not _DECIMAL.fullmatch(word) for word in words)
    return 2 * len(words) > len(cells) and 20 * lettered > len(words)


def _punctuation(lines: list[str], decimal_comma: bool, by_column: bool) -> Dialect:
    text = "\n".join(lines)
    if re.fullmatch(r"\s*[01]{3,}(?: *\n *[01]++)*+", text) and lines[0].strip().isdigit():
        return Dialect("")
    separator = ";" if ";" in text else None
    if decimal_comma or "," not in text:
        return Dialect(separator, decimal_comma or bool(separator))
    if not separator and re.search(r"\.|,(?![0-9])|(?<![0-9]),|,[^\s,]*+,", text):
        return Dialect(",")
    if separator or any(len(line.split()) > 1 for line in lines):
        return Dialect(separator, decimal_comma=True)
    # One comma a line: a fraction, or two columns of whole numbers.
    if _counts([line.partition(",")[0].strip() for line in lines], any_start=True):
        return Dialect(",")
    if re.search(r"-0,|,0[0-9]|,[0-9]+[eE]", text):
        return Dialect(None, decimal_comma=True)
    if by_column:
        return Dialect(",")
    example = next(line for line in lines if "," in line).strip()
    raise InputError(
        f"{example[:20]!r} can be read in two ways; add --format decimal-comma if it is a "
        "fraction, or else choose a column with --column N"
    )


def _require_no_thousands(cells: Sequence[str]) -> None:
    """Beside 970, and with no other kind of fraction, 2.134 may well be over two thousand."""
    marked = [cell for cell in cells if "." in cell]
    if marked and all(map(_THOUSANDS.fullmatch, marked)) and any(map(_TENS.fullmatch, cells)):
        raise InputError(
            f"{marked[0]!r} and its like can be read in two ways; remove the marks if they group "
            "thousands, or else add --format text or --format decimal-comma"
        )


def _counts(cells: list[str], *, any_start: bool = False) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    values = list(map(int, cells))
    return (any_start or values[0] < 2) and all(b == a + 1 for a, b in pairwise(values))


def counts_columns(cells: list[str]) -> bool:
    return _counts(cells) or (_counts(cells[1:]) and not _DECIMAL.fullmatch(cells[0]))


def starts_like_data(cells: list[str], used: tuple[int, ...]) -> bool:
    """With a number, a time of day or an empty cell, and not like ``Points,1000``."""
    return not used[0] or not cells[0] or cells[0][0].isdigit() or len(used) > LONGEST_HEADER_ROW
