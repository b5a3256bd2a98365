"""Viterbi, SOVA and BCJR detectors, for a partial-response target or for any trellis.

The modules of those names are the plain models. The functions of those names are their kernels.
"""

# Imported later, a module would take the place of the function that has its name.
from . import bcjr as _bcjr  # noqa: F401
from . import sova as _sova  # noqa: F401

# isort: split
from ..kernels.bcjr import bcjr, trellis_bcjr
from ..kernels.branch_metrics import euclidean_metrics, given_metrics
from ..kernels.sova import sova, trellis_sova, trellis_viterbi, viterbi
from .pages.gbp import GbpParameters, decode_gbp

__all__ = [
    "GbpParameters",
    "bcjr",
    "decode_gbp",
    "euclidean_metrics",
    "given_metrics",
    "sova",
    "trellis_bcjr",
    "trellis_sova",
    "trellis_viterbi",
    "viterbi",
]
