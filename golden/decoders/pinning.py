"""Bit pinning and trellis pruning, after Han and Ryan: known bits inside known trapping sets.

A pinned bit is written, but is always 0. The decoder knows that, so no set that holds one can
trap it. With pruning the detector knows it too, which also helps the bits beside it.
"""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import require_range
from ..codes import ParityCheck
from ..codes.user_positions import shorten
from ..tables import LLR_LIMIT


def choose_pins(code: ParityCheck, sets: Sequence[ArrayLike], most: int) -> Integers:
    """Up to so many bits, each taken from most of the sets that have none yet.

    >>> choose_pins(ParityCheck.from_dense([[1] * 6]), [[0, 1], [1, 2], [4, 5]], 9).tolist()
    [1, 4]
    """
    members = [np.unique(bits) for bits in sets]
    bits = np.concatenate([np.zeros(0, np.int64), *members])
    for extreme in (bits.min(initial=0), bits.max(initial=0)):
        require_range("a bit of a trapping set", int(extreme), 0, code.n - 1)
    owners = np.repeat(np.arange(len(members)), [len(each) for each in members])
    pins: list[int] = []
    known: ArrayLike = code.shortened
    while len(pins) < most:
        unbroken = ~np.isin(owners, owners[np.isin(bits, known)])
        bits, owners = bits[unbroken], owners[unbroken]
        counts = np.bincount(bits, minlength=code.n)
        counts[code.punctured] = 0
        if not counts.any():
            break
        known = int(counts.argmax())
        pins.append(known)
    return np.sort(np.array(pins, np.int64))


class Pinning:
    """``pinned_code`` is the one to encode and decode with; ``code`` says what is written."""

    def __init__(self, code: ParityCheck, pins: ArrayLike) -> None:
        # A page has no place for shortened bits, but pinned ones are written all the same.
        plain = ParityCheck(**{key.name: getattr(code, key.name) for key in fields(ParityCheck)})
        self.code, self.pinned_code = code, shorten(plain, pins)
        #: For each written bit.
        self.is_pinned = np.isin(np.arange(code.n), pins)[code.written]

    def unpinned(self, llr: Floats) -> Floats:
        """From the LLRs of all written bits, those that a decoder of ``pinned_code`` takes."""
        return self.code.spread(llr, 0)[:, self.pinned_code.written]

    def priors(self, others: Floats, *, pruning: bool) -> Floats:
        """A certain prior bars each branch on which a pinned bit is 1."""
        return np.where(self.is_pinned, LLR_LIMIT * pruning, others)
