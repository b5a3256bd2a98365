"""The signal among the arrays of a NumPy, MATLAB or HDF5 file."""

import math
import os
from typing import IO

from ...numerics.errors import InputError
from ..arrays import NPY_MARK, choose_name, damage_refused, stored_arrays
from ..stored import StoredArray
from .table import Table

_SIGNAL_NAMES = ("samples", "llr", "llrs", "bits", "data", "signal", "y")


def array_table(file: IO[bytes], spool: IO[bytes], variable: str | None) -> Table:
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
    variable = variable and variable.strip("/").replace("/", ".")  # HDF5's way to name a member
    signals = [name for name in names if name.lower().rpartition(".")[2] not in ("t", "time")]
    found = (
        choose_name([*names, ""], [variable]) if variable else choose_name(signals, _SIGNAL_NAMES)
    )
    if not found:
        raise InputError(f"the file holds {', '.join(names[:20])}; choose one with --variable")
    return found


def _as_table(stored: StoredArray, file: IO[bytes], spool: IO[bytes]) -> Table:
    shape = [size for size in stored.shape if size != 1]
    if len(shape) > 2:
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
        stored.unpack(spool)
        table = Table.of(spool, stored.dtype, rows, columns)
    return table.transposed if stored.by_column else table
