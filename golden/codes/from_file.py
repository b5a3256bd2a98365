"""The code that a matrix file stands for."""

import warnings
from pathlib import Path

from ...files.matrices import shift_sets
from ...files.matrices.alist import FieldMatrix
from ...files.matrices.hints import NO_HINTS, Hints
from ...files.matrices.reading import MAX_FILE_BYTES, parse
from ...files.text import read_bytes
from ...numerics.errors import InputError, as_integer, require_range
from ...numerics.parity_check import MAX_LENGTH, ParityCheck
from .field import galois_field
from .non_binary import NonBinaryCode


def read_matrix(
    path: str | Path,
    *,
    circulant_size: int | None = None,
    code_length: int | None = None,
    variable: str | None = None,
) -> ParityCheck:
    """Read an alist, shifts, lists of indexes, 0/1 text, Matrix Market, ``.npz`` or ``.mat``.

    ``circulant_size`` is needed only for shifts whose file does not give it, and ``code_length``
    for a DVB address table. ``variable`` is the name or the number of one of several matrices, or
    a slice such as ``"H[:,:,0]"``. Quasi-cyclic structure is found in an expanded matrix too. A
    non-binary alist gives its binary image.
    """
    if code_length is not None:
        require_range("code_length", as_integer("code_length", code_length), 1, MAX_LENGTH)
    name = None if variable is None else str(variable)
    return read_hinted_matrix(path, Hints(circulant_size, code_length, name))


def read_hinted_matrix(path: str | Path, hints: Hints) -> ParityCheck:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        code = parse_matrix(data, hints)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if code.m > code.n:
        warnings.warn(
            f"{path}: the matrix has {code.m} rows but only {code.n} columns; rows are taken "
            "as checks, so transpose it if they are bits",
            stacklevel=3,
        )
    if not hints.punctures and not len(code.punctured) and shift_sets.is_base_graph(code):
        shift_sets.note_unsent_bits(code)
    return code


def parse_matrix(data: bytes, hints: Hints = NO_HINTS) -> ParityCheck:
    matrix = parse(data, hints)
    code = binary_image(matrix) if isinstance(matrix, FieldMatrix) else matrix
    if hints.circulant_size and code.circulant_size % hints.circulant_size:
        raise InputError(
            f"a circulant size of {hints.circulant_size} was given, but this matrix has "
            f"{code.circulant_size}; leave it out"
        )
    if hints.code_length not in (None, code.n):
        raise InputError(
            f"a code length of {hints.code_length} was given, but this matrix has {code.n} "
            "columns; leave it out"
        )
    return code


def binary_image(matrix: FieldMatrix) -> ParityCheck:
    """The checks on the symbols' bits, which define the same code."""
    if matrix.field_size == 2:
        return matrix.pattern
    field = galois_field(matrix.field_size)
    weights = field.exp[matrix.values] if matrix.powers else matrix.values
    image = NonBinaryCode(matrix.pattern, field, weights).binary_image
    warnings.warn(
        f"this alist is over GF({field.size}), and is taken as its binary image; code.kind = "
        '"non-binary-file" decodes it over its own field',
        stacklevel=2,
    )
    return image
