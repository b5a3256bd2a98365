"""The boards that readchan knows."""

from typing import Literal

from amaranth_boards.arty_a7 import ArtyA7_100Platform
from amaranth_boards.ecpix5 import ECPIX585Platform
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from ...numerics.errors import InputError
from ..stages.boards import Board
from ..stages.section import MAX_SHOWN, PLUG_IN_HINT, as_choice, must_be_one_of, register
from ..stages.sources import load_installed


@register
class Ulx3s(Board):
    kind: Literal["ulx3s"]
    platform = ULX3S_85F_Platform


@register
class Ecpix5(Board):
    kind: Literal["ecpix5"]
    platform = ECPIX585Platform
    clock_mhz: float = 75.0


@register
class ArtyA7(Board):
    kind: Literal["arty-a7"]
    platform = ArtyA7_100Platform
    clock_mhz: float = 75.0


def board_named(name: str) -> Board:
    load_installed()
    if not (board := Board.kinds().get(kind := as_choice(name))):
        choices = must_be_one_of(name, Board.kinds())
        raise InputError(f"there is no board {name[:MAX_SHOWN]!r}; {choices}{PLUG_IN_HINT}")
    if not isinstance(board.platform, type):
        raise InputError(f"{board.__name__} needs `platform`: a class such as amaranth-boards has")
    return board.example(kind)
