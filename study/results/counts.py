"""What is counted over a set of sectors."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

BURST_GUARD = 8
"""This many correct bits in a row end an error burst."""

LONGEST_EXACT_BURST = 64
"""Longer bursts are counted under the next power of two."""


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Raw counts, which add up over disjoint sectors. Times play no part in comparisons.

    ``iterations`` maps decoder iterations to sectors, and ``bursts`` maps the length of a burst
    of user-bit errors to its number. The squares are of each sector's number of bit errors.
    ``clocked_samples`` took a core ``clock_cycles``. Those two depend on ``[hardware]``, and so are
    not stored.
    """

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    raw_bit_errors: int = 0
    undetected_errors: int = 0
    bit_error_squares: int = 0
    raw_bit_error_squares: int = 0
    iterations: Mapping[int, int] = field(default_factory=dict)
    bursts: Mapping[int, int] = field(default_factory=dict)
    seconds: float = field(default=0.0, compare=False)
    cpu_seconds: float = field(default=0.0, compare=False)
    clocked_samples: float = field(default=0.0, compare=False, repr=False)
    clock_cycles: float = field(default=0.0, compare=False, repr=False)

    def __add__(self, other: "Counts") -> "Counts":
        total: dict[str, Any] = {}
        for name in _FIELDS:
            ours, theirs = getattr(self, name), getattr(other, name)
            if isinstance(ours, Mapping):
                total[name] = dict(sorted((Counter(ours) + Counter(theirs)).items()))
            else:
                total[name] = ours + theirs
        return Counts(**total)


_FIELDS = [entry.name for entry in fields(Counts)]
