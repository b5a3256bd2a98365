"""What fixes each block's output, bit for bit. The models and the RTL are both built from these.

Coefficients are integer words of the format named beside them.
"""

from .channel import ChannelParameters, EmulatorParameters, Taps
from .decoder import LdpcParameters
from .defects import FinderParameters
from .detector import (
    MAX_DETECTOR_MEMORY,
    MAX_PREDICTING_MEMORY,
    BcjrParameters,
    DetectorParameters,
    PredictorWords,
    SovaParameters,
)
from .fir import FirParameters
from .receiver import ReceiverParameters, WriterParameters
from .words import SCALE_FORMAT

__all__ = [
    "MAX_DETECTOR_MEMORY",
    "MAX_PREDICTING_MEMORY",
    "SCALE_FORMAT",
    "BcjrParameters",
    "ChannelParameters",
    "DetectorParameters",
    "EmulatorParameters",
    "FinderParameters",
    "FirParameters",
    "LdpcParameters",
    "PredictorWords",
    "ReceiverParameters",
    "SovaParameters",
    "Taps",
    "WriterParameters",
]
