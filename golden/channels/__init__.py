"""Channels: from written bits to noisy samples."""

from ..parameters import Filter
from .linear import Channel, partial_response
from .perpendicular import perpendicular

__all__ = ["Channel", "Filter", "partial_response", "perpendicular"]
