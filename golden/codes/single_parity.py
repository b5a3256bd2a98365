"""Single-parity codes in series, with an interleaver between each two."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, as_bits
from ...numerics.errors import InputError, require_range
from ..trellises import ParityConstraint
from ..trellises.partial_response import MAX_MEMORY
from .interleavers import Interleaver


def add_parity(bits: ArrayLike, block_length: int, *, odd: bool) -> Bits:
    """End every ``block_length`` − 1 bits with one that makes their number of ones odd, or even.

    >>> add_parity([[0, 0, 0, 0, 1, 0]], 4, odd=True).tolist()
    [[0, 0, 0, 1, 0, 1, 0, 0]]
    """
    data = as_bits("bits", bits)
    count = whole_blocks(data.shape[1], block_length - 1)
    blocks = np.full((len(data), count, block_length), odd, np.uint8)
    for place in range(block_length - 1):
        blocks[:, :, place] = data[:, place :: block_length - 1]
        blocks[:, :, -1] ^= blocks[:, :, place]
    return blocks.reshape(len(data), count * block_length)


def whole_blocks(bits: int, length: int) -> int:
    if length < 1 or bits % length:
        raise InputError(f"{bits} bits are no whole number of blocks of {length}")
    return bits // length


@dataclass(frozen=True, kw_only=True)
class ParityChain:
    """One code more than there are ``interleavers``, the outermost first.

    The outermost of several codes is even, and the others are odd. The innermost, which the
    detector can enforce, limits runs of zeros to 2·(block_length − 1); and runs of ones too, if the
    length is even.
    """

    user_bits: int
    block_length: int = 4
    interleavers: tuple[Interleaver, ...] = ()

    def __post_init__(self) -> None:
        require_range("a parity block's length", self.block_length, 2, MAX_MEMORY + 1)
        for stage, interleaver in enumerate(self.interleavers):
            if len(interleaver) != (length := self.bits_after(stage)):
                raise InputError(
                    f"interleaver {stage + 1} has length {len(interleaver)}; it must be {length}"
                )

    @property
    def codes(self) -> int:
        return len(self.interleavers) + 1

    @property
    def written_bits(self) -> int:
        return self.bits_after(self.codes - 1)

    @property
    def constraint(self) -> ParityConstraint:
        """The innermost code."""
        return ParityConstraint(length=self.block_length, odd=True)

    def is_odd(self, stage: int) -> bool:
        return stage > 0 or not self.interleavers

    def bits_after(self, stage: int) -> int:
        bits = self.user_bits
        for _ in range(stage + 1):
            bits += whole_blocks(bits, self.block_length - 1)
        return bits

    def encode(self, user: ArrayLike) -> Bits:
        bits = as_bits("user bits", user, self.user_bits)
        for stage in range(self.codes):
            if stage:
                bits = self.interleavers[stage - 1].interleave(bits)
            bits = add_parity(bits, self.block_length, odd=self.is_odd(stage))
        return bits
