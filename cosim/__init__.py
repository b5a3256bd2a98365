"""RTL against the fixed model: cores, stimuli, simulators, scoreboard, bundles and synthesis.

``readchan.cosim.bench.Bench`` drives a core from your own cocotb test. The names stand in
``__init__.pyi`` and are imported at first use, since every simulation imports that bench anew.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
