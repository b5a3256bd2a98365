"""The boards that the emulator is built for. Amaranth is slow to import, so that waits."""

from abc import abstractmethod
from typing import Any, ClassVar, Literal

from ....numerics.errors import InputError
from ..section import MAX_SHOWN, PLUG_IN_HINT, Section, as_choice, must_be_one_of, register
from ..sources import load_installed


class Board(Section):
    """An FPGA board with a UART, and an ECP5 or a Xilinx 7-series part.

    ``clock_mhz`` is the clock that ``emulate`` takes unless it is told another.
    """

    role = "board"
    #: Pins to drive high, each as its resource's name and its subsignal's.
    held_high: ClassVar[tuple[tuple[str, str], ...]] = ()

    kind: str
    clock_mhz: float = 50.0

    @abstractmethod
    def platform(self) -> Any:
        """A new platform of Amaranth's, such as amaranth-boards has."""


@register
class Ulx3s(Board):
    # Or the ESP32's firmware may take over the FPGA.
    held_high = (("esp32", "gpio0"),)

    kind: Literal["ulx3s"]
    clock_mhz: float = 60.0

    def platform(self) -> Any:
        from amaranth_boards.ulx3s import ULX3S_85F_Platform

        return ULX3S_85F_Platform()


@register
class Ecpix5(Board):
    kind: Literal["ecpix5"]
    clock_mhz: float = 100.0

    def platform(self) -> Any:
        from amaranth_boards.ecpix5 import ECPIX585Platform

        return ECPIX585Platform()


@register
class ArtyA7(Board):
    kind: Literal["arty-a7"]
    clock_mhz: float = 75.0

    def platform(self) -> Any:
        from amaranth_boards.arty_a7 import ArtyA7_100Platform

        return ArtyA7_100Platform()


def board_named(name: str) -> Board:
    load_installed()
    if not (board := Board.kinds().get(kind := as_choice(name))):
        choices = must_be_one_of(name, Board.kinds())
        raise InputError(f"there is no board {name[:MAX_SHOWN]!r}; {choices}{PLUG_IN_HINT}")
    return board.example(kind)
