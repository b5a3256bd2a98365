"""What a processor needs in order to look after the receiver."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..shared.streams import SkidBuffer, moves


class Closer(wiring.Component):
    """Keeps the output to the rules of a stream through a soft reset.

    What is on offer stays so. A packet that ``flush`` cuts short is closed by a beat of zeros.
    """

    def __init__(self, payload: Any) -> None:
        signature = stream.Signature(payload)
        super().__init__({"i": In(signature), "o": Out(signature), "flush": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = SkidBuffer(self.o.p.shape())
        wiring.connect(m, buffer.o, wiring.flipped(self.o))
        is_open = Signal()
        must_close = Signal()
        closes = must_close & is_open
        m.d.comb += [
            buffer.i.valid.eq(Mux(must_close, is_open, self.i.valid)),
            buffer.i.payload.eq(Mux(must_close, 0, self.i.payload)),
            buffer.i.p.last.eq(self.i.p.last | must_close),
            self.i.ready.eq(buffer.i.ready & ~must_close),
        ]
        m.d.sync += must_close.eq(self.flush | closes & ~buffer.i.ready)
        with m.If(moves(buffer.i)):
            m.d.sync += is_open.eq(~buffer.i.p.last)
        return m
