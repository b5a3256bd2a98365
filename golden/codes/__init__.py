"""Binary LDPC codes: matrices, files, constructions, cycles and the encoder."""

from ...files.matrices.writing import format_matrix
from ...numerics.parity_check import ParityCheck
from .construction import girth_six_qc
from .encoder import Encoder
from .from_file import read_matrix
from .graph import count_cycles, girth

__all__ = [
    "Encoder",
    "ParityCheck",
    "count_cycles",
    "format_matrix",
    "girth",
    "girth_six_qc",
    "read_matrix",
]
