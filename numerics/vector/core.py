"""The vector type, and what its operations are built from."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

from ..jit import VECTOR_BYTES, inlined_into_kernels

inlined_into_kernels(__name__)

_CACHE_LINE = 64

#: Vectors exist only inside compiled code, where numba checks their types.
Vector: TypeAlias = Any

#: The result's type, and a function of (context, builder, argument values) that builds it.
Plan: TypeAlias = tuple[Any, Callable[[Any, Any, Sequence[Any]], Any]]


class VectorType(types.Type):
    """``rows`` registers of ``lanes`` numbers each. A mask has the dtype ``boolean``."""

    def __init__(self, dtype: Any, lanes: int, rows: int = 1) -> None:
        self.dtype, self.lanes, self.rows = dtype, lanes, rows
        super().__init__(f"Vector({dtype}, {lanes}, {rows})")

    def of(self, dtype: Any) -> "VectorType":
        return VectorType(dtype, self.lanes, self.rows)

    def with_rows(self, rows: int) -> "VectorType":
        return VectorType(self.dtype, self.lanes, rows)

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    @property
    def is_signed(self) -> bool:
        return bool(getattr(self.dtype, "signed", False))

    @property
    def bits(self) -> int:
        return int(getattr(self.dtype, "bitwidth", 1))

    @property
    def register(self) -> Any:
        """The LLVM type of one row."""
        floats = {32: ir.FloatType(), 64: ir.DoubleType()}
        element = floats[self.bits] if self.is_float else ir.IntType(self.bits)
        return ir.VectorType(element, self.lanes)

    @property
    def suffix(self) -> str:
        """How LLVM's intrinsics name one row's type."""
        return f"v{self.lanes}{'f' if self.is_float else 'i'}{self.bits}"


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.register, kind.rows))


register_model(VectorType)(_VectorModel)


def operation(planner: Callable[..., Plan]) -> Callable[..., Any]:
    """Turn a function from argument types to a plan into an operation that kernels can call."""
    inlined_into_kernels(planner.__module__)

    def typer(_context: Any, *kinds: Any) -> Any:
        result, build = planner(*kinds)

        def generate(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
            built = build(context, builder, cgutils.unpack_tuple(builder, packed[0]))
            return context.get_dummy_value() if result is types.none else built

        return result(types.StarArgTuple.from_types(kinds)), generate

    typer.__name__, typer.__doc__ = planner.__name__, planner.__doc__
    typer.__module__ = planner.__module__
    defined: Callable[..., Any] = intrinsic(typer)
    return defined


def full_width(dtype: Any) -> VectorType:
    return VectorType(dtype, 8 * VECTOR_BYTES // dtype.bitwidth)


def common_type(*kinds: Any) -> VectorType:
    """The type that operands meet in. Scalars and single rows are repeated to fit."""
    vectors = [kind for kind in kinds if isinstance(kind, VectorType)]
    widest = max(vectors, key=lambda kind: kind.rows)
    if any(kind not in (widest, widest.with_rows(1)) for kind in vectors):
        raise TypeError(f"vectors do not match: {vectors}")
    return widest


def split(context: Any, builder: Any, value: Any, kind: Any, target: VectorType) -> list[Any]:
    """An operand's registers, one for each row of the target."""
    if isinstance(kind, VectorType):
        return [builder.extract_value(value, row % kind.rows) for row in range(target.rows)]
    scalar = context.cast(builder, value, kind, target.dtype)
    first = builder.insert_element(target.register(ir.Undefined), scalar, ir.IntType(32)(0))
    return [shuffle(builder, first, first, [0] * target.lanes)] * target.rows


def join(builder: Any, registers: Sequence[Any]) -> Any:
    return cgutils.pack_array(builder, registers)


def shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def converted(builder: Any, register: Any, source: VectorType, target: VectorType) -> Any:
    """As C casts do: integers wrap, and floats lose their fraction."""
    if source.is_float and target.is_float:
        method = "fpext" if target.bits > source.bits else "fptrunc"
    elif source.is_float:
        method = "fptosi" if target.is_signed else "fptoui"
    elif target.is_float:
        method = "sitofp" if source.is_signed else "uitofp"
    elif target.bits > source.bits:
        method = "sext" if source.is_signed else "zext"
    else:
        method = "trunc"
    return getattr(builder, method)(register, target.register)


def lanes_of(dtype: DTypeLike) -> int:
    """How many numbers of this type fill a vector."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def aligned_empty(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An array that starts on a cache line. Alignment affects only speed."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % _CACHE_LINE
    return np.ndarray(shape, dtype, raw, start)


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array


# Having freed a block this large, glibc keeps smaller ones for reuse. Otherwise each batch's
# arrays come fresh from the system, and their page faults cost as much as a kernel.
np.empty(31 << 20, np.uint8)
