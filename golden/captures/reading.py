"""Opening a capture, whatever its format."""

import math
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import Bits
from ..errors import InputError, require_choice, require_range
from ..files.arrays import NPY_MARK, choose_name, damage_refused, is_array_file, stored_arrays
from ..files.matlab import HEADER_BYTES, StoredArray, is_matlab
from ..files.text import open_bytes
from .table import Capture, Table, is_time, signal_in
from .text import parse_text

RAW_TYPES = {
    "int8": "i1",
    "uint8": "u1",
    "int16": "<i2",
    "int16-be": ">i2",
    "float32": "<f4",
    "float64": "<f8",
}
FORMATS = ("text", "decimal-comma", "hex", *RAW_TYPES)
#: Extensions that tell what a file's content cannot.
EXTENSIONS = {
    **{f".{name}": name for name in RAW_TYPES},
    **{".i8": "int8", ".u8": "uint8", ".i16": "int16", ".f32": "float32", ".f64": "float64"},
    ".hex": "hex",
}
MAX_PATTERN_BITS = 1 << 24

_SIGNAL_NAMES = ("samples", "llr", "llrs", "bits", "data", "signal", "y")
_BLOCK_VALUES = 1 << 20


@contextmanager
def open_capture(
    path: str | Path,
    *,
    lengths: Collection[int],
    file_format: str | None = None,
    column: str | int | None = None,
    variable: str | None = None,
    word_bits: int | None = None,
    usual_word_bits: Collection[int] = (),
    any_rows: bool = False,
) -> Iterator[Capture]:
    """Open text, hex, ``.npy``, ``.npz``, ``.mat`` or raw numbers. No pickle is ever loaded.

    A table's rows, or else its columns, are sectors if they have one of the ``lengths``; with
    ``any_rows``, rows of another length follow one another.
    ``column`` chooses one signal by name or by number from 1, and ``variable`` one array. Hex
    words are two's complement, of ``word_bits``, or of one of the ``usual_word_bits`` they fill.
    Text and packed arrays are unpacked into a temporary file.
    """
    require_choice("the format", file_format, (None, *FORMATS))
    column = None if column is None else str(column)
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        spool = stack.enter_context(tempfile.TemporaryFile())
        if not file.seekable():
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
            file.seek(0)
        try:
            start = file.read(HEADER_BYTES)
            file.seek(0)
            chosen = file_format or EXTENSIONS.get(Path(path).suffix.lower())
            # Raw numbers may begin with any of the shorter marks.
            described = start.startswith(NPY_MARK) or is_matlab(start)
            if described or (chosen not in RAW_TYPES and is_array_file(start)):
                if file_format:
                    raise InputError("this file of arrays tells its own format; leave --format out")
                table = _array(file, spool, variable)
            elif variable:
                raise InputError("only .npz and .mat files name their arrays; leave --variable out")
            elif chosen in RAW_TYPES:
                table = _raw(file, chosen)
            else:
                table, digits = parse_text(file, spool, chosen, by_column=column is not None)
                if digits:
                    width = _word_bits(table, digits, word_bits, usual_word_bits)
                    table = replace(table, word_bits=width)
            if word_bits is not None and not table.word_bits:
                raise InputError(
                    "--word-bits is only for hex words; leave it out, or add --format hex"
                )
            # MATLAB stores whole numbers of any class as integers.
            table = replace(table, holds_words=table.dtype.kind in "iu" and not is_matlab(start))
            table = signal_in(table, lengths, column, any_rows=any_rows or bool(table.word_bits))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        capture = Capture(table, str(path))
        if len(first := capture.read(0, 4096)) >= 16 and is_time(first) and len(set(first)) > 8:
            raise InputError(f"{path}: the values rise evenly, like a time; they are no signal")
        yield capture


def read_bits(path: str | Path, lengths: Collection[int] = ()) -> Bits:
    """Known bits, written as 0 and 1 or as the levels +1 and −1, in the rows that the file has."""
    if Path(path).suffix.lower() == ".bin":
        raise InputError(f"{path}: packed bits do not tell where they end; give text or .npy")
    with open_capture(path, lengths=lengths, any_rows=True) as capture:
        require_range(f"{path}: the number of bits", capture.count, 1, MAX_PATTERN_BITS)
        values = capture.read(0, capture.count)
    if not (np.isin(values, (0, 1)).all() or np.isin(values, (1, -1)).all()):
        raise InputError(f"{path}: a pattern holds only 0 and 1, or only +1 and -1")
    bits = values < 0 if values.min() < 0 else values == 1
    rows = capture.row_length if capture.row_length in lengths else capture.count
    return bits.view(np.uint8).reshape(-1, rows if capture.count % rows == 0 else capture.count)


def _raw(file: IO[bytes], name: str) -> Table:
    size, dtype = file.seek(0, os.SEEK_END), np.dtype(RAW_TYPES[name])
    if not size:
        raise InputError("the file is empty")
    if size % dtype.itemsize:
        raise InputError(f"its {size} bytes are no whole number of {name} values; check --format")
    return Table.of(file, dtype, size // dtype.itemsize, 1)


def _array(file: IO[bytes], spool: IO[bytes], variable: str | None) -> Table:
    with damage_refused():
        name = _array_name(file, variable)
        for stored in stored_arrays(file):
            if stored.name == name:
                return _as_table(stored, file, spool)
    raise InputError("the file changed while it was read")


def _array_name(file: IO[bytes], variable: str | None) -> str:
    arrays = [
        (stored.name, math.prod(stored.shape))
        for stored in stored_arrays(file)
        if stored.dtype.kind in "biuf" and not stored.places
    ]
    # Settings, such as the sampling interval, are saved beside the signal.
    names = [name for name, size in arrays if size > 1]
    if not names:
        empty = any(not size for _, size in arrays)
        raise InputError(
            "the array is empty" if empty else "the file holds no array of real numbers"
        )
    if variable in names:
        return str(variable)
    signals = [name for name in names if name.lower().rpartition(".")[2] not in ("t", "time")]
    found = (
        choose_name([*names, ""], [variable]) if variable else choose_name(signals, _SIGNAL_NAMES)
    )
    if not found:
        raise InputError(f"the file holds {', '.join(names[:20])}; choose one with --variable")
    return found


def _as_table(stored: StoredArray, file: IO[bytes], spool: IO[bytes]) -> Table:
    shape = [size for size in stored.shape if size != 1]
    if len(shape) > 2 or min(shape) < 0:
        raise InputError(f"the array is shaped {stored.shape}; save it as (sectors, values)")
    rows, columns = (*shape, 1)[:2][:: -1 if stored.by_column else 1]
    size, position = rows * columns * stored.dtype.itemsize, file.tell()
    file.seek(0)
    if file.read(len(NPY_MARK)) == NPY_MARK:
        if file.seek(0, os.SEEK_END) < position + size:
            raise InputError(f"the file is cut short: its header announces {stored.shape} values")
        table = Table.of(file, stored.dtype, rows, columns, start=position)
    else:
        file.seek(position)
        for done in range(0, size, _BLOCK_VALUES):
            spool.write(stored.read(min(size - done, _BLOCK_VALUES)))
        table = Table.of(spool, stored.dtype, rows, columns)
    return table.transposed if stored.by_column else table


def _word_bits(table: Table, digits: int, given: int | None, usual: Collection[int]) -> int:
    """A signal has negative values, so the highest bit that is ever set is the sign."""
    rows = max(_BLOCK_VALUES // len(table.columns), 1)
    blocks = (table.cells(slice(at, at + rows), slice(None)) for at in table.rows[::rows])
    needed = max(int(block.max()) for block in blocks).bit_length()
    if given:
        require_range("--word-bits, for the largest word here,", given, max(needed, 2), 32)
        return given
    if needed == 4 * digits or (needed in usual and needed > 4 * digits - 4):
        return needed
    raise InputError(
        f"the words have {digits} hex digits but use only {needed} bits, so which bit is the sign "
        "is not clear; add --word-bits with their width"
    )
