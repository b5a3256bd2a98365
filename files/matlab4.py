"""MATLAB's level-4 files (``save -v4``), which some oscilloscopes still write."""

import re
import struct
import warnings
from collections.abc import Iterator
from typing import IO, Any

from ..numerics.errors import InputError
from .stored import StoredArray

_NAME = re.compile(rb"[ -~]*\0+")


def is_matlab4(start: bytes) -> bool:
    """These files have no mark, but begin with a type, a shape and a name."""
    for machine, order in enumerate("<>"):
        kind, rows, columns, is_complex, length = struct.unpack_from(
            f"{order}5I", start[:20].ljust(20)
        )
        if re.fullmatch(f"{machine}0[0-5][0-2]", f"{kind:04}") and is_complex < 2 <= length <= 100:
            return max(rows, columns) < 1 << 31 and bool(_NAME.fullmatch(start[20 : 20 + length]))
    return False


def matlab4_arrays(file: IO[bytes]) -> Iterator[StoredArray]:
    """Each array of real numbers. SciPy holds them all in memory."""
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="error"):  # It only warns of numbers that it garbles.
            arrays = loadmat(file)
    except MemoryError:
        raise InputError("the file is damaged, or too large for memory; save it as -v7.3") from None
    except ValueError as error:
        if "Not enough bytes" in str(error):
            raise InputError("the file is cut short; get the whole file again") from None
        raise
    for name, array in arrays.items():
        if array.dtype.kind in "iuf":
            yield _stored(name, array)


def _stored(name: str, array: Any) -> StoredArray:
    values, places = (array.data, array.coords) if hasattr(array, "coords") else (array, None)
    return StoredArray(
        name, array.shape, values.dtype, False, lambda file: file.write(values.ravel()), places
    )
