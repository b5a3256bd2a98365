"""Matrices in NumPy's and MATLAB's files."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, require_range
from ...files.arrays import choose_name, load_arrays
from ..parity_check import MAX_LENGTH, POSITION_FIELDS, ParityCheck
from .base_matrix import ADD_CIRCULANT_SIZE


def parse_binary(data: bytes, circulant_size: int | None) -> ParityCheck:
    """A sparse matrix as SciPy saves it; or the only matrix in the file, or the one named H."""
    arrays = load_arrays(data)
    if {"format", "shape", "data"} <= arrays.keys():
        code = _from_sparse(_scipy_sparse(arrays))
        return replace(code, **{name: arrays[name] for name in POSITION_FIELDS if name in arrays})
    names = [
        name
        for name, array in arrays.items()
        if array.ndim == 2 and array.shape[1] > 1 and array.dtype.kind in "biuf"
    ]
    if not names:
        raise InputError("the file holds no matrix of real numbers")
    if (name := choose_name(names, ["H"])) is None:
        raise InputError(f"the file holds {', '.join(map(repr, names))}; name the matrix H")
    matrix = arrays[name]
    if not isinstance(matrix, np.ndarray):
        return _from_sparse(matrix)
    if np.isin(matrix, (0, 1)).all():
        return ParityCheck.from_dense(matrix)
    if not ((matrix == np.rint(matrix)) & (matrix >= -1) & (matrix < MAX_LENGTH)).all():
        raise InputError("the matrix holds neither 0s and 1s nor shifts")
    if circulant_size is None:
        raise InputError(f"this looks like a base matrix of shifts; {ADD_CIRCULANT_SIZE}")
    return ParityCheck.from_base_matrix(matrix.astype(np.int64), circulant_size)


def _scipy_sparse(arrays: dict[str, Any]) -> Any:
    from scipy import sparse

    try:
        shape = tuple(map(int, arrays["shape"]))
        for size in shape:
            require_range("the matrix's size", size, 1, MAX_LENGTH)
        kind = str(arrays["format"].astype("U").item())
        if kind == "coo":
            where = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            return sparse.coo_array((arrays["data"], tuple(where)), shape=shape)
        build = {"csr": sparse.csr_array, "csc": sparse.csc_array}[kind]
        return build((arrays["data"], arrays["indices"], arrays["indptr"]), shape=shape)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"this is no sound CSR, CSC or COO matrix ({error})") from None


def _from_sparse(matrix: Any) -> ParityCheck:
    try:
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        entries = matrix.tocoo()
    except ValueError as error:
        raise InputError(f"the sparse matrix is damaged ({error})") from None
    if entries.ndim != 2 or not np.isin(entries.data, (0, 1)).all():
        raise InputError("the matrix has entries other than 0 and 1")
    ones = entries.data == 1
    return ParityCheck.from_entries(entries.row[ones], entries.col[ones], entries.shape)
