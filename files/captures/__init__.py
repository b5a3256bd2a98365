"""Files of samples, LLRs or bits, read and written in pieces so that their size does not matter."""

from .reading import open_capture, read_bits
from .table import Capture

__all__ = ["Capture", "open_capture", "read_bits"]
