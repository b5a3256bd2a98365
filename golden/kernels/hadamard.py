"""The Fourier transform over XOR."""

from ...numerics.arrays import Floats
from ...numerics.jit import inline
from ...numerics.vector import load, store


@inline
def hadamard(rows: Floats, size: int) -> None:
    """The Walsh–Hadamard transform of a lane array, in place. Twice gives ``size`` times the input.

    Two stages at a time halve the trips to memory.
    """
    stride = 1
    while 4 * stride <= size:
        for quad in range(size // 4):
            at = 4 * quad - 3 * (quad & stride - 1)
            a, b = load(rows, at), load(rows, at + stride)
            c, d = load(rows, at + 2 * stride), load(rows, at + 3 * stride)
            a, b, c, d = a + b, a - b, c + d, c - d
            store(rows, at, a + c)
            store(rows, at + stride, b + d)
            store(rows, at + 2 * stride, a - c)
            store(rows, at + 3 * stride, b - d)
        stride *= 4
    if stride < size:
        for at in range(stride):
            a, b = load(rows, at), load(rows, at + stride)
            store(rows, at, a + b)
            store(rows, at + stride, a - b)
