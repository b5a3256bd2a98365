"""The cores, as Amaranth components. Each equals its block in ``readchan.fixed``, bit for bit.

The names stand in ``__init__.pyi`` and are imported at first use: a bench needs only the ports.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
