"""The bit-true blocks as vector kernels. Each gives exactly what its plain namesake gives.

Lanes are as narrow as the formats allow. A kernel is compiled at its first use, and cached.
"""

from .adc import adc
from .bcjr import bcjr
from .channel import read_channel
from .defects import find_defects
from .fir import fir
from .ldpc import decode_ldpc
from .sova import sova, viterbi
from .turbo import receive

__all__ = [
    "adc",
    "bcjr",
    "decode_ldpc",
    "find_defects",
    "fir",
    "read_channel",
    "receive",
    "sova",
    "viterbi",
]
