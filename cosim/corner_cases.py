"""Inputs that a noisy channel seldom gives, but that show faults in saturation and tie-breaks."""

import numpy as np

from ..fixed.formats import Format
from ..hdl.shared.ports import Field
from ..numerics.arrays import Integers

KINDS = (
    "random words",
    "ties",
    "full scale",
    "small words",
    "all zero",
    "most negative",
    "most positive",
)


def corner_words(
    word: Field | Format, kind: str, length: int, generator: np.random.Generator
) -> Integers:
    """One sector of a kind in ``KINDS``."""
    low, high = (
        (-(1 << word.width - 1), (1 << word.width - 1) - 1)
        if word.signed
        else (0, (1 << word.width) - 1)
    )
    anything = generator.integers(low, high + 1, length)
    return {
        "random words": anything,
        "ties": np.clip(anything % 3 - 1, low, high),
        "full scale": np.where(anything % 2, low, high),
        "small words": anything // 4,
        "all zero": 0 * anything,
        "most negative": np.full(length, low),
        "most positive": np.full(length, high),
    }[kind]
