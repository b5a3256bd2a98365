"""From a matrix file's text to lines of integers, whatever punctuation it was saved with."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError
from ..text import SPREADSHEET_ERROR, TYPESET_NUMBERS
from .cells import (
    NO_VALUE,
    PUNCTUATION,
    REAL,
    is_text,
    join_bracketed_shifts,
    join_delimited_shifts,
    read_cell,
)

COMMENT = re.compile(r"(?:#|%|//).*")
ASSIGNED_LIST = re.compile(r"[\w.]+[ \t]*=[ \t]*(?:[\w.]+\()?(?=[\[{])")
ROW_LABEL = re.compile(
    r"^[ \t]*(?:[A-Za-z]+[ _]?)?([0-9]{1,9})[ \t]*:(?=[-0-9 \t,;\[\]]*$)", re.MULTILINE
)
EMPTY_CELL_CURE = "has an empty cell; fill it, with 0 among bits or with -1 for an empty block"

_EMPTY_CELL = re.compile(r'[0-9]"? ?([,;])(?: ?(?:"")?\1){1,9999}+ ?"?-?[0-9]')
_UNUSUAL_LINE = re.compile(r"^.*?(?:[^0-9 \n-]|-(?![0-9])|[0-9]-|[0-9]{13}).*$", re.MULTILINE)
_FRACTION_AFTER_COMMA = re.compile(r"[0-9], ?0*[1-9][0-9]*+(?![eE])")


@dataclass(frozen=True)
class Lines:
    """The lines that hold numbers, and the lines of text around them."""

    values: Integers
    #: Line i is ``values[starts[i]:starts[i + 1]]``, and is line ``numbers[i]`` of the file.
    starts: Integers
    numbers: Integers
    text: tuple[str, ...] = ()
    overlays: tuple[tuple[int, ...], ...] = ()
    #: The first NaN or the like, with its line. Among the values it is -1.
    no_value: str = ""
    #: The text with its delimiters, if its lines are these.
    source: str = ""

    @classmethod
    def of_table(cls, table: Integers) -> "Lines":
        rows, columns = table.shape
        return cls(table.ravel(), np.arange(rows + 1) * columns, np.arange(rows) + 1)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, line: int) -> Integers:
        return self.values[self.starts[line] : self.starts[line + 1]]

    @property
    def lengths(self) -> Integers:
        return np.diff(self.starts)

    @property
    def is_table(self) -> bool:
        return bool((self.lengths == self.lengths[0]).all())

    def after(self, count: int) -> "Lines":
        """Without so many lines at the top."""
        skipped = self.starts[count]
        return replace(
            self,
            values=self.values[skipped:],
            starts=self.starts[count:] - skipped,
            numbers=self.numbers[count:],
        )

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
    text = text if text.isascii() else text.translate(str.maketrans(TYPESET_NUMBERS))
    source = join_bracketed_shifts(_without_row_labels(_without_comments(text)))
    source = source if _has_decimal_commas(source) else join_delimited_shifts(source)
    body = _without_punctuation(source)
    lines = _read(body, lambda line: line)
    return replace(lines, source=source) if body.count("\n") == source.count("\n") else lines


def read_rows(rows: Sequence[str], numbers: Sequence[int]) -> Lines:
    """From rows whose cells only spaces part, and the line of the file where each begins."""
    lines = _read("\n".join(rows), lambda row: numbers[row - 1], may_have_titles=False)
    return replace(lines, numbers=np.array(numbers)[lines.numbers - 1])


def _read(body: str, line_of: Callable[[int], int], *, may_have_titles: bool = True) -> Lines:
    titles: list[tuple[int, str]] = []
    overlays: list[tuple[int, ...]] = []
    no_values: list[str] = []
    counted = [0, 1]

    def simplify(match: re.Match[str]) -> str:
        counted[:] = match.start(), counted[1] + body.count("\n", counted[0], match.start())
        cells, place = match[0].split(), f"line {line_of(counted[1])}"
        values = [read_cell(cell, overlays) for cell in cells]
        if may_have_titles and (None in values or len(cells) == 1) and is_text(cells):
            titles.append((counted[1], match[0].strip()))
            return ""
        if None in values:
            raise InputError(f"{place}: {cells[values.index(None)][:20]!r} is not a whole number")
        if -1 in values and not no_values:
            no_values.extend(f"{place}: {cell!r}" for cell in filter(NO_VALUE.fullmatch, cells))
        return " ".join(map(str, values))

    plain = _UNUSUAL_LINE.sub(simplify, body).encode("ascii")
    characters = np.frombuffer(plain, np.uint8)
    filled = characters > ord(" ")
    begins = np.flatnonzero(filled & ~np.concatenate([[False], filled[:-1]]))
    if not len(begins):
        raise InputError("the file holds no rows of whole numbers, so it is no matrix")
    if no_values and re.search(r"(?<!\S)-1?(?!\S)", body):
        raise InputError(f"{no_values[0]} is not a whole number, and empty blocks are -1 here")
    bounds = np.searchsorted(begins, np.flatnonzero(characters == ord("\n")))
    bounds = np.concatenate([[0], bounds, [len(begins)]])
    used = np.flatnonzero(np.diff(bounds))
    values = np.fromstring(plain, np.int64, sep=" ")
    starts = np.append(bounds[used], len(values))
    _require_no_lost_row(titles, used + 1, np.diff(starts))
    text = tuple(line for _, line in titles)
    return Lines(values, starts, used + 1, text, tuple(overlays), next(iter(no_values), ""))


def _require_no_lost_row(
    titles: list[tuple[int, str]], numbers: Integers, lengths: Integers
) -> None:
    """A row with a word in it would pass for a title, and the matrix would quietly lack it."""
    is_table = bool((lengths == lengths[0]).all())
    for number, title in titles:
        cells, beside = title.split(), min(int(np.searchsorted(numbers, number)), len(numbers) - 1)
        words = [cell for cell in cells if not REAL.fullmatch(cell)]
        # Marks such as x or I may stand for empty or unshifted blocks, many to a row.
        are_marks = (
            1 < len(words) < len(cells) and len(set(words)) <= 2 and max(map(len, words)) == 1
        )
        if not (len(words) == 1 or are_marks) or words[-1][-1] in ":=" or _counts_columns(cells):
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

    text = COMMENT.sub(remove, text)
    for gap in _EMPTY_CELL.finditer(text) if "," in text or ";" in text else ():
        if not re.search("[A-Za-z]{3}", text[text.rfind("\n", 0, gap.start()) + 1 : gap.start()]):
            raise InputError(f"line {line_of(gap)} {EMPTY_CELL_CURE}")
    return text


def _without_row_labels(text: str) -> str:
    """Rows may be numbered, as in ``0: 3 5 9`` or ``check 1: 4 6``."""
    labels = [int(number) for number in ROW_LABEL.findall(text)] if ":" in text else []
    counts = len(labels) > 1 and labels[0] < 2 and (np.diff(labels) == 1).all()
    return ROW_LABEL.sub("", text) if counts else text


def _has_decimal_commas(text: str) -> bool:
    """As in ``1,0;0,0``. With any other fraction, commas part a block's shifts."""
    is_delimited = re.search("[0-9],[0-9]", text) and re.search(r"[0-9][\"']? ?[;\t]", text)
    rows = (line for line in text.split("\n") if not re.search("[A-Za-z]{2}", line))
    return bool(is_delimited) and not any(map(_FRACTION_AFTER_COMMA.search, rows))


def _without_punctuation(text: str) -> str:
    if "[" in text or "{" in text:
        # Rows that were pasted from a program. Those on one line are moved apart.
        text = re.sub(r"(?:;|[\]}], ?(?=[\[{]))(?![ \t]*\n)", "\n", ASSIGNED_LIST.sub("", text))
    if "," in text:
        if re.search(r"[0-9][\"']? ?[;\t]", text):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        elif re.search(r"[0-9] +-?[0-9]", text) and not re.search(r",(?![0-9])", text):
            text = re.sub(r"(?m)^[-0-9, ]*[0-9] +-?[0-9][-0-9, ]*$", _commas_join_shifts, text)
    text = text.translate(PUNCTUATION)
    rows = [row for row in map(str.strip, text.split("\n", 40)[:40]) if row[:1].isdigit()]
    if len(rows) and all(re.fullmatch("[01]{3,}", row) for row in rows):
        text = re.sub(r"(?m)^ *[01]+ *$", lambda row: " ".join(row[0]), text)
    return text


def _commas_join_shifts(line: re.Match[str]) -> str:
    return line[0].replace(",", "+")
