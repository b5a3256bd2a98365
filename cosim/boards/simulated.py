"""The Verilated board top behind a pseudo-terminal."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Self

from ...hdl.emulator.top import LEDS
from ...hdl.emulator.uart import LEAST_BIT_CYCLES
from .. import tools
from ..rendering import render
from ..simulators import verilator
from .emulator import TOP, EmulatorDesign

PORT = "sim"


class SimulatedBoard:
    """A program that stands for a board. ``port`` names its serial port."""

    def __init__(
        self,
        design: EmulatorDesign,
        progress: tools.Progress = tools.quietly,
        bit_cycles: int = LEAST_BIT_CYCLES,
    ) -> None:
        if sys.platform == "win32":
            raise tools.ToolError(
                "--port sim needs a pseudo-terminal, which Windows lacks; use WSL"
            )
        tools.require_simulator("verilator")
        main = render("board.cpp", bit_cycles=bit_cycles, running=LEDS.index("running"))
        sources = design.verilog(bit_cycles, progress) | {"main.cpp": main}

        def build(folder: Path) -> None:
            progress("Building the simulated board with Verilator")
            tools.write_files(folder, sources)
            verilator.build(folder, TOP, list(sources), ["-O3"], optimize="-O1")

        program = tools.cached("board", [tools.version("verilator"), sources], build) / "model"
        far, self._near = os.openpty()
        self.port = os.ttyname(self._near)
        # It ends when the terminal is closed, and leaves Ctrl-C to this process.
        self._process = subprocess.Popen([program], stdin=far, stdout=far, start_new_session=True)
        os.close(far)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        os.close(self._near)

    def press_reset(self) -> None:
        self._process.send_signal(signal.SIGUSR1)
