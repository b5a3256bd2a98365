"""A results file's text: CSV in whichever dialect it was last saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ...files.text import MARK_CHARACTERS, stream_encoding
from ...numerics.errors import InputError
from .rows import CHECK_LENGTH, COLUMNS, DERIVED_COLUMNS, NewerFormatError, Row, parse_row

_REQUIRED = [name for name in COLUMNS if name not in DERIVED_COLUMNS]
_HEADER_MARK = re.compile(r"first[_ -]sector", re.IGNORECASE)
_KEY = re.compile(r"k[0-9a-f]{16}", re.IGNORECASE)
# Rows are added in place, so each of these gives back the bytes that it read. All that matters in
# the file is ASCII, and Latin-1 stands in for every 8-bit encoding.
_ENCODINGS = ("latin_1", "utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be")
_PADDING = " \t\xa0\xc2" + MARK_CHARACTERS


@dataclass(frozen=True)
class Dialect:
    """How a file is laid out, so that rows added to it are laid out the same."""

    columns: Sequence[str] = COLUMNS
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "latin-1"

    def header(self) -> bytes:
        return self.lines([{name: name for name in self.columns}])

    def lines(self, rows: Iterable[Mapping[str, str]]) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerows([row.get(name, "") for name in self.columns] for row in rows)
        return text.getvalue().encode(self.encoding)


@dataclass(frozen=True)
class Table:
    """A file's rows. To add more, cut it to ``sound_bytes`` and write ``preamble`` first."""

    rows: list[Row] = field(default_factory=list)
    dialect: Dialect = Dialect()
    sound_bytes: int = 0
    preamble: bytes = Dialect().header()


def parse_table(data: bytes, source: object) -> Table:
    """Read a file's rows, passing over titles, blank lines, notes and a torn last line."""
    if Dialect().header().startswith(data):
        return Table()
    # A crash can leave zeros, or part of a character, at the end.
    encoding = stream_encoding(io.BytesIO(data.rstrip(b"\0")), _ENCODINGS)
    text = codecs.getincrementaldecoder(encoding)("replace").decode(data).rstrip("\0")
    if not _HEADER_MARK.search(text):
        raise InputError(
            f"{source} is not a results file: it lacks the header that `readchan simulate --out` "
            "writes. Name another file; a workbook must be saved as CSV"
        )
    lines = io.StringIO(text, newline="").readlines()
    start = next(number for number, line in enumerate(lines) if _HEADER_MARK.search(line))
    delimiter = max(",;\t|", key=lines[start].count)
    records = list(_records(lines, start, delimiter, source))

    rows, sound_lines = [], len(lines)
    columns: list[str] = []
    for first_line, cells in records:
        place = f"{source}, line {first_line + 1}"
        if not columns or any(_HEADER_MARK.fullmatch(cell) for cell in cells):
            columns = _read_header(cells, place)
            continue
        named = dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False))
        cut_short = len(named["check"]) < CHECK_LENGTH
        ours = _KEY.fullmatch(named["key"]) or named["format"].isdigit()
        if first_line == records[-1][0] and cut_short and (ours or text[-1] not in "\r\n"):
            sound_lines = first_line
        elif ours:
            rows.append(_read_row(named, place))

    sound = "".join(lines[:sound_lines])
    newline = lines[start][len(lines[start].rstrip("\r\n")) :] or "\n"
    preamble = b"" if sound[-1] in "\r\n" else newline.encode(encoding)
    dialect = Dialect(columns, delimiter, newline, encoding)
    return Table(rows, dialect, len(sound.encode(encoding)), preamble)


def _records(
    lines: list[str], start: int, delimiter: str, source: object
) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with the index of its first line."""
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    first_line = start
    try:
        for record in reader:
            cells = [cell.strip(_PADDING) for cell in record]
            if any(cells):
                yield first_line, cells
            first_line = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}, line {first_line + 1}: {error}; delete that line") from None


def _read_header(cells: list[str], place: str) -> list[str]:
    columns = [re.sub("[ -]", "_", cell.strip('"').lower()) for cell in cells]
    for name in _REQUIRED:
        if columns.count(name) != 1:
            raise InputError(
                f"{place}: the header must name the column {name} once; "
                "use the file as `readchan simulate` wrote it"
            )
    return columns


def _read_row(cells: Mapping[str, str], place: str) -> Row:
    try:
        return parse_row(cells)
    except NewerFormatError as error:
        raise InputError(f"{place}: {error}") from None
    except InputError as error:
        raise InputError(
            f"{place}: {error}. Restore the line, or delete it to have its sectors counted again"
        ) from None
