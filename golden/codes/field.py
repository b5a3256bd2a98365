"""Arithmetic in GF(2^p). Bit i of an element is its coefficient of x^i, so adding is XOR."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Integers
from ...numerics.errors import InputError

#: For each number of bits, the smallest primitive polynomial.
PRIMITIVE_POLYNOMIALS = dict(enumerate((3, 7, 11, 19, 37, 67, 131, 285, 529, 1033, 2053, 4179), 1))


@dataclass(frozen=True)
class GaloisField:
    """The field of a primitive polynomial, whose root x is called α.

    >>> galois_field(8).multiply([2, 4, 7], 3).tolist()
    [6, 7, 2]
    """

    polynomial: int

    def __post_init__(self) -> None:
        known = self.polynomial > 0 and self.bits in PRIMITIVE_POLYNOMIALS
        if (
            not known
            or len(set(self.exp.tolist()) - {0}) != self.size - 1
            or self.polynomial % 2 == 0
        ):
            raise InputError(
                f"{self.polynomial} is no primitive polynomial of degree 1 to "
                f"{max(PRIMITIVE_POLYNOMIALS)}; write x^5 + x^2 + 1 as 0b100101, or 37"
            )

    @property
    def bits(self) -> int:
        return self.polynomial.bit_length() - 1

    @property
    def size(self) -> int:
        return 1 << self.bits

    @cached_property
    def exp(self) -> Integers:
        """α^i over two periods and then zeros, so that ``exp[log[a] + log[b]]`` is always a·b."""
        powers = [1]
        for _ in range(self.size - 2):
            doubled = powers[-1] << 1
            powers.append(doubled ^ self.polynomial if doubled & self.size else doubled)
        return np.array(powers * 2 + [0] * (2 * self.size - 1), np.int64)

    @cached_property
    def log(self) -> Integers:
        """The inverse of ``exp``. The entry for 0 points at its zeros."""
        period = self.size - 1
        table = np.full(self.size, 2 * period, np.int64)
        table[self.exp[:period]] = np.arange(period)
        return table

    def elements(self, name: str, values: ArrayLike) -> Integers:
        """Refuse anything but elements of this field."""
        array = np.asarray(values)
        if array.dtype.kind not in "iu" or not ((array >= 0) & (array < self.size)).all():
            raise InputError(f"{name} must be integers from 0 to {self.size - 1}")
        return array.astype(np.int64, copy=False)

    def multiply(self, first: ArrayLike, second: ArrayLike) -> Integers:
        logs = [self.log[self.elements("factors", factor)] for factor in (first, second)]
        return self.exp[logs[0] + logs[1]]

    def inverse(self, values: ArrayLike) -> Integers:
        elements = self.elements("values", values)
        if not elements.all():
            raise InputError("0 has no inverse")
        return self.exp[self.size - 1 - self.log[elements]]


@lru_cache(maxsize=16)
def galois_field(size: int, polynomial: int | None = None) -> GaloisField:
    """GF(size), by default from the smallest primitive polynomial."""
    bits = int(size).bit_length() - 1
    if bits not in PRIMITIVE_POLYNOMIALS or size != 1 << bits:
        raise InputError(
            f"the field size is {size}; it must be a power of two from 2 to "
            f"{1 << max(PRIMITIVE_POLYNOMIALS)}"
        )
    field = GaloisField(PRIMITIVE_POLYNOMIALS[bits] if polynomial is None else polynomial)
    if field.size != size:
        raise InputError(
            f"polynomial {polynomial} has degree {field.bits}, but GF({size}) needs degree {bits}"
        )
    return field
