"""Text of any size, parsed block by block into a temporary file of binary numbers."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.errors import InputError
from ..text import CONTROL_CHARACTER, stream_encoding
from .dialect import Dialect, find_dialect, plain_lines
from .header import find_data, lost_rows
from .table import Table

#: A longer line has to be the only one with numbers.
MAX_LINE_CHARACTERS = 1 << 22

_BLOCK_CHARACTERS = 1 << 18
# Enough for a header and a few of the longest sectors that are usual.
_FIRST_BLOCKS = 4
# What pandas writes for a missing value in a single column, and others for a blank line.
_EMPTY_CELL = re.compile(r'^""$(?!\n"?[^\W\d])', re.MULTILINE)
_BINARY = (
    "the file is binary and does not tell its type; add --format int8, int16 or float32 for raw "
    "numbers"
)


def parse_text(
    file: IO[bytes], spool: IO[bytes], notation: str | None, *, by_column: bool
) -> Table:
    """The table, which lies in ``spool``."""
    text = io.TextIOWrapper(file, stream_encoding(file), errors="replace")
    try:
        return _parse(text, spool, notation, by_column)
    finally:
        text.detach()  # The file stays its owner's to close.


def _parse(text: IO[str], spool: IO[bytes], notation: str | None, by_column: bool) -> Table:
    notes: set[str] = set()
    blocks = _blocks(text, notes)
    head = [line for _, block in zip(range(_FIRST_BLOCKS), blocks, strict=False) for line in block]
    if not any(head):
        raise InputError("the file is empty")
    dialect = find_dialect(head, notation, by_column=by_column)
    first, titles = find_data(head, dialect)
    rows, number = _Rows(dialect), first + 1
    for lines in chain([head[first:]], blocks):
        spool.write(rows.parse(lines, number).tobytes())
        number += len(lines)
    return Table.of(
        spool,
        rows.dtype,
        rows.count,
        len(dialect.used),
        missing=rows.missing,
        is_text=True,
        titles=titles,
        hex_digits=rows.digits,
        notes=(*lost_rows(head, first, dialect), *(notes if dialect.width == 1 else ())),
    )


def _blocks(text: IO[str], notes: set[str]) -> Iterator[list[str]]:
    while block := text.read(_BLOCK_CHARACTERS):
        block += (rest := text.readline(MAX_LINE_CHARACTERS))
        if CONTROL_CHARACTER.search(block.removesuffix("\x1a")):
            raise InputError(_BINARY)
        if '""' in block and _EMPTY_CELL.search(block):
            notes.add(
                'lines of "" were skipped; if they are missing values, all later ones have moved'
            )
        if len(rest) == MAX_LINE_CHARACTERS:
            above, _, line = block.rpartition("\n")
            yield plain_lines(above) if above else []
            yield from _one_to_a_line(line, text)
        else:
            yield plain_lines(block.removesuffix("\n"))


def _one_to_a_line(start: str, text: IO[str]) -> Iterator[list[str]]:
    """An endless line, as a column."""
    separator = next((mark for mark in (";", "\t", ", ", " ", ",") if mark in start[:1000]), "")
    pending, more = "", start
    while more:
        block, mark, pending = (pending + more).rpartition(separator or "\n")
        if not mark and len(pending) > MAX_LINE_CHARACTERS:
            break
        yield plain_lines(block.replace(separator, "\n"))
        more = "" if "\n" in more else text.readline(_BLOCK_CHARACTERS)
    if more or text.read(_BLOCK_CHARACTERS).strip():
        raise InputError(
            f"a line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters; write a "
            "number on each line, or save the file as .npy"
        )
    yield plain_lines(pending)


class _Rows:
    """Parses rows of one width. Only the last may be shorter."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect, self._short_row = dialect, ""
        self.dtype = np.int64 if dialect.is_hex else np.float64
        self.count = self.missing = self.digits = 0

    def parse(self, lines: list[str], first_number: int) -> NDArray[Any]:
        if (values := self._at_once(lines)) is None:
            numbered = enumerate(lines, first_number)
            values = np.array([self._row(line, at) for at, line in numbered if line], self.dtype)
        self.count += len(values)
        return values

    def _at_once(self, lines: list[str]) -> NDArray[Any] | None:
        """The usual case, at the speed of C. Whatever is odd is left to ``_row``."""
        dialect, filled = self._dialect, list(filter(None, lines))
        is_plain = not dialect.is_hex and dialect.separator != "" and not self._short_row
        if not (filled and is_plain and len(dialect.used) == dialect.width):
            return None
        if dialect.decimal_comma:
            filled = [line.replace(",", ".") for line in filled]
        with suppress(ValueError):
            values = np.loadtxt(filled, delimiter=dialect.separator, comments=None, ndmin=2)
            if values.shape == (len(filled), dialect.width) and np.isfinite(values).all():
                return values
        return None

    def _row(self, line: str, number: int) -> list[float]:
        dialect = self._dialect
        cells = dialect.cells(line)
        if self._short_row:
            raise InputError(self._short_row)
        values = [self._value(cells[at], number) for at in dialect.used if at < len(cells)]
        self.missing = len(dialect.used) - len(values)
        if self.missing or len(cells) > dialect.width:
            self._short_row = (
                f"line {number} has {len(cells)} cells where the others have {dialect.width}; "
                "mend it, or start a remark with #"
            )
            if not values or not self.missing:
                raise InputError(self._short_row)
        return values + [0] * self.missing

    def _value(self, cell: str, number: int) -> float:
        if not self._dialect.is_number(cell):
            kind = "hexadecimal word of up to 32 bits" if self._dialect.is_hex else "number"
            found = f"{cell[:20]!r} is no {kind}" if cell else "a cell is empty"
            raise InputError(f"line {number}: {found}; mend it, or start a remark with #")
        if self._dialect.is_hex:
            self.digits = max(self.digits, len(cell.lower().removeprefix("0x")))
            return int(cell, 16)
        if not math.isfinite(value := float(cell)):
            raise InputError(
                f"line {number} holds {cell[:20]!r}; NaN and infinity cannot be decoded"
            )
        return value
