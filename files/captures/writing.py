"""Writing sectors, a batch at a time, in the format that a file's name asks for."""

import shutil
import struct
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.errors import InputError
from ..arrays import NPY_MARK
from .reading import EXTENSIONS, RAW_TYPES

_UNWRITTEN = (".npz", ".xlsx", ".xls", ".h5", ".pkl")
_NPY_HEADER_BYTES = 128
#: MATLAB reads no larger array from a file of version 5.
_MOST_MAT_BYTES = (1 << 31) - 256


def format_for(path: Path, *, bits: bool = False) -> str:
    """``npy``, ``mat``, ``csv``, ``text``, ``hex``, a raw type, or for bits ``packed``."""
    suffix = path.suffix.lower()
    if suffix in (".npy", ".mat", ".csv"):
        return suffix[1:]
    if suffix == ".bin" and bits:
        return "packed"
    name = EXTENSIONS.get(suffix, "text")
    if suffix in (*_UNWRITTEN, ".bin", ".raw") or (name == "uint8" and not bits):
        others = ".bin" if bits else ".hex, .int8, .int16, .float32"
        raise InputError(
            f"{path}: this cannot be a {suffix} file; end it in .txt, .csv, .npy, .mat or {others}"
        )
    return "text" if bits and name == "hex" else name


def holds_words(file_format: str) -> bool:
    return file_format == "hex" or file_format.startswith("int")


class SectorWriter:
    """A sector to a row; in hex, a word of ``word_bits`` to a line. Call ``finish`` at the end.

    Text formats begin with the ``remark``, as comments. A MAT file has one array, of this ``name``.
    """

    def __init__(
        self,
        file: IO[bytes],
        file_format: str,
        *,
        remark: str = "",
        word_bits: int = 0,
        name: str = "samples",
    ) -> None:
        self._file, self._format, self._word_bits = file, file_format, word_bits
        self._sectors, self._last = 0, np.zeros((0, 0))
        self._name = name
        self._kept: list[NDArray[Any]] = []
        if file_format == "npy":
            file.write(bytes(_NPY_HEADER_BYTES))
        elif file_format in ("csv", "text", "hex"):
            mark = "//" if file_format == "hex" else "#"
            # A spreadsheet would start a cell, and so perhaps a formula, after any of these.
            safe = "".join(c if c.isprintable() and c not in ',;"' else " " for c in remark)
            file.write(f"{mark} {safe}\n".encode() if remark else b"")

    def write(self, sectors: NDArray[Any]) -> None:
        self._sectors, self._last = self._sectors + len(sectors), sectors
        if self._format == "mat":
            _require_room_in_mat(self._sectors * sectors[:1].nbytes)
            self._kept.append(sectors)
        else:
            self._file.write(self._encoded(sectors))

    def finish(self) -> None:
        if self._format == "mat":
            _save_mat(self._file, {self._name: np.concatenate(self._kept)})
        elif self._format == "npy":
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


class ArchiveWriter:
    """Several arrays in one ``npz`` or ``mat`` file. Call ``finish`` at the end.

    Each array grows in its temporary file of ``spools``; the ``constants`` are stored beside them.
    """

    def __init__(
        self,
        file: IO[bytes],
        file_format: str,
        spools: Mapping[str, IO[bytes]],
        constants: Mapping[str, NDArray[Any]],
    ) -> None:
        self._file, self._is_mat = file, file_format == "mat"
        self._spools, self._constants = spools, constants
        self._writers = {name: SectorWriter(spool, "npy") for name, spool in spools.items()}

    def write(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        for name, writer in self._writers.items():
            writer.write(arrays[name])
            if self._is_mat:
                _require_room_in_mat(self._spools[name].tell())

    def finish(self) -> None:
        for name, writer in self._writers.items():
            writer.finish()
            self._spools[name].seek(0)
        if self._is_mat:
            arrays = {name: np.load(spool) for name, spool in self._spools.items()}
            _save_mat(self._file, {**arrays, **self._constants})
            return
        with zipfile.ZipFile(self._file, "w") as archive:
            for name, spool in self._spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as packed:
                    shutil.copyfileobj(spool, packed)
            for name, values in self._constants.items():
                with archive.open(f"{name}.npy", "w") as packed:
                    np.save(packed, values)


def _require_room_in_mat(size: int) -> None:
    if size > _MOST_MAT_BYTES:
        raise InputError("an array in a .mat file holds at most 2 GB; write .npy or .npz")


def _save_mat(file: IO[bytes], arrays: Mapping[str, NDArray[Any]]) -> None:
    from scipy.io import savemat

    # As columns, lists too have a row for each sector.
    savemat(file, dict(arrays), oned_as="column")


def npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    """Of one length whatever the shape, so that it can be filled in last."""
    text = repr({"descr": dtype.str, "fortran_order": False, "shape": shape})
    size = _NPY_HEADER_BYTES - len(NPY_MARK) - 4
    return NPY_MARK + struct.pack("<BBH", 1, 0, size) + text.ljust(size - 1).encode() + b"\n"
