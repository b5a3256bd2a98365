"""Arrays in NumPy's, MATLAB's and HDF5 files. Nothing here ever loads a pickle."""

import errno
import io
import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ..numerics.errors import InputError
from .hdf5 import HDF5_MARK, hdf5_arrays
from .matlab import HEADER_BYTES, is_matlab, is_matlab_hdf5, matlab_arrays
from .matlab4 import is_matlab4, matlab4_arrays
from .stored import MAX_UNPACKED_BYTES, StoredArray, in_blocks

NPY_MARK = b"\x93NUMPY"
_PICKLE_MARKS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_SHORTAGES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM)


def is_array_file(start: bytes) -> bool:
    marks = (NPY_MARK, b"PK\x03\x04", HDF5_MARK, *_PICKLE_MARKS)
    return start.startswith(marks) or is_matlab(start) or is_matlab4(start)


@contextmanager
def damage_refused() -> Iterator[None]:
    """The readers of archives and headers raise anything at all on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _SHORTAGES:
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"the file is damaged ({cause:.170})") from None


def stored_arrays(file: IO[bytes]) -> Iterator[StoredArray]:
    """The arrays of a NumPy, MATLAB or HDF5 file, unread. Use ``damage_refused``."""
    file.seek(0)
    start = file.read(HEADER_BYTES)
    file.seek(0)
    if start.startswith(_PICKLE_MARKS):
        raise InputError("this is a pickle, which could run code; save it with numpy.save")
    if start.startswith(NPY_MARK):
        yield _npy("array", file)
    elif start.startswith(HDF5_MARK) or is_matlab_hdf5(start):
        yield from hdf5_arrays(file, from_matlab=is_matlab(start))
    elif is_matlab4(start):
        yield from matlab4_arrays(file)
    elif is_matlab(start):
        yield from matlab_arrays(file)
    else:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            if not names:
                raise InputError("this is a workbook or an archive; save its table as CSV")
            for name in names:
                with archive.open(name) as member:
                    yield _npy(name.removesuffix(".npy"), member)


def load_arrays(data: bytes) -> dict[str, Any]:
    """The arrays of a file by name. MATLAB's sparse ones come as SciPy's."""
    arrays, unpacked = {}, 0
    with damage_refused():
        for stored in stored_arrays(io.BytesIO(data)):
            count = len(stored.places[0]) if stored.places else math.prod(stored.shape)
            unpacked += count * (stored.dtype.itemsize + (16 if stored.places else 0))
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"the file unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
                )
            stored.unpack(content := io.BytesIO())
            values = np.frombuffer(content.getbuffer(), stored.dtype)
            if stored.places:
                from scipy.sparse import coo_array

                native = values.astype(values.dtype.newbyteorder("="))
                arrays[stored.name] = coo_array((native, stored.places), shape=stored.shape)
            else:
                order: Any = "F" if stored.by_column else "C"
                arrays[stored.name] = values.reshape(stored.shape, order=order)
    return arrays


def choose_name(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """The only name, or the only one that is wanted, in any letter case or structure."""
    found = list(names)
    for name in wanted:
        for part in (str.lower, lambda text: text.lower().rpartition(".")[2]):
            if len(matching := [each for each in found if part(each) == name.lower()]) == 1:
                return matching[0]
    return found[0] if len(found) == 1 else None


def _npy(name: str, file: IO[bytes]) -> StoredArray:
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
    shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which could run code; save numbers")
    if min(shape, default=0) < 0:
        raise InputError(f"the file is damaged: its header announces an array shaped {shape}")

    def read(count: int) -> bytes:
        if len(data := file.read(count)) < count:
            raise InputError(f"the file is cut short: its header announces an array shaped {shape}")
        return data

    size = math.prod(shape) * dtype.itemsize
    return StoredArray(name, shape, dtype, by_column, in_blocks(read, size))
