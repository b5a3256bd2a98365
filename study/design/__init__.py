"""The design file: reading it, completing it with defaults, overriding and writing it."""

from .design import Design, build_code
from .loading import design_from_dict, load_design

__all__ = ["Design", "build_code", "design_from_dict", "load_design"]
