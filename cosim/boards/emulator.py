# amaranth: UnusedElaboratable=no
"""What goes onto a board, as Verilog."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...fixed.parameters import EmulatorParameters
from ...hdl.channel.options import ChannelOptions
from ...hdl.emulator.core import Emulator
from ...hdl.emulator.top import EmulatorTop
from ...hdl.verilog.export import export_plain
from .. import tools
from ..exports import Export, cached_export

CORE, TOP = "readchan_emulator", "readchan_emulator_top"


@dataclass(frozen=True, kw_only=True)
class EmulatorDesign:
    """``digest`` has 64 bits, and stands for all that the host cannot set at run time."""

    parameters: EmulatorParameters
    digest: int
    #: Those of ``ChannelOptions``.
    options: Mapping[str, Any]
    writers: int | None = None
    instances: int = 1

    def component(self) -> Emulator:
        return Emulator(
            self.parameters,
            ChannelOptions(**self.options),
            design=self.digest,
            writers=self.writers,
            instances=self.instances,
        )

    def core(self, progress: tools.Progress = tools.quietly) -> Export:
        """One instance, as the module ``CORE``."""
        return cached_export(
            "emulator", self, lambda: export_plain(self.component(), CORE), progress
        )

    def verilog(self, bit_cycles: int, progress: tools.Progress = tools.quietly) -> dict[str, str]:
        """The files of the module ``TOP``, whose serial port takes so many cycles for a bit."""
        shape = {"instances": self.instances, "bit_cycles": bit_cycles}
        link = cached_export("link", shape, lambda: export_plain(EmulatorTop(CORE, **shape), TOP))
        return {f"{CORE}.v": self.core(progress).verilog, f"{TOP}.v": link.verilog}
