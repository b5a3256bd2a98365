"""Telling the formats apart."""

import warnings
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...files.arrays import is_array_file
from ...files.text import decode_text, read_bytes
from ..parity_check import ParityCheck
from . import base_matrix, entries
from .alist import FieldMatrix, looks_like_alist, looks_like_row_lists, parse_alist, parse_row_lists
from .binary import parse_binary
from .numbers import read_lines

MAX_FILE_BYTES = 128 << 20


def read_matrix(path: str | Path, *, circulant_size: int | None = None) -> ParityCheck:
    """Read an alist, a QC base matrix, pairs, 0/1 text, Matrix Market, ``.npz`` or ``.mat``.

    ``circulant_size`` is needed only for shifts whose file does not give it. Quasi-cyclic
    structure is found in an expanded matrix too. A non-binary alist gives its binary image.
    """
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        code = parse_matrix(data, circulant_size)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if code.m > code.n:
        warnings.warn(
            f"{path}: the matrix has {code.m} rows but only {code.n} columns; rows are taken "
            "as checks, so transpose it if they are bits",
            stacklevel=2,
        )
    return code


def read_field_matrix(path: str | Path) -> FieldMatrix:
    """Read a non-binary alist. Any other matrix file gives a matrix over GF(2)."""
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        matrix = _parse(data, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(matrix, FieldMatrix):
        return matrix
    return FieldMatrix(matrix, np.ones(matrix.edges, np.int64), 2)


def parse_matrix(data: bytes, circulant_size: int | None = None) -> ParityCheck:
    matrix = _parse(data, circulant_size)
    code = binary_image(matrix) if isinstance(matrix, FieldMatrix) else matrix
    if circulant_size and code.circulant_size % circulant_size:
        raise InputError(
            f"a circulant size of {circulant_size} was given, but this matrix has "
            f"{code.circulant_size}; leave it out"
        )
    return code


def binary_image(matrix: FieldMatrix) -> ParityCheck:
    """The checks on the symbols' bits, which define the same code."""
    if matrix.field_size == 2:
        return matrix.pattern
    from ..field import galois_field
    from ..non_binary import NonBinaryCode

    field = galois_field(matrix.field_size)
    weights = field.exp[matrix.values] if matrix.powers else matrix.values
    image = NonBinaryCode(matrix.pattern, field, weights).binary_image
    warnings.warn(
        f"this alist is over GF({field.size}), and is taken as its binary image; code.kind = "
        '"non-binary-file" decodes it over its own field',
        stacklevel=2,
    )
    return image


def _parse(data: bytes, circulant_size: int | None) -> ParityCheck | FieldMatrix:
    if is_array_file(data):
        return parse_binary(data, circulant_size)
    text = decode_text(data)
    lines = read_lines(text)
    banner = text.lstrip().partition("\n")[0]
    if banner.lower().lstrip('%"').startswith("matrixmarket"):
        return entries.parse_matrix_market(banner.replace(",", " "), lines)
    if base_matrix.looks_like_shift_sets(lines):
        return base_matrix.parse_shift_sets(lines, circulant_size)
    if (dense := entries.as_dense(lines)) is not None:
        # With a size that does not divide it, a table of 0s and 1s can only be one of shifts.
        if not circulant_size or not any(size % circulant_size for size in dense.shape):
            return entries.from_dense(dense)
    elif looks_like_alist(lines):
        return parse_alist(lines)
    elif looks_like_row_lists(lines):
        return parse_row_lists(lines)
    elif entries.looks_like_pairs(lines) and not base_matrix.has_two_columns(lines):
        return entries.parse_pairs(lines)
    elif base_matrix.has_header(lines):
        return base_matrix.parse_with_header(lines)
    return base_matrix.parse_bare(lines, circulant_size)
