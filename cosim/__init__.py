"""RTL against the fixed model: cores, stimuli, simulators, scoreboard, bundles and synthesis.

``readchan.cosim.bench.Bench`` drives a core from your own cocotb test.
"""

from .core import Core
from .cores import (
    bcjr_core,
    channel_core,
    encoder_core,
    fir_core,
    ldpc_core,
    sova_core,
)
from .scoreboard import Mismatch, Score
from .simulators.checking import Check, check
from .stimulus import Stimulus, Traffic
from .synthesis import Routing
from .tools import ToolError

__all__ = [
    "Check",
    "Core",
    "Mismatch",
    "Routing",
    "Score",
    "Stimulus",
    "ToolError",
    "Traffic",
    "bcjr_core",
    "channel_core",
    "check",
    "encoder_core",
    "fir_core",
    "ldpc_core",
    "sova_core",
]
