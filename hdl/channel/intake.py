"""The queue behind an ADC, which cannot be stalled."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..shared.framing import Pad, Trim
from ..shared.streams import Fifo, SkidBuffer, moves, sector_stream


class Intake(wiring.Component):
    """Queues whole sectors. One for which there is no room when it begins is dropped whole.

    ``overrun`` is high for a cycle when that happens, and the next sector kept has
    ``after_overrun`` set. With ``may_stall`` nothing is dropped, and ``i.ready`` falls instead.

    With ``tlast`` a packet is cut or filled to a sector's length on its way out, and then has
    ``misframed`` set with its last beat.
    """

    def __init__(self, fields: Mapping[str, Any], *, beats: int, sectors: int, tlast: bool) -> None:
        self._beats, self.depth, self._tlast = beats, beats * sectors, tlast
        word = {"data": data.StructLayout(fields), "after_overrun": 1, "last": 1}
        super().__init__(
            {
                "i": In(sector_stream(fields)),
                "o": Out(stream.Signature(data.StructLayout(word | {"misframed": 1}))),
                "may_stall": In(1),
                "admits": Out(1),
                "overrun": Out(1),
                "level": Out(range(self.depth + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.trim = trim = Trim(self.i.p.shape(), [self._beats], heeds_last=self._tlast)
        wiring.connect(m, wiring.flipped(self.i), trim.i)
        word = data.StructLayout({"data": self.i.p.data.shape(), "after_overrun": 1, "last": 1})
        # One word more, as the test for room is a cycle old. A counted sector needs no `last`.
        queue = Fifo(word.size - (not self._tlast), self.depth + 1, block=True)
        read, pad, output = SkidBuffer(word), Pad(word, [self._beats]), SkidBuffer(self.o.p.shape())
        m.submodules.queue, m.submodules.read, m.submodules.pad = queue, read, pad
        m.d.comb += [read.i.valid.eq(queue.o.valid), queue.o.ready.eq(read.i.ready)]
        m.d.comb += read.i.payload.eq(queue.o.payload)
        wiring.connect(m, read.o, pad.i)
        m.submodules.output = output
        m.d.comb += [output.i.valid.eq(pad.o.valid), pad.o.ready.eq(output.i.ready)]
        m.d.comb += output.i.payload.eq(Cat(pad.o.payload, pad.misframed & self._tlast))
        was_after_overrun = Signal(reset_less=True)
        with m.If(moves(pad.i)):
            m.d.sync += was_after_overrun.eq(pad.i.p.after_overrun)
        with m.Else():
            m.d.comb += output.i.p.after_overrun.eq(was_after_overrun)
        wiring.connect(m, output.o, wiring.flipped(self.o))

        begins = Signal(init=1)
        has_room = Signal(init=1)
        dropping = Signal()
        dropped = Signal()
        keeps, taken = (begins & has_room) | (~begins & ~dropping), moves(trim.o)
        m.d.comb += [
            trim.o.ready.eq(~self.may_stall | ~begins | has_room),
            queue.i.valid.eq(taken & keeps),
            queue.i.payload.eq(Cat(trim.o.p.data, dropped, trim.o.p.last)),
            self.admits.eq(taken & begins & has_room),
            self.level.eq(queue.level),
        ]
        m.d.sync += [
            has_room.eq(queue.level <= self.depth - self._beats),
            self.overrun.eq(taken & begins & ~has_room),
        ]
        with m.If(taken):
            m.d.sync += [begins.eq(trim.ends), dropping.eq(~keeps)]
            with m.If(trim.ends):
                m.d.sync += dropped.eq(~keeps)
        return m
