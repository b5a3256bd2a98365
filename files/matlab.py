"""MATLAB's level-5 files (``save -v6`` and ``-v7``), read as a stream.

SciPy's reader is not used: it holds the whole file in memory, and a damaged one can crash it.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from ..numerics.errors import InputError
from .stored import BLOCK_BYTES, MAX_UNPACKED_BYTES, StoredArray, column_numbers, in_blocks

HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _FIRST_NUMERIC, _LAST_NUMERIC = 2, 5, 6, 15
_COMPLEX_FLAG = 0x800
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1"}
_MAX_NESTING = 4


def is_matlab(start: bytes) -> bool:
    return start.startswith(b"MATLAB ") and start[HEADER_BYTES - 2 : HEADER_BYTES] in (b"IM", b"MI")


def is_matlab_hdf5(start: bytes) -> bool:
    """Version 7.3 has the same header, with another number, and HDF5 behind it."""
    return is_matlab(start) and start[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\0\2IM", b"\2\0MI")


def matlab_arrays(file: IO[bytes]) -> Iterator[StoredArray]:
    """Each array of real numbers. Fields of a structure are named as in ``trace.data``."""
    order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        stream = _Stream(_inflater(file) if kind == _COMPRESSED else file.read, order)
        if kind == _COMPRESSED:
            kind, size = stream.tag()
        if kind == _MATRIX and size:
            yield from _arrays_in(stream, None, 0)
        file.seek(end)


def _inflater(file: IO[bytes]) -> Callable[[int], bytes]:
    inflater = zlib.decompressobj()

    def read(count: int) -> bytes:
        while not inflater.eof:
            packed = inflater.unconsumed_tail or file.read(1 << 16)
            if (data := inflater.decompress(packed, count)) or not packed:
                return data
        return b""

    return read


class _Stream:
    def __init__(self, source: Callable[[int], bytes], order: str) -> None:
        self._source, self._order, self.position = source, order, 0

    def read(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            if not (part := self._source(min(count - len(data), BLOCK_BYTES))):
                raise InputError("the file is cut short; get the whole file again")
            data += part
        self.position += count
        return bytes(data)

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(position - self.position, BLOCK_BYTES))

    def tag(self) -> tuple[int, int]:
        """The next element's type and bytes. A small one packs both into one word."""
        self.skip_to(-(-self.position // 8) * 8)
        (word,) = struct.unpack(f"{self._order}I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(f"{self._order}I", self.read(4))[0]

    def numbers_ahead(self, limit: float) -> tuple[np.dtype[Any], int]:
        """The type and the count of the numbers that come next."""
        kind, size = self.tag()
        if kind not in _TYPES or size > limit:
            raise InputError("the file is damaged, or larger than can be read; save it again")
        dtype = np.dtype(self._order + _TYPES[kind])
        return dtype, size // dtype.itemsize

    def numbers(self, limit: int = 1 << 16) -> Any:
        dtype, count = self.numbers_ahead(limit)
        return np.frombuffer(self.read(count * dtype.itemsize), dtype)


def _arrays_in(stream: _Stream, name: str | None, depth: int) -> Iterator[StoredArray]:
    flags = int(stream.numbers()[0])
    kind = flags & 0xFF
    if flags & _COMPLEX_FLAG or not (
        kind in (_STRUCT, _SPARSE) or _FIRST_NUMERIC <= kind <= _LAST_NUMERIC
    ):
        return
    shape, own_name = tuple(map(int, stream.numbers())), _as_name(stream.numbers().tobytes())
    name = name or own_name
    if kind == _SPARSE:
        yield _sparse(stream, name, shape)
    elif kind != _STRUCT:
        dtype, count = stream.numbers_ahead(math.inf)
        if count != math.prod(shape) or min(shape) < 0:
            raise InputError(f"the file is damaged: {name!r} is not of its size, {shape}")
        if name:  # MATLAB keeps its own tables without one.
            yield StoredArray(
                name, shape, dtype, True, in_blocks(stream.read, count * dtype.itemsize)
            )
    elif math.prod(shape) == 1 and depth < _MAX_NESTING:
        width, fields = int(stream.numbers()[0]), stream.numbers().tobytes()
        for at in range(0, len(fields), width):
            size = stream.tag()[1]
            end = stream.position + size
            if size:
                field = _as_name(fields[at : at + width])
                yield from _arrays_in(stream, f"{name}.{field}", depth + 1)
            stream.skip_to(end)


def _sparse(stream: _Stream, name: str, shape: tuple[int, ...]) -> StoredArray:
    rows, starts = (stream.numbers(MAX_UNPACKED_BYTES).astype(np.int64) for _ in range(2))
    dtype, count = stream.numbers_ahead(MAX_UNPACKED_BYTES)
    _, width = shape
    columns = column_numbers(name, starts, width, len(rows))
    if count < len(columns):
        dtype = np.dtype(np.uint8)  # MATLAB labels a logical matrix's bytes as doubles.
    unpack = in_blocks(stream.read, len(columns) * dtype.itemsize)
    return StoredArray(name, shape, dtype, True, unpack, (rows[: len(columns)], columns))


def _as_name(data: bytes) -> str:
    return data.partition(b"\0")[0].decode("latin-1")
