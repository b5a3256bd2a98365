"""A design's cores: verifying, generating and synthesizing them."""

from .cores import build_core, core_names
from .generation import generate, synthesize
from .verification import replay, verify

__all__ = [
    "build_core",
    "core_names",
    "generate",
    "replay",
    "synthesize",
    "verify",
]
