# amaranth: UnusedElaboratable=no
"""The write side of a sector with a format: user bits in, the medium's bits out."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import WriterParameters
from ..encoders.page import encoder_of
from ..shared.pipeline import submodule
from ..shared.streams import sector_stream
from .bit_stage import in_a_row, in_first_part
from .payload import added_cycles, packing
from .scrambler import Scrambler
from .spreading import Reorder

_GLUE_CYCLES = 4


class SectorWriter(wiring.Component):
    """CRC, modulation, the encoder, the spreading of its parity, and the scrambler.

    Ports:
        i: ``data.bit``, the user bits.
        o: ``data.bit``, the bits for the medium, in its order.

    Its cycle counts are bounds. Reset drops every sector under way.
    """

    def __init__(self, parameters: WriterParameters) -> None:
        self.parameters = p = parameters
        self._encoder, self._spreader = encoder_of(p.code), None
        if p.placement and p.placement.reorders:
            self._spreader = Reorder(1, p.placement, to_medium=True)
        super().__init__({"i": In(sector_stream({"bit": 1})), "o": Out(sector_stream({"bit": 1}))})

    @property
    def input_beats(self) -> list[int]:
        payload = self.parameters.payload
        return [payload.user_bits] if payload else self._encoder.input_beats

    @property
    def cycles_per_sector(self) -> int:
        waiting = self._spreader.latency_cycles if self._spreader else 0
        return self._encoder.cycles_per_sector + added_cycles(self.parameters.payload) + waiting

    @property
    def latency_cycles(self) -> int:
        """From a sector's first beat in to its first beat out, with no gap or stall."""
        more = self.cycles_per_sector - self._encoder.cycles_per_sector + _GLUE_CYCLES
        return self._encoder.latency_cycles + more

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.parameters
        m.submodules.encoder = encoder = self._encoder
        data = in_a_row(m, _bits_of(m, self.i), packing(p.payload) if p.payload else [])
        _into(m, data, encoder.i)
        stages: list[Any] = [self._spreader] if self._spreader else []
        stages += [Scrambler(p.placement)] if p.placement and p.placement.scrambled else []
        placing = submodule(m, "placing", "Gives the written bits their order and sign.")
        _into(m, in_a_row(placing, _bits_of(m, encoder.o), stages), self.o)
        bits, step = p.code.written_bits, self.o.valid & self.o.ready
        m.d.comb += self.o.p.last.eq(~in_first_part(m, step, bits - 1, bits))
        return m


def _bits_of(m: Module, source: Any) -> Any:
    bits = stream.Signature(1).create()
    m.d.comb += [
        bits.valid.eq(source.valid),
        bits.payload.eq(source.p.data.bit),
        source.ready.eq(bits.ready),
    ]
    return bits


def _into(m: Module, bits: Any, sink: Any) -> None:
    m.d.comb += [
        sink.valid.eq(bits.valid),
        sink.p.data.bit.eq(bits.payload),
        bits.ready.eq(sink.ready),
    ]
