"""The floating-point model. Channels, equalizers, detectors, codes and decoders are subpackages."""

from ..numerics.errors import InputError
from ..numerics.random import SectorStreams
from .parameters import BcjrParameters, LdpcParameters, SovaParameters
from .receivers.turbo import turbo_equalize
from .results import Decoded, Received

__all__ = [
    "BcjrParameters",
    "Decoded",
    "InputError",
    "LdpcParameters",
    "Received",
    "SectorStreams",
    "SovaParameters",
    "turbo_equalize",
]
