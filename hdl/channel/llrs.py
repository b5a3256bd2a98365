# amaranth: UnusedElaboratable=no
"""From the detector's output to the decoder's input."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import LdpcParameters
from ...golden.codes.sector.placement import Placement
from ..sector.scrambler import Places
from ..sector.spreading import Reorder
from ..shared.arithmetic import shape_of
from ..shared.positions import Walker, is_written
from ..shared.streams import SkidBuffer
from ..shared.widths import packet_stream


class LlrPath(wiring.Component):
    """Descrambles LLRs, puts them in the codeword's order, and adds a 0 for each unwritten bit."""

    def __init__(
        self, decoder: LdpcParameters, placement: Placement | None, *, follows_erasing: bool = False
    ) -> None:
        self._code, self._placement, shape = decoder.code, placement, shape_of(decoder.channel_llr)
        self._gatherer = None
        if placement and placement.reorders:
            self._gatherer = Reorder(shape, placement, to_medium=False)
        # Erasing and descrambling get a cycle of their own.
        self._is_buffered = follows_erasing or bool(placement)
        self.latency_cycles = self._is_buffered + getattr(self._gatherer, "latency_cycles", 0)
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(packet_stream(shape.width))})

    def elaborate(self, platform: Any) -> Module:
        m, placement, source = Module(), self._placement, self.i
        if self._is_buffered:
            m.submodules.input = buffer = SkidBuffer(source.payload.shape())
            wiring.connect(m, wiring.flipped(source), buffer.i)
            source = buffer.o
        moves, llr = source.valid & source.ready, source.payload
        if placement and placement.scrambled:
            m.submodules.places = places = Places(placement)
            m.d.comb += places.step.eq(moves)
            llr = Mux(places.flip, -llr, llr)
        if gatherer := self._gatherer:
            m.submodules.gatherer = gatherer
            m.d.comb += [
                gatherer.i.valid.eq(source.valid),
                gatherer.i.payload.eq(llr),
                source.ready.eq(gatherer.i.ready),
            ]
            source, llr = gatherer.o, gatherer.o.payload

        m.submodules.loading = position = Walker(written=is_written(self._code))
        # Fillers that begin a codeword wait for its first LLR, when the settings are sampled.
        under_way = Signal()
        with m.If(position.step):
            m.d.sync += under_way.eq(~position.last)
        m.d.comb += [
            self.o.valid.eq(source.valid | ~position.written & under_way),
            self.o.p.word.eq(Mux(position.written, llr, 0)),
            self.o.p.last.eq(position.last),
            source.ready.eq(self.o.ready & position.written),
            position.step.eq(self.o.valid & self.o.ready),
        ]
        return m
