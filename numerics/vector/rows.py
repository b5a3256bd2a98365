"""Rows that do not lie together, and fetching rows early. An array is read as whole rows."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .core import Plan, VectorType, call, join, operation, split

_CACHE_LINE = 64


def _row_pointers(
    context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], stored: VectorType
) -> list[Any]:
    """Given (array, first, stride), and perhaps a table."""
    if any(kind.layout != "C" for kind in (kinds[0], *kinds[3:])):
        raise TypeError("vector loads and stores need contiguous arrays")
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    start = builder.bitcast(data, stored.register.as_pointer())
    first, stride = (context.cast(builder, values[at], kinds[at], types.intp) for at in (1, 2))
    rows = [builder.add(first, builder.mul(stride, stride.type(row))) for row in range(stored.rows)]
    if len(kinds) > 3:
        table = context.make_array(kinds[3])(context, builder, values[3]).data
        entries = (builder.load(builder.gep(table, [row])) for row in rows)
        rows = [context.cast(builder, entry, kinds[3].dtype, types.intp) for entry in entries]
    return [builder.gep(start, [row]) for row in rows]


@operation
def load_rows(like: Any, *place: Any) -> Plan:
    """``array, first, stride[, table]``: rows first, first + stride, ..., or the table's there."""
    kind = like.of(place[0].dtype)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        pointers = _row_pointers(context, builder, place, values[1:], kind)
        return join(builder, [builder.load(pointer, align=1) for pointer in pointers])

    return kind, build


@operation
def store_rows(value: Any, *place: Any) -> Plan:
    """Write where ``load_rows`` reads."""
    if value.dtype != place[0].dtype:
        raise TypeError(f"{value} does not fit {place[0]}")

    def build(context: Any, builder: Any, values: Sequence[Any]) -> None:
        pointers = _row_pointers(context, builder, place, values[1:], value)
        rows = split(context, builder, values[0], value, value)
        for pointer, row in zip(pointers, rows, strict=True):
            builder.store(row, pointer, align=1)

    return types.none, build


@operation
def butterflies(value: Any) -> Plan:
    """The Walsh–Hadamard transform over 2^k rows of floats, neighbours first."""

    def transform(builder: Any, rows: list[Any]) -> list[Any]:
        if not (half := len(rows) // 2):
            return rows
        low, high = transform(builder, rows[:half]), transform(builder, rows[half:])
        pairs = [(builder.fadd(*two), builder.fsub(*two)) for two in zip(low, high, strict=True)]
        return [pair[side] for side in (0, 1) for pair in pairs]

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        return join(builder, transform(builder, split(context, builder, values[0], value, value)))

    return value, build


@operation
def prefetch(array: Any, row: Any, like: Any) -> Plan:
    """Start to bring what ``load`` would read into the cache. It may lie outside the array."""
    row_bytes = like.lanes * like.bits // 8

    def build(context: Any, builder: Any, values: Sequence[Any]) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        first = builder.mul(
            context.cast(builder, values[1], row, types.intp), cgutils.intp_t(row_bytes)
        )
        start = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [first])
        to_read, to_keep, as_data = map(ir.IntType(32), (0, 3, 1))
        for offset in range(0, like.rows * row_bytes, _CACHE_LINE):
            line = builder.gep(start, [cgutils.intp_t(offset)])
            call(builder, "llvm.prefetch.p0", ir.VoidType(), line, to_read, to_keep, as_data)

    return types.none, build
