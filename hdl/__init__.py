"""The cores, as Amaranth components. Each equals its block in ``readchan.fixed``, bit for bit."""

from .bcjr import BcjrDetector
from .encoder import QcEncoder
from .export import to_verilog
from .fir import FirEqualizer
from .ldpc import LdpcDecoder
from .sova import SovaDetector
from .turbo import ReadChannel

__all__ = [
    "BcjrDetector",
    "FirEqualizer",
    "LdpcDecoder",
    "QcEncoder",
    "ReadChannel",
    "SovaDetector",
    "to_verilog",
]
