"""An array that is still in its file, whatever the format."""

from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np

from ..numerics.errors import InputError

MAX_UNPACKED_BYTES = 512 << 20
BLOCK_BYTES = 1 << 20

Unpack = Callable[[IO[bytes]], object]


class StoredArray(NamedTuple):
    """``unpack(file)`` writes the values to an empty file. It works until the next is taken."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    by_column: bool
    unpack: Unpack
    #: For a sparse matrix, the rows and the columns of the values.
    places: tuple[Any, Any] | None = None


def in_blocks(read: Callable[[int], bytes], size: int) -> Unpack:
    blocks = (read(min(size - done, BLOCK_BYTES)) for done in range(0, size, BLOCK_BYTES))
    return lambda target: target.writelines(blocks)


def column_numbers(name: str, starts: Any, columns: int, entries: int) -> Any:
    """Each entry's column, from where MATLAB says that the columns start."""
    counts = np.diff(starts.astype(np.int64))
    if len(counts) != columns or starts[0] or (counts < 0).any() or starts[-1] > entries:
        raise InputError(f"the sparse matrix {name!r} is damaged")
    return np.repeat(np.arange(columns), counts)
