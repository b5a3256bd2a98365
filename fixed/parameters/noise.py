"""The format and the table of the integer channel's normal numbers.

A random word has 16 bits that choose an *octave*, a sign, and 15 bits for the place in that octave.
Octave e holds the sizes that a normal number exceeds with a probability from 2^−e down to 2^−(e+1).
It is cut into equally likely *segments*, on each of which the size is a straight line.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Integers
from ..formats import Format

NORMAL = Format(16, 11)
#: In a word, from its lowest bit: the position in a segment, the segment, the sign, and the octave.
POSITION_BITS, SEGMENT_BITS, SIGN_BIT, OCTAVE_BITS = 12, 3, 15, 16
#: So many words may go into one number.
MOST_WORDS = 4
OCTAVES = MOST_WORDS * OCTAVE_BITS
#: The table's words are so many bits finer than ``NORMAL``.
GUARD_BITS = 2

#: The streams of ``SectorStreams`` whose first block starts each of a sector's generators.
DATA_SEED, JITTER_SEED, NOISE_SEED = 80, 81, 82


class Lines(NamedTuple):
    """For each segment, the size at its first position, and the rise over all positions."""

    starts: Integers
    rises: Integers


@cache
def normal_table() -> Lines:
    """Each line meets the true sizes at the Gauss–Legendre nodes, and so has no mean error."""
    from scipy.special import ndtri

    octave, segment = np.divmod(np.arange(OCTAVES << SEGMENT_BITS), 1 << SEGMENT_BITS)
    nodes = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    exceeded = np.ldexp(1 - (segment + nodes[:, None]) / (2 << SEGMENT_BITS), -octave)
    low, high = np.ldexp(-ndtri(exceeded / 2), NORMAL.frac_bits + GUARD_BITS)
    rises = np.rint((high - low) / (nodes[1] - nodes[0]))
    starts = np.rint((low + high - rises * (1 - 2.0**-POSITION_BITS)) / 2)
    return Lines(starts.astype(np.int32), rises.astype(np.int32))


#: No number is larger in size, as a word of ``NORMAL``: 9.25σ.
LARGEST_NORMAL = 37 << NORMAL.frac_bits - 2
