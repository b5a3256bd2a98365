"""Belief-propagation decoders for binary LDPC codes."""

from ..kernels.erasures import eliminate, peel
from ..kernels.ldpc import decode_ldpc

__all__ = ["decode_ldpc", "eliminate", "peel"]
