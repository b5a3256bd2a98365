"""Matrices in NumPy's and MATLAB's files."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import MAX_LENGTH, POSITION_FIELDS, ParityCheck
from ..arrays import choose_name, load_arrays
from . import lists
from .choosing import Label, choose
from .entries import can_be_dense
from .hints import ADD_CIRCULANT_SIZE, ADD_VARIABLE, Hints
from .numbers import Lines

_SLICE = re.compile(r"(.*?)\s*([\[(])\s*((?::|[0-9]{1,9})(?:\s*,\s*(?::|[0-9]{1,9}))*)\s*[\])]")


def parse_binary(data: bytes, hints: Hints) -> ParityCheck:
    """A sparse matrix as SciPy saves it; or the named matrix, the only one, or the one named H."""
    arrays = load_arrays(data)
    if {"format", "shape", "data"} <= arrays.keys():
        choose([Label("", "sparse")], hints.variable)
        code = _from_sparse(_scipy_sparse(arrays))
        return replace(code, **{name: arrays[name] for name in POSITION_FIELDS if name in arrays})
    sliced = _SLICE.fullmatch((hints.variable or "").strip())
    name = _chosen(arrays, (sliced[1] or None) if sliced else hints.variable, bool(sliced))
    matrix = arrays[name]
    if not isinstance(matrix, np.ndarray) and not sliced:
        return _from_sparse(matrix)
    if sliced:
        matrix = _slice(name, matrix, sliced[3], first=int(sliced[2] == "("))
    elif matrix.ndim > 2 and (matrix := matrix.squeeze()).ndim != 2:
        raise InputError(_stack_advice(name, arrays[name]))
    return _from_array(matrix, hints)


def _chosen(arrays: dict[str, Any], variable: str | None, is_sliced: bool) -> str:
    real = {
        name: array.shape
        for name, array in arrays.items()
        if array.ndim >= 2 and max(array.shape[1:]) > 1 and array.dtype.kind in "biuf"
    }
    if not real:
        raise InputError("the file holds no matrix of real numbers")
    fitting = [name for name, shape in real.items() if (len(shape) > 2) == is_sliced]
    if variable is None and (usual := choose_name(fitting, ["H"])):
        return usual
    labels = [Label(name, " × ".join(map(str, shape))) for name, shape in real.items()]
    return labels[choose(labels, variable)].name


def _stack_advice(name: str, array: Any) -> str:
    shape, ordered = array.shape, np.sort(array)
    repeats = ((ordered[..., 1:] == ordered[..., :-1]) & (ordered[..., 1:] >= 0)).any()

    def taking(kept: range) -> str:
        indexes = (":" if axis in kept else "0" for axis in range(len(shape)))
        return f"'{name}[{','.join(indexes)}]'"

    first, last = taking(range(2)), taking(range(len(shape) - 2, len(shape)))
    whole = f"; {taking(range(3))} takes the last axis as each block's shifts"
    return (
        f"{name!r} is {' × '.join(map(str, shape))}; choose a slice, counted from 0, with "
        f"{ADD_VARIABLE}, as in {first} or {last}{whole if len(shape) == 3 and not repeats else ''}"
    )


def _slice(name: str, array: Any, subscripts: str, *, first: int) -> Any:
    """Indexes count from 0 in square brackets as in NumPy, and from 1 in MATLAB's round ones."""
    if array.ndim < 3:
        raise InputError(f"{name!r} is one matrix, and has no slices; name it alone")
    parts = [part.strip() for part in subscripts.split(",")]
    parts += [":"] * (array.ndim - len(parts))
    if len(parts) > array.ndim or parts.count(":") not in (2, 3):
        raise InputError(_stack_advice(name, array))
    for part, size in zip(parts, array.shape, strict=True):
        if part != ":":
            require_range(f"an index into {name!r}", int(part), first, size - 1 + first)
    return array[tuple(slice(None) if part == ":" else int(part) - first for part in parts)]


def _from_array(matrix: Any, hints: Hints) -> ParityCheck:
    size = hints.circulant_size
    if matrix.ndim == 2 and np.isin(matrix, (0, 1)).all() and can_be_dense(matrix, size):
        return ParityCheck.from_dense(matrix)
    if matrix.dtype.kind == "f" and not (matrix == -1).any():
        matrix = np.where(np.isfinite(matrix), matrix, -1)
    if not ((matrix == np.rint(matrix)) & (matrix >= -1) & (matrix < MAX_LENGTH)).all():
        raise InputError("the matrix holds neither 0s and 1s nor shifts")
    table = matrix.astype(np.int64)
    if size is None and table.ndim == 2 and table.size:
        lines = Lines.of_table(table)
        if code := lists.find_check_lists(lines, hints.code_length):
            if not hints.code_length:
                lists.note_if_like_shifts(lines)
            return code
        if hints.code_length:
            return lists.parse_addresses(lines, hints.code_length)
    if size is None:
        raise InputError(f"this looks like a base matrix of shifts; {ADD_CIRCULANT_SIZE}")
    blocks = np.atleast_3d(table)
    circulants = np.column_stack([*np.nonzero(blocks != -1)[:2], blocks[blocks != -1]])
    return ParityCheck(circulants, blocks.shape[0], blocks.shape[1], size)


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
