"""From a file to the one matrix that is meant."""

from pathlib import Path

import numpy as np

from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from ..arrays import is_array_file
from ..text import decode_text, read_bytes
from .alist import FieldMatrix
from .binary import parse_binary
from .hints import NO_HINTS, Hints
from .texts import parse_text

MAX_FILE_BYTES = 128 << 20


def read_field_matrix(path: str | Path, hints: Hints = NO_HINTS) -> FieldMatrix:
    """Read a non-binary alist. Any other matrix file gives a matrix over GF(2)."""
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        matrix = parse(data, hints)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(matrix, FieldMatrix):
        return matrix
    return FieldMatrix(matrix, np.ones(matrix.edges, np.int64), 2)


def parse(data: bytes, hints: Hints) -> ParityCheck | FieldMatrix:
    return (
        parse_binary(data, hints) if is_array_file(data) else parse_text(decode_text(data), hints)
    )
