"""Numbers that stay on disk, and which of them are the signal."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.errors import InputError

#: Text of this many numbers a line is one signal that has been wrapped. Fewer may be channels.
_WRAPPED = range(8, 65)
_LOOKED_AT = 4096
_SURELY_TIME = 16


@dataclass(frozen=True, kw_only=True)
class Table:
    """Some ``rows`` and ``columns`` of a matrix that lies in ``file`` from ``start`` on."""

    file: IO[bytes]
    start: int = 0
    dtype: np.dtype[Any]
    rows: range
    columns: range
    #: Values from one stored row to the next.
    stride: int
    #: Whether our rows are the stored columns.
    turned: bool = False
    #: Cells that the last row lacks.
    missing: int = 0
    is_text: bool = False
    #: Whether the file's type is an integer one, as a converter's or a core's output is.
    holds_words: bool = False
    #: Lines of the header that have a cell for each stored column.
    titles: tuple[tuple[str, ...], ...] = ()
    #: If not 0, the values are two's-complement words of this width.
    word_bits: int = 0
    #: The most digits that a word of hex has.
    hex_digits: int = 0
    #: The word that stands for 0, where the format says so.
    zero: int = 0
    #: Whether the format says that each column is a signal of its own.
    has_channels: bool = False
    #: What the user should know of how the file was read.
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, file: IO[bytes], dtype: Any, rows: int, columns: int, **more: Any) -> "Table":
        shape: dict[str, Any] = {"rows": range(rows), "columns": range(columns), "stride": columns}
        return cls(file=file, dtype=np.dtype(dtype), **shape, **more)

    @classmethod
    def of_channels(
        cls, file: IO[bytes], dtype: Any, frames: int, channels: int, start: int = 0
    ) -> "Table":
        """Interleaved channels, whose unsigned words have their zero in the middle."""
        zero = 1 << 8 * dtype.itemsize - 1 if dtype.kind == "u" else 0
        return cls.of(file, dtype, frames, channels, start=start, zero=zero, has_channels=True)

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    @property
    def transposed(self) -> "Table":
        return replace(self, rows=self.columns, columns=self.rows, turned=not self.turned)

    def cells(self, rows: slice, columns: slice) -> NDArray[Any]:
        outer, inner = self.rows[rows], self.columns[columns]
        if self.turned:
            outer, inner = inner, outer
        if self.stride <= max(4 * len(inner), _WRAPPED.stop):
            whole = self._values(outer.start * self.stride, len(outer) * self.stride)
            cells = whole.reshape(-1, self.stride)[:, inner.start : inner.stop]
        else:
            cells = np.array(
                [self._values(row * self.stride + inner.start, len(inner)) for row in outer]
            )
        if self.word_bits:
            cells = cells - (cells >> self.word_bits - 1 << self.word_bits)
        if self.zero:
            cells = cells.astype(np.int64) - self.zero
        return cells.T if self.turned else cells

    def _values(self, first: int, count: int) -> NDArray[Any]:
        self.file.seek(self.start + first * self.dtype.itemsize)
        data = self.file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise InputError("the file became shorter while it was read")
        return np.frombuffer(data, self.dtype)


@dataclass(frozen=True)
class Capture:
    """A signal of ``count`` values: a table's cells, row after row."""

    table: Table
    name: str

    @property
    def count(self) -> int:
        return len(self.table.rows) * self.row_length - self.table.missing

    @property
    def row_length(self) -> int:
        return len(self.table.columns)

    def read(self, start: int, count: int) -> NDArray[np.float32]:
        """So many values, or those that there are. Single precision, whatever the file's is."""
        parts, at, stop = [np.zeros(0, np.float32)], start, min(start + count, self.count)
        while at < stop:
            row, column = divmod(at, self.row_length)
            rows = 1 if column else max((stop - at) // self.row_length, 1)
            cells = self.table.cells(slice(row, row + rows), slice(column, column + stop - at))
            with np.errstate(over="ignore", invalid="ignore"):
                parts.append(cells.astype(np.float32).ravel())
            if len(wrong := np.flatnonzero(~np.isfinite(parts[-1]))):
                raise InputError(
                    f"{self.name}: value {at + wrong[0] + 1} is {cells.ravel()[wrong[0]]}; NaN, "
                    "infinity and sizes above 3e38 cannot be decoded"
                )
            at += cells.size
        return np.concatenate(parts)


def signal_in(
    table: Table, lengths: Collection[int], column: str | None, *, any_rows: bool
) -> Table:
    """The part that is the signal, turned so that it runs along the rows.

    Rows or columns of one of the ``lengths`` are sectors. Time and index are dropped.
    """
    if table.has_channels and column is None and len(table.columns) > 1:
        raise InputError(
            f"the file has {len(table.columns)} channels; choose one with --column and its number "
            "from 1, or add --column all to read them in turn"
        )
    if column == "all" or (column is None and 1 in (len(table.rows), len(table.columns))):
        return table
    if column is not None:
        return _chosen_column(table, column)
    width = len(table.columns)
    if not table.missing:
        table = _without_time(table, lengths)
        rows, table = table.rows, _without_time(table.transposed, lengths).transposed
        if table.is_text and table.rows != rows and len(table.columns) < _SURELY_TIME:
            edge = "first" if table.rows.start else "last"
            table = table.noting(f"the {edge} row rises evenly, and was skipped as time or titles")
        for turned in (table, table.transposed):
            if len(turned.columns) in lengths or len(turned.columns) == 1:
                return turned
    wrapped = table.is_text and not table.titles and width in _WRAPPED and width not in lengths
    if (wrapped or any_rows) and len(table.columns) == width:
        return table
    if table.missing:
        raise InputError(
            f"the last row has {len(table.columns) - table.missing} values where the others have "
            f"{len(table.columns)}, which is no whole number of sectors; complete it or delete it"
        )
    raise InputError(
        f"the file has {len(table.rows)} rows of {len(table.columns)} values, and a sector has "
        f"{' or '.join(map(str, lengths))}; check the design, or choose one signal with --column "
        "and its name or number, or add --column all to read row after row"
    )


def _chosen_column(table: Table, column: str) -> Table:
    """By its title, or else by its number. Where titles are numbers, a note says which it was."""
    if table.missing:
        raise InputError("the last row is incomplete; complete it or delete it")
    wanted, titles = column.strip().lower(), table.titles
    number = int(wanted) if wanted.isascii() and wanted.isdigit() and len(wanted) < 10 else None
    if number is not None:
        titles = tuple(filter(_numbers_columns, titles))
        if len(table.rows) < len(table.columns) and not table.has_channels:
            table, titles = table.transposed, ()
    named = {at for row in titles for at, title in enumerate(row) if title.lower() == wanted}
    places = named if named or number is None else {number - 1}
    if len(places) != 1 or (index := min(places)) not in table.columns:
        names = f", or one of {', '.join((titles or table.titles)[0][:20])}" if table.titles else ""
        raise InputError(
            f"--column {column!r} names no single column; give a number from 1 to "
            f"{len(table.columns)}{names}"
        )
    if named and number not in (None, index + 1):
        table = table.noting(f"took the column named {wanted}, which is number {index + 1}")
    elif titles and not named:
        table = table.noting(
            f"no column is named {wanted}; took number {number}, named {titles[0][index]!r}"
        )
    return replace(table, columns=range(index, index + 1))


def _numbers_columns(titles: tuple[str, ...]) -> bool:
    """Like ``x-axis,1,2``, and not like the settings ``Probe,10,10`` or ``Scale,0.5,2``."""
    numbers = [title for title in titles if not any(map(str.isalpha, title)) and title]
    return len(numbers) == len(set(filter(str.isdecimal, numbers))) > 0


def _without_time(table: Table, lengths: Collection[int]) -> Table:
    columns = table.columns
    # A few values may rise evenly by chance, so they count only if a sector is left.
    enough = len(table.rows) >= _SURELY_TIME or len(columns) - 1 in lengths
    if len(columns) > 1 and len(columns) not in lengths and enough:
        for edge, rest in ((slice(0, 1), columns[1:]), (slice(-1, None), columns[:-1])):
            if is_time(table.cells(slice(_LOOKED_AT), edge)[:, 0]):
                return replace(table, columns=rest)
    return table


def is_time(values: NDArray[Any]) -> bool:
    """Whether the values rise evenly, but for their rounding."""
    with np.errstate(all="ignore"):
        rise = values.astype(np.float64) - float(values[0])
        straight = np.linspace(0, rise[-1], len(rise))
        rising = 0 < rise[-1] < np.inf and (np.diff(rise) >= 0).all()
        return bool(rising and np.abs(rise - straight).max() <= rise[-1] / 4)
