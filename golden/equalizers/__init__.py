"""Linear equalizers to a partial-response target."""

from ..kernels.filters import fir
from .design import Equalizer, mmse, monic_gpr, zero_forcing
from .statistics import Statistics, channel_statistics, training_statistics

__all__ = [
    "Equalizer",
    "Statistics",
    "channel_statistics",
    "fir",
    "mmse",
    "monic_gpr",
    "training_statistics",
    "zero_forcing",
]
