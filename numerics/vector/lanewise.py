"""Operators and functions that act on each lane by itself."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from ..jit import target_has
from .core import Plan, VectorType, call, common_type, converted, join, operation, split

#: Builds one row of a result from (builder, the operands' type, one row of each operand).
RowBuilder = Callable[..., Any]

_SIGNS = {8: "llvm.x86.avx2.psign.b", 32: "llvm.x86.avx2.psign.d"}


def _each_row(build_row: RowBuilder, *kinds: Any, dtype: Any = None) -> Plan:
    kind = common_type(*kinds)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        pairs = zip(values[: len(kinds)], kinds, strict=True)
        rows = zip(*(split(context, builder, *pair, kind) for pair in pairs), strict=True)
        return join(builder, [build_row(builder, kind, *row) for row in rows])

    return kind.of(dtype or kind.dtype), build


def _instruction(signed: str, unsigned: str, floating: str) -> RowBuilder:
    def build_row(builder: Any, kind: VectorType, *operands: Any) -> Any:
        name = floating if kind.is_float else signed if kind.is_signed else unsigned
        if not name:
            raise TypeError(f"{kind} has no {signed or floating}")
        if name.startswith("llvm."):
            return call(builder, f"{name}.{kind.suffix}", kind.register, *operands)
        return getattr(builder, name)(*operands)

    return build_row


def _comparison(symbol: str) -> RowBuilder:
    def build_row(builder: Any, kind: VectorType, first: Any, second: Any) -> Any:
        integer = builder.icmp_signed if kind.is_signed else builder.icmp_unsigned
        return (builder.fcmp_ordered if kind.is_float else integer)(symbol, first, second)

    return build_row


def _extreme(symbol: str, name: str) -> RowBuilder:
    def build_row(builder: Any, kind: VectorType, first: Any, second: Any) -> Any:
        if kind.is_float:
            # One instruction on x86, which LLVM's NaN-aware minimum is not.
            return builder.select(builder.fcmp_ordered(symbol, first, second), first, second)
        return _instruction(f"llvm.s{name}", f"llvm.u{name}", "")(builder, kind, first, second)

    return build_row


def _absolute(builder: Any, kind: VectorType, value: Any) -> Any:
    poison_on_overflow = () if kind.is_float else (ir.IntType(1)(0),)
    return _instruction("llvm.abs", "", "llvm.fabs")(builder, kind, value, *poison_on_overflow)


def _negative(builder: Any, kind: VectorType, value: Any) -> Any:
    return builder.fneg(value) if kind.is_float else builder.sub(kind.register(None), value)


def _inverted(builder: Any, kind: VectorType, value: Any) -> Any:
    return builder.xor(value, kind.register([-1] * kind.lanes))


def _define(function: Any, arity: int, build_row: RowBuilder, dtype: Any = None) -> None:
    def result(*kinds: Any) -> Any:
        if any(isinstance(kind, VectorType) for kind in kinds):
            return _each_row(build_row, *kinds, dtype=dtype)[0]
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _each_row(build_row, *signature.args)[1](context, builder, values)

    if arity == 1:
        type_callable(function)(lambda _: lambda value: result(value))
        lower_builtin(function, VectorType)(lower)
        return
    type_callable(function)(lambda _: lambda first, second: result(first, second))
    lower_builtin(function, VectorType, VectorType)(lower)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(function, VectorType, scalar)(lower)
        lower_builtin(function, scalar, VectorType)(lower)


for _name, _row_builder in {
    "add": _instruction("add", "add", "fadd"),
    "sub": _instruction("sub", "sub", "fsub"),
    "mul": _instruction("mul", "mul", "fmul"),
    "truediv": _instruction("", "", "fdiv"),
    "and": _instruction("and_", "and_", ""),
    "or": _instruction("or_", "or_", ""),
    "xor": _instruction("xor", "xor", ""),
    "lshift": _instruction("shl", "shl", ""),
    "rshift": _instruction("ashr", "lshr", ""),
}.items():
    _define(getattr(operator, f"__{_name}__"), 2, _row_builder)
    _define(getattr(operator, f"__i{_name}__"), 2, _row_builder)
for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol), types.boolean)
_define(operator.neg, 1, _negative)
_define(operator.invert, 1, _inverted)
_define(abs, 1, _absolute)


@operation
def minimum(first: Any, second: Any) -> Plan:
    return _each_row(_extreme("<", "min"), first, second)


@operation
def maximum(first: Any, second: Any) -> Plan:
    return _each_row(_extreme(">", "max"), first, second)


@operation
def least_of_rows(value: Any, like: Any = None) -> Plan:
    """The least of all rows; or of each run of neighbours, leaving as many rows as ``like`` has."""
    kind = value.with_rows(like.rows if like else 1)

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        rows = split(context, builder, values[0], value, value)
        while len(rows) > kind.rows:
            pairs = zip(rows[0::2], rows[1::2], strict=True)
            rows = [_extreme("<", "min")(builder, kind, *pair) for pair in pairs]
        return join(builder, rows)

    return kind, build


@operation
def add_saturating(first: Any, second: Any) -> Plan:
    return _each_row(_instruction("llvm.sadd.sat", "llvm.uadd.sat", ""), first, second)


@operation
def subtract_saturating(first: Any, second: Any) -> Plan:
    return _each_row(_instruction("llvm.ssub.sat", "llvm.usub.sat", ""), first, second)


@operation
def multiply_high(first: Any, second: Any) -> Plan:
    """The upper half of the double-width product of signed integers."""

    def build_row(builder: Any, kind: VectorType, *factors: Any) -> Any:
        double = ir.VectorType(ir.IntType(2 * kind.bits), kind.lanes)
        product = builder.mul(*(builder.sext(factor, double) for factor in factors))
        return builder.trunc(builder.lshr(product, double([kind.bits] * kind.lanes)), kind.register)

    return _each_row(build_row, first, second)


@operation
def flip_sign(value: Any, by: Any) -> Plan:
    """Signed integers, negated where ``by`` is below 0."""

    def build_row(builder: Any, kind: VectorType, value: Any, by: Any) -> Any:
        if kind.bits * kind.lanes == 256 and kind.bits in _SIGNS and target_has("avx2"):
            # LLVM does not find this instruction by itself.
            nonzero = builder.or_(by, kind.register([1] * kind.lanes))
            return call(builder, _SIGNS[kind.bits], kind.register, value, nonzero)
        negative = builder.icmp_signed("<", by, kind.register(None))
        return builder.select(negative, _negative(builder, kind, value), value)

    return _each_row(build_row, value, by)


@operation
def rotate_left(value: Any, bits: Any) -> Plan:
    funnel = _instruction("llvm.fshl", "llvm.fshl", "")
    return _each_row(lambda builder, kind, x, by: funnel(builder, kind, x, x, by), value, bits)


@operation
def sqrt(value: Any) -> Plan:
    return _each_row(_instruction("", "", "llvm.sqrt"), value)


@operation
def round_half_even(value: Any) -> Plan:
    return _each_row(_instruction("", "", "llvm.rint"), value)


@operation
def where(mask: Any, chosen: Any, other: Any) -> Plan:
    """``chosen`` where the mask is set, else ``other``. One of the two may be a scalar."""
    kind = common_type(chosen, other)
    kind = common_type(kind, mask.of(kind.dtype))

    def build(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        pairs = zip(values, (mask, chosen, other), strict=True)
        rows = zip(*(split(context, builder, *pair, kind) for pair in pairs), strict=True)
        return join(builder, [builder.select(*row) for row in rows])

    return kind, build


@operation
def convert(value: Any, like: Any) -> Plan:
    """Cast each lane to a NumPy scalar type, or to the dtype of a vector or an array."""
    target = value.of(like.dtype)
    return _each_row(lambda b, kind, x: converted(b, x, kind, target), value, dtype=like.dtype)


@operation
def widen(value: Any) -> Plan:
    """Signed integers of twice the width, or of 64 bits."""
    target = value.of(types.Integer.from_bitwidth(min(64, 2 * value.bits)))
    return _each_row(lambda b, kind, x: converted(b, x, kind, target), value, dtype=target.dtype)


@operation
def bitcast(value: Any, like: Any) -> Plan:
    """The same bits as another type. A wider lane takes its lowest bits from the first lane."""
    kind = VectorType(like.dtype, value.lanes * value.bits // like.dtype.bitwidth, value.rows)
    return kind, _each_row(lambda builder, _, x: builder.bitcast(x, kind.register), value)[1]
