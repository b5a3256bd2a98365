"""A parity bit in every block of written bits, as branches that a detector may not take."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...numerics.errors import InputError, require_range
from .partial_response import MAX_MEMORY, partial_response_trellis
from .trellis import Trellis


@dataclass(frozen=True, kw_only=True)
class ParityConstraint:
    """A sector is whole blocks of ``length`` bits, each with an odd or an even number of ones.

    A block is checked on the branch that writes its last bit, so the trellis must remember the
    others: a shorter target is padded with zeros.
    """

    length: int
    odd: bool = True

    def __post_init__(self) -> None:
        require_range("a parity block's length", self.length, 2, MAX_MEMORY + 1)

    def violations(self, memory: int) -> NDArray[np.bool_]:
        """For each branch of the target's trellis, whether it ends a block of the wrong parity."""
        if memory < self.length - 1:
            raise InputError(
                f"parity blocks of {self.length} bits need a target of as many taps, not "
                f"{memory + 1}; pad it with zeros"
            )
        return np.bitwise_count(np.arange(2 << memory) % (1 << self.length)) % 2 != self.odd

    def checked_steps(self, memory: int, bits: int) -> NDArray[np.bool_]:
        """For each step of a sector, whether a block ends there. None does in the tail."""
        if bits % self.length:
            raise InputError(
                f"a sector of {bits} bits is no whole number of parity blocks of {self.length}"
            )
        step = np.arange(bits + memory)
        return (step % self.length == self.length - 1) & (step < bits)

    def trellis(self, memory: int, bits: int) -> Trellis:
        """The target's trellis for a sector of ``bits`` bits and its tail."""
        barred = self.checked_steps(memory, bits)[:, None] & self.violations(memory)
        return replace(partial_response_trellis(memory), barred=barred)
