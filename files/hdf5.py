"""HDF5 files, which include MATLAB's ``save -v7.3``. Nothing outside the file is ever opened."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from ..numerics.errors import InputError
from .stored import BLOCK_BYTES, MAX_UNPACKED_BYTES, StoredArray, column_numbers

HDF5_MARK = b"\x89HDF"

_MATLAB_NUMBERS = {"double", "single", "logical"}
_MATLAB_NUMBERS |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
# Deflate packs about a thousand to one at best.
_MAX_PACKING = 1 << 12
_TILE_BYTES = 8 * BLOCK_BYTES


def hdf5_arrays(file: IO[bytes], *, from_matlab: bool) -> Iterator[StoredArray]:
    """Each array of real numbers. Members of a group are named as in ``trace.data``."""
    import h5py

    try:
        root = h5py.File(file, "r")
    except OSError as error:
        if "truncated" in str(error):
            raise InputError("the file is cut short; get the whole file again") from None
        raise
    with root:
        paths: list[str] = []
        root.visit(paths.append)  # This follows no link, to this file or to another.
        members = {path: root[path] for path in paths if not path.startswith("#")}
        for path, member in members.items():
            name = path.replace("/", ".")
            if from_matlab and _matlab_class(member) not in _MATLAB_NUMBERS:
                continue
            if from_matlab and "MATLAB_sparse" in member.attrs:
                yield from _sparse(
                    name, {key: members.get(f"{path}/{key}") for key in member}, member
                )
            elif isinstance(member, h5py.Dataset) and _is_real(member):
                # MATLAB writes by columns, and so lists the dimensions last first.
                shape = member.shape[::-1] if from_matlab else member.shape
                if member.attrs.get("MATLAB_empty"):
                    yield StoredArray(name, (0, 0), member.dtype, False, lambda _: None)
                else:
                    yield StoredArray(
                        name, shape, member.dtype, from_matlab, partial(_copy, member)
                    )


def _matlab_class(member: Any) -> str:
    return str(np.asarray(member.attrs.get("MATLAB_class", "")).astype(str))


def _is_real(dataset: Any) -> bool:
    return dataset.shape is not None and dataset.dtype.kind in "biuf"


def _sparse(name: str, parts: dict[str, Any], group: Any) -> Iterator[StoredArray]:
    # A matrix of zeros has only its columns' starts.
    if "data" in parts and not _is_real(parts["data"]):
        return
    starts, rows, values = (
        _whole(parts[key]) if key in parts else np.zeros(0, np.int64)
        for key in ("jc", "ir", "data")
    )
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    columns = column_numbers(name, starts, shape[1], min(len(rows), len(values)))
    places, values = (rows[: len(columns)].astype(np.int64), columns), values[: len(columns)]
    yield StoredArray(name, shape, values.dtype, True, lambda file: file.write(values.data), places)


def _whole(dataset: Any) -> Any:
    _require_stored(dataset)
    if dataset.nbytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the file unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
        )
    return dataset[...].ravel()


def _require_stored(dataset: Any) -> None:
    if dataset.external or dataset.is_virtual:
        raise InputError(
            f"the values of {dataset.name!r} lie in another file, which is not opened; save a copy "
            "that holds them"
        )
    if dataset.nbytes > _MAX_PACKING * dataset.id.get_storage_size() + BLOCK_BYTES:
        raise InputError(f"the values of {dataset.name!r} were never written, or are damaged")


def _copy(dataset: Any, target: IO[bytes]) -> None:
    """Tile by tile, so that each chunk is unpacked once, whichever way the chunks lie."""
    _require_stored(dataset)
    if not dataset.ndim or not dataset.size:
        target.write(dataset[...].tobytes())
        return
    shape, tile = dataset.shape, _tile(dataset)
    # From the last axis that tiles divide, a tile's values follow one another in the array.
    axis = max((at for at in range(len(shape)) if tile[at] < shape[at]), default=0)
    for corner in itertools.product(*map(range, [0] * len(shape), shape, tile)):
        values = dataset[tuple(map(slice, corner, np.add(corner, tile)))]
        for outer in np.ndindex(values.shape[:axis]):
            first = np.add(corner, outer + (0,) * (len(shape) - axis))
            target.seek(int(np.ravel_multi_index(tuple(first), shape)) * values.itemsize)
            target.write(values[outer].tobytes())


def _tile(dataset: Any) -> list[int]:
    """Whole chunks, as many as fit, along the last axes first."""
    tile = list(map(min, dataset.chunks or [1] * dataset.ndim, dataset.shape))
    for axis in reversed(range(dataset.ndim)):
        room = max(_TILE_BYTES // (math.prod(tile) * dataset.dtype.itemsize), 1)
        tile[axis] = min(tile[axis] * room, dataset.shape[axis])
    return tile
