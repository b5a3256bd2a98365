"""Number formats. These describe words; the arithmetic on them is in ``arithmetic``."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..numerics.errors import InputError, require_range

Rounding = Literal["floor", "half-up", "half-even", "toward-zero"]
Overflow = Literal["saturate", "wrap"]

MAX_WIDTH = 24


@dataclass(frozen=True)
class Format:
    """A word of ``width`` bits that stands for its integer value times 2^-frac_bits.

    >>> llr = Format.parse("s8/2")
    >>> llr.min, llr.max, llr.step, str(llr)
    (-128, 127, 0.25, 's8/2')
    """

    width: int
    frac_bits: int
    signed: bool = True

    def __post_init__(self) -> None:
        require_range(f"the width of {self}", self.width, 1 + self.signed, MAX_WIDTH)
        require_range(f"the fractional part of {self}", self.frac_bits, -8, MAX_WIDTH)

    @classmethod
    def parse(cls, text: str) -> "Format":
        """Read ``s8/2``, ``u7/2`` or fxpmath's ``fxp-s8/2``."""
        match = re.fullmatch(r"(?:fxp-)?([su])([0-9]{1,4})/(-?[0-9]{1,4})", text.strip().lower())
        if not match:
            raise InputError(
                f"{text!r} is no number format; write s (signed) or u (unsigned), the bits in "
                "all, a slash and the fractional bits, as in 's8/2'"
            )
        return cls(int(match[2]), int(match[3]), match[1] == "s")

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.width}/{self.frac_bits}"

    @property
    def max(self) -> int:
        """The largest word."""
        return (1 << (self.width - self.signed)) - 1

    @property
    def min(self) -> int:
        """The smallest word. LLRs stop one short of it, at ``-max``."""
        return -self.max - 1 if self.signed else 0

    @property
    def step(self) -> float:
        """The value of one least significant bit."""
        return 2.0**-self.frac_bits

    @property
    def dtype(self) -> np.dtype[np.signedinteger[Any]]:
        """The narrowest signed NumPy type that holds every word."""
        return narrowest_dtype(self.max)


def narrowest_dtype(magnitude: int, *, at_least_bits: int = 8) -> np.dtype[np.signedinteger[Any]]:
    """The narrowest signed NumPy type that holds ±magnitude."""
    for bits in (8, 16, 32, 64):
        if bits >= at_least_bits and magnitude < 1 << (bits - 1):
            return np.dtype(f"int{bits}")
    raise InputError("these formats need words of more than 64 bits; use fewer fractional bits")
