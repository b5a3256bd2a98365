"""Loads and stores. They check no bounds, and need contiguous arrays but no alignment.

An index is an integer or a tuple, and missing axes count as 0. If the last axis is missing, it must
be one row long. Rows lie one after the other.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .core import Plan, VectorType, call, converted, full_width, join, operation, split


def _row_pointers(
    context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], stored: VectorType
) -> list[Any]:
    """Where each row lies, given (array, index)."""
    array_kind, index_kind = kinds
    if array_kind.layout != "C":
        raise TypeError("vector loads and stores need contiguous arrays")
    array = context.make_array(array_kind)(context, builder, values[0])
    indices = [(values[1], index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
    offset = cgutils.intp_t(0)
    for axis, length in enumerate(cgutils.unpack_tuple(builder, array.shape)):
        if axis == array_kind.ndim - 1 >= len(indices):
            length = cgutils.intp_t(stored.lanes)  # known now, which saves a multiplication
        offset = builder.mul(offset, length)
        if axis < len(indices):
            offset = builder.add(offset, context.cast(builder, *indices[axis], types.intp))
    start = builder.gep(array.data, [offset])
    rows = (builder.gep(start, [cgutils.intp_t(row * stored.lanes)]) for row in range(stored.rows))
    return [builder.bitcast(row, stored.register.as_pointer()) for row in rows]


def _first_lanes(context: Any, builder: Any, count: Any, kind: Any, like: VectorType) -> list[Any]:
    """For each row, a mask of the lanes that are among the vector's first ``count``."""
    numbers = like.of(types.int32)
    limit = split(context, builder, count, kind, numbers)[0]
    rows = (range(row * like.lanes, (row + 1) * like.lanes) for row in range(like.rows))
    return [builder.icmp_signed("<", numbers.register(list(row)), limit) for row in rows]


@operation
def load(array: Any, index: Any, like: Any = None) -> Plan:
    """One full vector of the array's dtype; or as many numbers as ``like`` has, cast to its."""
    kind = like or full_width(array.dtype)
    stored = kind.of(array.dtype)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        pointers = _row_pointers(context, builder, (array, index), values, stored)
        rows = (builder.load(pointer, align=1) for pointer in pointers)
        return join(builder, [converted(builder, row, stored, kind) for row in rows])

    return kind, build


@operation
def store(array: Any, index: Any, value: Any) -> Plan:
    """Write a vector, cast to the array's dtype."""
    stored = value.of(array.dtype)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> None:
        pointers = _row_pointers(context, builder, (array, index), values, stored)
        rows = split(context, builder, values[2], value, value)
        for pointer, row in zip(pointers, rows, strict=True):
            builder.store(converted(builder, row, value, stored), pointer, align=1)

    return types.none, build


@operation
def load_masked(array: Any, index: Any, like: Any, count: Any) -> Plan:
    """Read only the first ``count`` numbers; the rest are zero."""
    stored = like.of(array.dtype)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        pointers = _row_pointers(context, builder, (array, index), values, stored)
        masks = _first_lanes(context, builder, values[3], count, like)
        name, zeros = f"llvm.masked.load.{stored.suffix}.p0", stored.register(None)
        rows = (
            call(builder, name, stored.register, pointer, ir.IntType(32)(1), mask, zeros)
            for pointer, mask in zip(pointers, masks, strict=True)
        )
        return join(builder, [converted(builder, row, stored, like) for row in rows])

    return like, build


@operation
def store_masked(array: Any, index: Any, value: Any, count: Any) -> Plan:
    """Write only the first ``count`` numbers."""
    stored = value.of(array.dtype)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> None:
        pointers = _row_pointers(context, builder, (array, index), values, stored)
        masks = _first_lanes(context, builder, values[3], count, value)
        rows = split(context, builder, values[2], value, value)
        name = f"llvm.masked.store.{stored.suffix}.p0"
        for pointer, mask, row in zip(pointers, masks, rows, strict=True):
            cast = converted(builder, row, value, stored)
            call(builder, name, ir.VoidType(), cast, pointer, ir.IntType(32)(1), mask)

    return types.none, build
