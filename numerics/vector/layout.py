"""Making vectors, and moving numbers between their rows and lanes."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import overload

from .core import Plan, Vector, VectorType, full_width, join, operation, shuffle, split


@operation
def full(like: Any, value: Any) -> Plan:
    """A scalar in every lane. ``like`` is a vector, an array or a NumPy scalar type."""
    kind = like if isinstance(like, VectorType) else full_width(like.dtype)
    return kind, lambda c, builder, values: join(builder, split(c, builder, values[1], value, kind))


@operation
def lane_numbers(like: Any) -> Plan:
    """0, 1, 2, ... through all lanes of all rows."""
    rows = [range(row * like.lanes, (row + 1) * like.lanes) for row in range(like.rows)]
    return like, lambda _, builder, __: join(builder, [like.register(list(row)) for row in rows])


@operation
def row_numbers(like: Any) -> Plan:
    """Each row's number, in all of its lanes."""
    rows = [like.register([row] * like.lanes) for row in range(like.rows)]
    return like, lambda _, builder, __: join(builder, rows)


@operation
def size(value: Any) -> Plan:
    """How many numbers a vector holds in all."""
    return types.intp, lambda context, *_: context.get_constant(
        types.intp, value.lanes * value.rows
    )


def _rows(value: VectorType, rows: Sequence[int]) -> Plan:
    def build(_context: Any, builder: Any, values: Sequence[Any]) -> Any:
        return join(builder, [builder.extract_value(values[0], row) for row in rows])

    return value.with_rows(len(rows)), build


@operation
def take(value: Any, rows: Any) -> Plan:
    """The rows listed in a ``Constant``'s tuple. This only renames registers."""
    return _rows(value, rows.value)


@operation
def first_row(value: Any) -> Plan:
    return _rows(value, [0])


@operation
def twice(value: Any) -> Plan:
    """All rows, and then all again. More rows give the processor more to do at once."""
    return _rows(value, [*range(value.rows)] * 2)


@operation
def square(value: Any) -> Plan:
    """The first row, repeated until there are as many rows as lanes."""
    return _rows(value, [0] * value.lanes)


@operation
def _even_rows(value: Any) -> Plan:
    return _rows(value, range(0, value.rows, 2))


@operation
def _odd_rows(value: Any) -> Plan:
    return _rows(value, range(1, value.rows, 2))


def pairwise(combine: Callable[[Vector, Vector, Any], Vector]) -> Callable[[Vector, Any], Vector]:
    """A function that reduces 2^k rows to one, as a balanced tree over neighbours.

    Its second argument is handed on to ``combine``, as the third.
    """

    def tree(value: Vector, extra: Any) -> Vector:
        return tree(combine(_even_rows(value), _odd_rows(value), extra), extra)

    def leaf(value: Vector, extra: Any) -> Vector:
        return value

    def choose(value: Vector, extra: Any) -> Any:
        return leaf if value.rows == 1 else tree

    overload(tree, jit_options={"forceinline": True, "_nrt": False})(choose)
    return tree


@operation
def transpose(value: Any) -> Plan:
    """Swap rows with lanes, in a vector that has as many of each."""
    count, half = value.lanes, value.lanes // 2
    zipped = [lane // 2 + count * (lane % 2) for lane in range(2 * count)]

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        rows = split(context, builder, values[0], value, value)
        # Each perfect shuffle rotates the bits of (row, lane) by one place.
        for _ in range(count.bit_length() - 1):
            rows = [
                shuffle(builder, upper, lower, lanes)
                for upper, lower in zip(rows[:half], rows[half:], strict=True)
                for lanes in (zipped[:count], zipped[count:])
            ]
        return join(builder, rows)

    return value, build


@operation
def bitmask(mask: Any) -> Plan:
    """An int64 whose bit i tells whether lane i is set, counting through all rows modulo 64."""

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        word = ir.IntType(64)
        merged = word(0)
        for number, row in enumerate(split(context, builder, values[0], mask, mask)):
            bits = builder.zext(builder.bitcast(row, ir.IntType(mask.lanes)), word)
            merged = builder.or_(merged, builder.shl(bits, word(number * mask.lanes % 64)))
        return merged

    return types.int64, build


@operation
def count_set(mask: Any) -> Plan:
    """How many lanes of a mask of one row are set."""

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        (row,) = split(context, builder, values[0], mask, mask)
        bits = builder.bitcast(row, ir.IntType(mask.lanes))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64, build


@operation
def ends(value: Any) -> Plan:
    """The numbers in the first lane of the first row, and in the last lane of the last."""

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        rows, lane = split(context, builder, values[0], value, value), ir.IntType(32)
        first = builder.extract_element(rows[0], lane(0))
        return join(builder, [first, builder.extract_element(rows[-1], lane(value.lanes - 1))])

    return types.UniTuple(value.dtype, 2), build
