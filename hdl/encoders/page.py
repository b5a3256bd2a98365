# amaranth: UnusedElaboratable=no
"""The encoder for a 2-D code."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring

from ...golden.codes import ParityCheck
from ...golden.codes.pages import PageCode
from ..ldpc.page import TileMap
from ..shared.streams import feed, through
from ..shared.widths import Narrow, Widen
from .qc import QcEncoder

_GLUE_CYCLES = 8


class PageEncoder(wiring.Component):
    """An encoder whose bits leave in the order of the page, one band of tiles later.

    Its ports are those of ``QcEncoder``. Its cycle counts are bounds.
    """

    def __init__(self, code: PageCode) -> None:
        self.code, self._encoder = code, QcEncoder(code)
        self.input_beats = self._encoder.input_beats
        self.cycles_per_sector = self._encoder.cycles_per_sector
        band = code.tiles_in_a_band * code.tile**2
        self.latency_cycles = self._encoder.latency_cycles + band + _GLUE_CYCLES
        super().__init__(self._encoder.signature)

    def elaborate(self, platform: Any) -> Module:
        m, code, side = Module(), self.code, self.code.tile
        bits = through(m, "encoder", self._encoder, self.i)
        diagonals = through(m, "diagonals", Widen(1, side), bits)
        tile_map = TileMap(1, side, code.tiles_in_a_band, 0, to_diagonals=False)
        rows = through(m, "to_rows", tile_map, diagonals, diagonals.p.word)
        feed(m, through(m, "bits", Narrow(1, side, code.n), rows), self.o)
        return m


def encoder_of(code: ParityCheck) -> QcEncoder | PageEncoder:
    """The one that gives a code's bits in the order in which they are written."""
    return PageEncoder(code) if isinstance(code, PageCode) and code.tile > 1 else QcEncoder(code)
