from .channel.receiver import ReadChannel as ReadChannel
from .detectors.bcjr import BcjrDetector as BcjrDetector
from .detectors.sova import SovaDetector as SovaDetector
from .encoders.qc import QcEncoder as QcEncoder
from .fir import FirEqualizer as FirEqualizer
from .ldpc.decoder import LdpcDecoder as LdpcDecoder
from .sector.writer import SectorWriter as SectorWriter
from .verilog.export import to_verilog as to_verilog
