"""The ``readchan`` program: one thin module per command, over the functions of ``study``."""

from .entry import main

__all__ = ["main"]
