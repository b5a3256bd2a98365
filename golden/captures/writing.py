"""Writing sectors, a batch at a time, in the format that a file's name asks for."""

import struct
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files.arrays import NPY_MARK
from .reading import EXTENSIONS, RAW_TYPES

_UNWRITTEN = (".mat", ".npz", ".xlsx", ".xls", ".h5", ".pkl")
_NPY_HEADER_BYTES = 128


def format_for(path: Path, *, bits: bool = False) -> str:
    """``npy``, ``csv``, ``text``, ``hex``, a raw type, or for bits ``packed``."""
    suffix = path.suffix.lower()
    if suffix in (".npy", ".csv"):
        return suffix[1:]
    if suffix == ".bin" and bits:
        return "packed"
    name = EXTENSIONS.get(suffix, "text")
    if suffix in (*_UNWRITTEN, ".bin", ".raw") or (name == "uint8" and not bits):
        others = ".bin" if bits else ".hex, .int8, .int16, .float32"
        raise InputError(
            f"{path}: this cannot be a {suffix} file; end it in .txt, .csv, .npy or {others}"
        )
    return "text" if bits and name == "hex" else name


def holds_words(file_format: str) -> bool:
    return file_format == "hex" or file_format.startswith("int")


class SectorWriter:
    """A sector to a row; in hex, a word of ``word_bits`` to a line. Call ``finish`` at the end.

    Text formats begin with the ``remark``, as comments.
    """

    def __init__(
        self, file: IO[bytes], file_format: str, *, remark: str = "", word_bits: int = 0
    ) -> None:
        self._file, self._format, self._word_bits = file, file_format, word_bits
        self._sectors, self._last = 0, np.zeros((0, 0))
        if file_format == "npy":
            file.write(bytes(_NPY_HEADER_BYTES))
        elif file_format in ("csv", "text", "hex"):
            mark = "//" if file_format == "hex" else "#"
            # A spreadsheet would start a cell, and so perhaps a formula, after any of these.
            safe = "".join(c if c.isprintable() and c not in ',;"' else " " for c in remark)
            file.write(f"{mark} {safe}\n".encode() if remark else b"")

    def write(self, sectors: NDArray[Any]) -> None:
        self._sectors, self._last = self._sectors + len(sectors), sectors
        self._file.write(self._encoded(sectors))

    def finish(self) -> None:
        if self._format == "npy":
            self._file.seek(0)
            self._file.write(npy_header(self._last.dtype, (self._sectors, *self._last.shape[1:])))

    def _encoded(self, sectors: NDArray[Any]) -> bytes:
        if self._format == "npy":
            return sectors.tobytes()
        if self._format == "packed":
            return np.packbits(sectors, axis=1).tobytes()
        if self._format in RAW_TYPES:
            dtype = np.dtype(RAW_TYPES[self._format])
            if dtype.kind == "i" and self._word_bits > 8 * dtype.itemsize:
                raise InputError(f"words of {self._word_bits} bits do not fit in {self._format}")
            return sectors.astype(dtype).tobytes()
        if self._format == "hex":
            digits, words = (
                -(-self._word_bits // 4),
                sectors.astype(np.int64) % (1 << self._word_bits),
            )
            return "".join(f"{word:0{digits}x}\n" for word in words.ravel().tolist()).encode()
        separator = "," if self._format == "csv" else " "
        if sectors.dtype == np.uint8:
            text = np.full((*sectors.shape, 2), ord(separator), np.uint8)
            text[:, :, 0], text[:, -1, 1] = sectors + ord("0"), ord("\n")
            return text.tobytes()
        # Nine digits give back every single-precision number.
        row = separator.join(["%.9g"] * sectors.shape[1]) + "\n"
        return "".join(row % tuple(values) for values in sectors.tolist()).encode()


def npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    """Of one length whatever the shape, so that it can be filled in last."""
    text = repr({"descr": dtype.str, "fortran_order": False, "shape": shape})
    size = _NPY_HEADER_BYTES - len(NPY_MARK) - 4
    return NPY_MARK + struct.pack("<BBH", 1, 0, size) + text.ljust(size - 1).encode() + b"\n"
