# amaranth: UnusedElaboratable=no
"""One encoder core for several codes."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.codes import ParityCheck
from ..ldpc.plan import require_one_circulant_size
from ..shared.arithmetic import at_most, choose, constant_for
from ..shared.pipeline import tree_depth
from ..shared.streams import SkidBuffer, moves, sector_stream
from .page import encoder_of


class MultiCodeEncoder(wiring.Component):
    """Gives each sector to the encoder of its code, and keeps the sectors in their order.

    ``code`` is sampled with a sector's first beat, and ``user.code`` repeats it. ``more_codes`` are
    numbered from 1. The other ports are those of ``QcEncoder``. Its cycle counts are bounds.
    """

    def __init__(self, code: ParityCheck, *, more_codes: Sequence[ParityCheck]) -> None:
        require_one_circulant_size([code, *more_codes])
        self._encoders = [encoder_of(each) for each in (code, *more_codes)]
        self.input_beats = [each.input_beats[0] for each in self._encoders]
        self.cycles_per_sector = max(each.cycles_per_sector for each in self._encoders)
        self.latency_cycles = max(each.latency_cycles for each in self._encoders)
        bits = tree_depth(len(self._encoders))
        super().__init__(
            {
                "i": In(sector_stream({"bit": 1})),
                "o": Out(sector_stream({"bit": 1}, {"code": bits})),
                "code": In(bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, encoders = Module(), self._encoders
        m.submodules.order = order = SkidBuffer(len(self.code))
        begins = Signal(init=1)
        position = Signal(range(max(self.input_beats)))
        held_code = Signal.like(self.code, reset_less=True)
        code = Mux(begins, at_most(self.code, len(encoders) - 1), held_code)
        may_pass, leaving = ~begins | order.i.ready, order.o.payload
        with m.If(moves(self.i)):
            ends = position == constant_for(code, [count - 1 for count in self.input_beats])
            m.d.sync += [position.eq(Mux(ends, 0, position + 1)), begins.eq(ends)]
            m.d.sync += held_code.eq(code)
        for number, encoder in enumerate(encoders):
            m.submodules[f"encoder_{number}"] = encoder
            m.d.comb += [
                encoder.i.valid.eq(self.i.valid & may_pass & (code == number)),
                encoder.i.payload.eq(self.i.payload),
                encoder.o.ready.eq(self.o.ready & order.o.valid & (leaving == number)),
            ]
        m.d.comb += [
            self.i.ready.eq(may_pass & choose([each.i.ready for each in encoders], code)),
            order.i.valid.eq(moves(self.i) & begins),
            order.i.payload.eq(code),
            self.o.valid.eq(order.o.valid & choose([each.o.valid for each in encoders], leaving)),
            self.o.payload.eq(Cat(choose([Cat(each.o.p) for each in encoders], leaving), leaving)),
            order.o.ready.eq(moves(self.o) & self.o.p.last),
        ]
        return m
