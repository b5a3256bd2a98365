"""The bit-true model. The blocks here are plain integer code: the hardware's specification.

``readchan.fixed.kernels`` has the same functions, with the same results, compiled for speed.
"""

from ..golden.codes.sector.payload import Payload
from ..golden.codes.sector.placement import Placement
from .adc import adc
from .arithmetic import from_fxp, quantize, saturate, shift_right, to_float, to_fxp, wrap
from .bcjr import bcjr
from .channel import read_channel
from .defects import find_defects
from .fir import fir
from .formats import Format
from .ldpc import decode_ldpc
from .parameters import (
    BcjrParameters,
    ChannelParameters,
    FinderParameters,
    FirParameters,
    LdpcParameters,
    ReceiverParameters,
    SovaParameters,
    Taps,
    WriterParameters,
)
from .sova import sova, viterbi
from .trace import TraceRecord
from .turbo import receive

__all__ = [
    "BcjrParameters",
    "ChannelParameters",
    "FinderParameters",
    "FirParameters",
    "Format",
    "LdpcParameters",
    "Payload",
    "Placement",
    "ReceiverParameters",
    "SovaParameters",
    "Taps",
    "TraceRecord",
    "WriterParameters",
    "adc",
    "bcjr",
    "decode_ldpc",
    "find_defects",
    "fir",
    "from_fxp",
    "quantize",
    "read_channel",
    "receive",
    "saturate",
    "shift_right",
    "sova",
    "to_float",
    "to_fxp",
    "viterbi",
    "wrap",
]
