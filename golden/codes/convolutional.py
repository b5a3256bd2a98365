"""Recursive systematic convolutional codes, punctured, alone or two in parallel."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, Integers, as_bits
from ...numerics.errors import InputError, require_range
from ..trellises import Trellis, partial_response_trellis, precode
from ..trellises.precoder import powers_of
from .interleavers import Interleaver

MAX_CODE_MEMORY = 6
MAX_USER_BITS = 1 << 17


@dataclass(frozen=True, kw_only=True)
class ConvolutionalCode:
    """The rate-1/2 code (1, feedforward/feedback). Bit i of a polynomial is the factor of D^i.

    >>> code = ConvolutionalCode(feedback=0b111, feedforward=0b101)
    >>> [part.tolist() for part in code.encode([[1, 0, 0]])]
    [[[1, 0, 0, 1, 0]], [[1, 1, 1, 1, 0]]]
    """

    feedback: int
    feedforward: int

    def __post_init__(self) -> None:
        polynomials = (self.feedback, self.feedforward)
        if self.feedback == self.feedforward or any(p < 0 or p % 2 == 0 for p in polynomials):
            raise InputError("feedback and feedforward must differ, and both have the term 1")
        require_range("the code's memory (its highest power of D)", self.memory, 1, MAX_CODE_MEMORY)

    @property
    def memory(self) -> int:
        return max(self.feedback, self.feedforward).bit_length() - 1

    @cached_property
    def trellis(self) -> Trellis:
        """The encoder's register. A branch's outputs are its input and its parity bit, as ±1."""
        register = partial_response_trellis(self.memory, self.feedback)
        parity = partial_response_trellis(self.memory, self.feedforward).symbol
        return replace(register, outputs=1.0 - 2.0 * np.stack([register.symbol, parity], axis=1))

    def encode(self, bits: ArrayLike, *, terminated: bool = True) -> tuple[Bits, Bits]:
        """Systematic and parity bits. Termination adds the ``memory`` steps back to state 0."""
        register = np.pad(precode(bits, self.feedback), ((0, 0), (0, self.memory * terminated)))
        return _times(register, self.feedback), _times(register, self.feedforward)


def _times(bits: Bits, polynomial: int) -> Bits:
    product = bits.copy()
    for delay in powers_of(polynomial)[1:]:
        product[:, delay:] ^= bits[:, :-delay]
    return product


class Layout(NamedTuple):
    """Where in the written word each step's systematic bit lies, and each encoder's parity bits."""

    systematic: Integers
    parity: tuple[Integers, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ConcatenatedCode:
    """An outer code of rate k/(k + 1), less its tail, for a precoded channel as the inner code.

    The first encoder is terminated. With ``between``, a second one encodes its systematic bits in
    that order, and is not. Each keeps the second of every k parity bits; or of every 2k, if there
    are two. All bits are put in the order of their steps, and then through ``interleaver``.
    """

    constituent: ConvolutionalCode
    user_bits: int
    k: int
    between: Interleaver | None = None
    interleaver: Interleaver | None = None

    def __post_init__(self) -> None:
        require_range("user_bits", self.user_bits, 1, MAX_USER_BITS)
        require_range("k, in the rate k/(k+1),", self.k, 1, self.user_bits)
        for name, length in (("between", self.steps), ("interleaver", self.n)):
            if (given := getattr(self, name)) and len(given) != length:
                raise InputError(f"{name} permutes {len(given)} bits; this code needs {length}")

    @property
    def steps(self) -> int:
        return self.user_bits + self.constituent.memory

    @property
    def encoders(self) -> int:
        return 2 if self.between else 1

    @cached_property
    def kept(self) -> Integers:
        """The steps whose parity bits are written."""
        period = self.k * self.encoders
        return np.arange(1 % period, self.steps, period)

    @property
    def n(self) -> int:
        return self.steps + self.encoders * len(self.kept)

    @cached_property
    def layout(self) -> Layout:
        steps = np.concatenate([np.arange(self.steps), *[self.kept] * self.encoders])
        place = np.argsort(np.argsort(steps, kind="stable"))
        if self.interleaver:
            place = self.interleaver.inverse[place]
        return Layout(place[: self.steps], tuple(place[self.steps :].reshape(self.encoders, -1)))

    def encode(self, user: ArrayLike) -> Bits:
        """The words to write, shaped (sectors, n)."""
        systematic, parity = self.constituent.encode(as_bits("user bits", user, self.user_bits))
        parts = [systematic, parity[:, self.kept]]
        if self.between:
            second = self.constituent.encode(self.between.interleave(systematic), terminated=False)
            parts.append(second[1][:, self.kept])
        return np.take(np.hstack(parts), self.sources, axis=1)

    def extract(self, codeword: ArrayLike) -> Bits:
        words = as_bits("codewords", codeword, self.n)
        return np.take(words, self.layout.systematic[: self.user_bits], axis=1)

    @cached_property
    def sources(self) -> Integers:
        """Each written bit's place among the systematic bits and then the parity bits."""
        return np.argsort(np.concatenate([self.layout.systematic, *self.layout.parity]))
