"""From a matrix file's text to lines of integers, whatever punctuation it was saved with."""

import re
from dataclasses import dataclass

import numpy as np

from ...arrays import Integers
from ...errors import InputError
from ...files.text import SPREADSHEET_ERROR, TYPESET_NUMBERS

#: Cells with several shifts stand in the lines as this value less their index in ``overlays``.
FIRST_OVERLAY = -(1 << 40)

_COMMENT = re.compile(r"(?:#|%|//).*")
_EMPTY_CELL = re.compile(r'[0-9]"? ?([,;])(?: ?(?:"")?\1){1,9999}+ ?"?-?[0-9]')
_MISSING = ("nan", "inf", "-inf", "infinity", "n/a", "na", "null")
_ASSIGNED_LIST = re.compile(r"[\w.]+[ \t]*=[ \t]*(?:[\w.]+\()?(?=[\[{])")
_GROUPED_SHIFTS = re.compile(r"\( ?(\d+(?: ?, ?\d+)+) ?\)")
_UNUSUAL_LINE = re.compile(r"^.*?(?:[^0-9 \n-]|-(?![0-9])|[0-9]-|[0-9]{13}).*$", re.MULTILINE)
_REAL = re.compile(r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_SEVERAL_SHIFTS = re.compile(r"[0-9]{1,9}(?:[+&|/][0-9]{1,9})+")
_PUNCTUATION = str.maketrans(dict.fromkeys(",;\t\"'[]{}()\xa0\u202f\f\v", " ") | TYPESET_NUMBERS)


@dataclass(frozen=True)
class Lines:
    """The lines that hold numbers, and the lines of text around them."""

    values: Integers
    #: Line i is ``values[starts[i]:starts[i + 1]]``, and is line ``numbers[i]`` of the file.
    starts: Integers
    numbers: Integers
    text: tuple[str, ...]
    overlays: tuple[tuple[int, ...], ...]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, line: int) -> Integers:
        return self.values[self.starts[line] : self.starts[line + 1]]

    @property
    def lengths(self) -> Integers:
        return np.diff(self.starts)

    def place_of(self, position: int) -> str:
        """Where ``values[position]`` stands."""
        return f"line {self.numbers[np.searchsorted(self.starts, position, 'right') - 1]}"

    def table(self, first: int = 0, stop: int | None = None) -> Integers:
        """Lines that must be of one length, as an array."""
        stop = len(self) if stop is None else stop
        lengths = self.lengths[first:stop]
        usual = np.bincount(lengths).argmax()
        if len(odd := np.flatnonzero(lengths != usual)):
            raise InputError(
                f"line {self.numbers[first + odd[0]]} has {lengths[odd[0]]} numbers where the "
                f"others have {usual}; complete the row, or start a remark with #"
            )
        return self.values[self.starts[first] : self.starts[stop]].reshape(stop - first, usual)


def read_lines(text: str) -> Lines:
    titles: list[tuple[int, str]] = []
    overlays: list[tuple[int, ...]] = []
    body = _without_punctuation(_without_comments(text))
    counted = [0, 1]

    def simplify(match: re.Match[str]) -> str:
        counted[:] = match.start(), counted[1] + body.count("\n", counted[0], match.start())
        cells = match[0].split()
        values = [_read_cell(cell, overlays) for cell in cells]
        unread = [cell for cell, value in zip(cells, values, strict=True) if value is None]
        if not unread:
            return " ".join(map(str, values))
        if not _is_text(cells, unread):
            raise InputError(f"line {counted[1]}: {unread[0][:20]!r} is not a whole number")
        titles.append((counted[1], match[0].strip()))
        return ""

    plain = _UNUSUAL_LINE.sub(simplify, body).encode("ascii")
    characters = np.frombuffer(plain, np.uint8)
    filled = characters > ord(" ")
    begins = np.flatnonzero(filled & ~np.concatenate([[False], filled[:-1]]))
    if not len(begins):
        raise InputError("the file holds no rows of whole numbers, so it is no matrix")
    bounds = np.searchsorted(begins, np.flatnonzero(characters == ord("\n")))
    bounds = np.concatenate([[0], bounds, [len(begins)]])
    used = np.flatnonzero(np.diff(bounds))
    values = np.fromstring(plain, np.int64, sep=" ")
    starts = np.append(bounds[used], len(values))
    _require_no_lost_row(titles, used + 1, np.diff(starts))
    return Lines(values, starts, used + 1, tuple(line for _, line in titles), tuple(overlays))


def _require_no_lost_row(
    titles: list[tuple[int, str]], numbers: Integers, lengths: Integers
) -> None:
    """A row with a word in it would pass for a title, and the matrix would quietly lack it."""
    is_table = bool((lengths == lengths[0]).all())
    for number, title in titles:
        cells, beside = title.split(), min(int(np.searchsorted(numbers, number)), len(numbers) - 1)
        words = [cell for cell in cells if not _REAL.fullmatch(cell)]
        # Marks such as x or I may stand for empty or unshifted blocks, many to a row.
        are_marks = (
            1 < len(words) < len(cells) and len(set(words)) <= 2 and max(map(len, words)) == 1
        )
        if not (len(words) == 1 or are_marks) or words[0][-1] in ":=" or _counts_columns(cells):
            continue
        inside = numbers[0] < number < numbers[-1]
        next_to_table = is_table and abs(numbers[beside] - number) == 1
        is_row = inside or len(cells) > 4 or are_marks or number == numbers[-1] + 1
        in_place_of_one = len(cells) == lengths[beside] > 1 and is_row
        if in_place_of_one or (next_to_table and len(cells) - 1 == lengths[beside]):
            raise InputError(
                f"line {number}: {words[0][:20]!r} is not a whole number; mend it, or start a "
                "remark with #"
            )


def _counts_columns(cells: list[str]) -> bool:
    counted = ([str(first + at) for at in range(len(cells) - 1)] for first in (0, 1))
    return len(cells) > 3 and cells[1:] in counted


def _without_comments(text: str) -> str:
    """Cells that a spreadsheet failed to fill are refused, as those after them would move up."""

    def line_of(match: re.Match[str]) -> int:
        return match.string.count("\n", 0, match.start()) + 1

    def remove(comment: re.Match[str]) -> str:
        if error := SPREADSHEET_ERROR.match(comment[0]):
            raise InputError(f"line {line_of(comment)}: {error[0]!r} is not a whole number")
        return ""

    text = _COMMENT.sub(remove, text)
    for gap in _EMPTY_CELL.finditer(text) if "," in text or ";" in text else ():
        if not re.search("[A-Za-z]{3}", text[text.rfind("\n", 0, gap.start()) + 1 : gap.start()]):
            raise InputError(
                f"line {line_of(gap)} has an empty cell; fill it, with -1 if it is an empty block"
            )
    return text


def _without_punctuation(text: str) -> str:
    if "[" in text or "{" in text:
        # A pasted MATLAB, Python or C literal. Rows on one line are moved apart.
        text = re.sub(r"(?:;|[\]}], ?(?=[\[{]))(?![ \t]*\n)", "\n", _ASSIGNED_LIST.sub("", text))
    text = _GROUPED_SHIFTS.sub(lambda group: group[1].replace(" ", "").replace(",", "+"), text)
    if "," in text:
        if re.search(r"[0-9][\"']? ?[;\t]", text):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        elif re.search(r"[0-9] +-?[0-9]", text) and not re.search(r",(?![0-9])", text):
            text = re.sub(r"(?m)^[-0-9, ]*[0-9] +-?[0-9][-0-9, ]*$", _commas_join_shifts, text)
    text = text.translate(_PUNCTUATION)
    rows = [row for row in map(str.strip, text.split("\n", 40)[:40]) if row[:1].isdigit()]
    if len(rows) and all(re.fullmatch("[01]{3,}", row) for row in rows):
        text = re.sub(r"(?m)^ *[01]+ *$", lambda row: " ".join(row[0]), text)
    return text


def _commas_join_shifts(line: re.Match[str]) -> str:
    return line[0].replace(",", "+")


def _read_cell(cell: str, overlays: list[tuple[int, ...]]) -> int | None:
    if cell == "-":
        return -1
    if _REAL.fullmatch(cell):
        value = float(cell)
        return int(value) if abs(value) < 1e12 and value.is_integer() else None
    if _SEVERAL_SHIFTS.fullmatch(cell):
        overlays.append(tuple(map(int, re.findall("[0-9]+", cell))))
        return FIRST_OVERLAY - (len(overlays) - 1)
    return {"true": 1, "false": 0}.get(cell.lower())


def _is_text(cells: list[str], unread: list[str]) -> bool:
    """A title or a labelled value, rather than a row of the matrix with a mistake in it."""
    words = [
        cell for cell in unread if re.search(r"[^\W\d_]", cell) and cell.lower() not in _MISSING
    ]
    if not any(re.search("[0-9]", cell) for cell in cells):
        return bool(words) or not any(cell.isalpha() for cell in cells)
    starts_with_word = cells[0] in words and len(cells[0]) > 1
    return starts_with_word or (bool(words) and 2 * len(unread) >= len(cells))
