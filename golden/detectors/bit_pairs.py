"""Between a bit's LLR and its two probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats

# e^x overflows a little past this.
_LARGEST_EXPONENT = 700.0


def pairs_of_llrs(llrs: ArrayLike) -> Floats:
    """P(0) and P(1) on a new last axis.

    >>> pairs_of_llrs([0.0]).tolist()
    [[0.5, 0.5]]
    """
    odds = np.exp(np.clip(llrs, -_LARGEST_EXPONENT, _LARGEST_EXPONENT, dtype=np.float64))
    one = 1 / (1 + odds)
    return np.stack([odds * one, one], axis=-1)


def llrs_of_pairs(probabilities: Floats) -> Floats:
    """The inverse of ``pairs_of_llrs``. The two need not add up to 1."""
    return np.log(probabilities[..., 0] / probabilities[..., 1])
