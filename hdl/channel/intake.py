"""The receiver's input queue, for a source that cannot be stalled."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..shared.streams import Fifo, SkidBuffer, incremented, sector_stream


class Intake(wiring.Component):
    """Queues ``sectors`` sectors of ADC words. A sector that would not fit is dropped whole.

    ``overrun`` is high for one cycle for each such sector, and the next one that is kept carries
    ``after_overrun``. With ``may_stall`` nothing is dropped, and ``i.ready`` falls instead.
    """

    def __init__(self, fields: Mapping[str, Any], *, samples: int, sectors: int) -> None:
        self._samples, self._depth = samples, samples * sectors
        self._word = data.StructLayout({"data": data.StructLayout(fields), "after_overrun": 1})
        super().__init__(
            {
                "i": In(sector_stream(fields)),
                "o": Out(stream.Signature(self._word)),
                "may_stall": In(1),
                "overrun": Out(1),
                "level": Out(range(self._depth + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # One word more, as the test for room is a cycle old.
        m.submodules.queue = queue = Fifo(self._word, self._depth + 1, block=True)
        m.submodules.output = output = SkidBuffer(self._word)
        wiring.connect(m, queue.o, output.i)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        position = Signal(range(self._samples))
        begins = Signal(init=1)
        has_room = Signal(init=1)
        dropping = Signal()
        dropped = Signal()
        keeps = (begins & has_room) | (~begins & ~dropping)
        taken = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(~self.may_stall | ~begins | has_room),
            queue.i.valid.eq(taken & keeps),
            queue.i.p.data.eq(self.i.p.data),
            queue.i.p.after_overrun.eq(dropped),
            self.level.eq(queue.level),
        ]
        m.d.sync += [
            has_room.eq(queue.level <= self._depth - self._samples),
            self.overrun.eq(taken & begins & ~has_room),
        ]
        with m.If(taken):
            ends = position == self._samples - 1
            m.d.sync += [
                position.eq(incremented(position, self._samples)),
                begins.eq(ends),
                dropping.eq(~keeps),
            ]
            with m.If(ends):
                m.d.sync += dropped.eq(~keeps)
        return m
