"""Arrays in NumPy's and MATLAB's files. Nothing here ever loads a pickle."""

import io
import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ..errors import InputError
from .matlab import HEADER_BYTES, StoredArray, is_matlab, matlab_arrays

MAX_UNPACKED_BYTES = 512 << 20

NPY_MARK = b"\x93NUMPY"
_HDF_MARK = b"\x89HDF"
_PICKLE_MARKS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def is_array_file(start: bytes) -> bool:
    return is_matlab(start) or start.startswith(
        (NPY_MARK, b"PK\x03\x04", _HDF_MARK, *_PICKLE_MARKS)
    )


@contextmanager
def damage_refused() -> Iterator[None]:
    """The readers of archives and headers raise anything at all on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error})"[:200]) from None


def stored_arrays(file: IO[bytes]) -> Iterator[StoredArray]:
    """The arrays of a ``.npy``, ``.npz`` or ``.mat`` file, unread. Use ``damage_refused``."""
    file.seek(0)
    start = file.read(HEADER_BYTES)
    file.seek(0)
    if start.startswith(_PICKLE_MARKS):
        raise InputError("this is a pickle, which could run code; save it with numpy.save")
    if start.startswith((_HDF_MARK, b"MATLAB 7.3")):
        raise InputError("this is an HDF5 file; in MATLAB, save it with the -v7 option")
    if start.startswith(NPY_MARK):
        yield _npy("array", file)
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
            values = np.frombuffer(stored.read(count * stored.dtype.itemsize), stored.dtype)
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

    def read(count: int) -> bytes:
        if count < 0 or len(data := file.read(count)) < count:
            raise InputError(f"the file is cut short: its header announces an array shaped {shape}")
        return data

    return StoredArray(name, shape, dtype, by_column, read)
