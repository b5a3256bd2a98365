"""What the emulator needs to know of a board."""

from typing import Any, ClassVar

from .section import Section


class Board(Section):
    """An FPGA board with an ECP5 or a Xilinx 7-series part, and a UART.

    ``platform`` is its class from amaranth-boards, or one of your own like those. ``clock_mhz`` is
    the clock that ``emulate`` takes unless it is told another.
    """

    role = "board"
    platform: ClassVar[Any] = None

    kind: str
    clock_mhz: float = 50.0
