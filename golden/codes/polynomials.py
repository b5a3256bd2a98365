"""Polynomials over GF(2) as Python integers, in which bit i is the coefficient of x^i."""

from collections.abc import Sequence
from typing import NamedTuple


class Bezout(NamedTuple):
    """Of two polynomials a and b. The two pairs form an invertible matrix."""

    divisor: int
    #: (u, v) with u·a + v·b = the greatest common divisor.
    to_divisor: tuple[int, int]
    #: (b, a) over that divisor, which likewise give 0.
    to_zero: tuple[int, int]


def bezout(first: int, second: int) -> Bezout:
    """Euclid's extended algorithm.

    >>> bezout(0b101, 0b110)
    Bezout(divisor=3, to_divisor=(1, 1), to_zero=(2, 3))
    """
    u, v, next_u, next_v = 1, 0, 0, 1
    while second:
        while (shift := first.bit_length() - second.bit_length()) >= 0:
            first ^= second << shift
            u ^= next_u << shift
            v ^= next_v << shift
        first, u, v, second, next_u, next_v = second, next_u, next_v, first, u, v
    return Bezout(first, (u, v), (next_u, next_v))


def wrapped(polynomial: int, size: int) -> int:
    """Modulo x^size + 1, for a degree below twice the size."""
    return polynomial & (1 << size) - 1 ^ polynomial >> size


def cyclic_products(factor: int, polynomials: Sequence[int], size: int) -> list[int]:
    """Each times the factor, modulo x^size + 1. The factor's degree is at most the size."""
    factor = wrapped(factor, size)
    if not factor or not any(polynomials):
        return [0] * len(polynomials)
    if factor.bit_count() == 1:
        return [wrapped(other << factor.bit_length() - 1, size) for other in polynomials]
    multiples = [0]
    for bit in range(8):
        shifted = factor << bit
        multiples += [multiple ^ shifted for multiple in multiples]
    products = []
    for other in polynomials:
        product = 0
        for byte in other.to_bytes((other.bit_length() + 7) // 8):
            product = product << 8 ^ multiples[byte]
        products.append(wrapped(product, size))
    return products
