"""The cores, as Amaranth components. Each equals its block in ``readchan.fixed``, bit for bit."""

from .channel.receiver import ReadChannel
from .detectors.bcjr import BcjrDetector
from .detectors.sova import SovaDetector
from .encoders.qc import QcEncoder
from .fir import FirEqualizer
from .ldpc.decoder import LdpcDecoder
from .sector.writer import SectorWriter
from .verilog.export import to_verilog

__all__ = [
    "BcjrDetector",
    "FirEqualizer",
    "LdpcDecoder",
    "QcEncoder",
    "ReadChannel",
    "SectorWriter",
    "SovaDetector",
    "to_verilog",
]
