"""Writing a matrix for other tools."""

import io
import warnings
from collections.abc import Iterable

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_choice
from ...numerics.parity_check import ParityCheck

FORMATS = ("alist", "qc", "mtx", "npz")

_MAX_BASE_CELLS = 1 << 24


def format_matrix(code: ParityCheck, file_format: str) -> bytes:
    """A file's content. ``npz`` keeps all the code's positions, ``qc`` punctured blocks."""
    require_choice("the matrix format", file_format, FORMATS)
    if file_format == "npz":
        return _npz(code)
    if file_format == "alist" and code.m > code.n:
        raise InputError(
            "an alist with more rows than columns would be read as its transpose; write mtx or npz"
        )
    blocks = np.isin(np.arange(code.n), code.punctured).reshape(-1, code.circulant_size)
    keeps_punctured = file_format == "qc" and (blocks == blocks[:, :1]).all()
    if len(code.shortened) or (len(code.punctured) and not keeps_punctured):
        warnings.warn(
            f"the {file_format} format cannot tell which bits are punctured or shortened here; "
            "npz can",
            stacklevel=2,
        )
    if len(code.user_positions):
        warnings.warn(
            f"the {file_format} format cannot tell where the user bits lie; npz can", stacklevel=2
        )
    if file_format == "qc":
        lines = _base_matrix(code)
        if keeps_punctured and blocks.any():
            lines += ["", _line(1 - blocks[:, 0])]
    else:
        lines = _alist(code) if file_format == "alist" else _matrix_market(code)
    return "\n".join([*lines, ""]).encode()


def _line(values: Iterable[object]) -> str:
    return " ".join(map(str, values))


def _alist(code: ParityCheck) -> list[str]:
    def lists(owners: Integers, members: Integers, count: int) -> tuple[Integers, list[str]]:
        degrees = np.bincount(owners, minlength=count)
        ordered = (members[np.argsort(owners, kind="stable")] + 1).tolist()
        ends, widest = np.cumsum(degrees).tolist(), int(degrees.max())
        return degrees, [
            _line(ordered[end - degree : end] + [0] * (widest - degree))
            for end, degree in zip(ends, degrees.tolist(), strict=True)
        ]

    column_degrees, columns = lists(code.edge_columns, code.edge_rows, code.n)
    row_degrees, rows = lists(code.edge_rows, code.edge_columns, code.m)
    header: list[Iterable[object]] = [
        (code.n, code.m),
        (column_degrees.max(), row_degrees.max()),
        column_degrees,
        row_degrees,
    ]
    return [*map(_line, header), *columns, *rows]


def _base_matrix(code: ParityCheck) -> list[str]:
    if code.block_rows * code.block_columns > _MAX_BASE_CELLS:
        raise InputError("the matrix has too little quasi-cyclic structure for qc; write an alist")
    cells = [["-1"] * code.block_columns for _ in range(code.block_rows)]
    for row, column, shift in code.circulants.tolist():
        before = cells[row][column]
        cells[row][column] = f"{shift}" if before == "-1" else f"{before}+{shift}"
    return [
        _line((code.block_columns, code.block_rows, code.circulant_size)),
        "",
        *map(_line, cells),
    ]


def _matrix_market(code: ParityCheck) -> list[str]:
    ones = zip((code.edge_rows + 1).tolist(), (code.edge_columns + 1).tolist(), strict=True)
    header = [
        "%%MatrixMarket matrix coordinate pattern general",
        _line((code.m, code.n, code.edges)),
    ]
    return [*header, *map(_line, ones)]


def _npz(code: ParityCheck) -> bytes:
    """As ``scipy.sparse.save_npz`` writes a CSR matrix."""
    file = io.BytesIO()
    np.savez_compressed(
        file,
        format=np.array(b"csr"),
        shape=np.array([code.m, code.n]),
        data=np.ones(code.edges, np.uint8),
        indices=code.edge_columns.astype(np.int32),
        indptr=code.row_starts.astype(np.int32),
        punctured=code.punctured,
        shortened=code.shortened,
        user_positions=code.user_positions,
    )
    return file.getvalue()
