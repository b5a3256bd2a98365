"""Whole systems from a design file: simulation, verification and reports.

The names stand in ``__init__.pyi``. Each is imported at its first use, so that a command pays only
for what it needs. No name may equal a module's, which would replace it.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
