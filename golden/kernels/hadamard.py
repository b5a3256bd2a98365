"""The Fourier transform over XOR, in two passes that each keep their rows in registers.

The first pass is ``butterflies`` on each run of ``near`` neighbouring values. The second is the
same on each set of ``far`` values that lie ``near`` apart. Twice gives q times the input.
"""

from ...numerics.arrays import Floats
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector, butterflies, load_rows, take
from .lanes import splat


def transform_shape(bits: int) -> Constant:
    """For GF(2^bits)."""
    far = 1 << (bits + 1) // 2
    near = (1 << bits) // far
    return Constant(size=1 << bits, near=near, far=far, near_rows=(0,) * near, far_rows=(0,) * far)


@inline
def near_rows(field: Constant, value: float) -> Vector:
    return take(splat(value), field.near_rows)


@inline
def far_rows(field: Constant, value: float) -> Vector:
    return take(splat(value), field.far_rows)


@inline
def second_pass(field: Constant, rows: Floats, first: int) -> Vector:
    """The transform's values first, first + near, and so on."""
    return butterflies(load_rows(far_rows(field, 0.0), rows, first, field.near))
