"""Payload layouts, and the buffers that go between streams."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.formats import Format
from .arithmetic import shape_of
from .memory import Ram


def words(fmt: Format, count: int) -> data.ArrayLayout:
    """The shape of several words. The earliest is at index 0."""
    return data.ArrayLayout(shape_of(fmt), count)


def sector_stream(
    fields: Mapping[str, Any], user: Mapping[str, Any] | None = None
) -> stream.Signature:
    """A stream whose payload has ``data``, ``last`` and, if given, ``user``."""
    members = {"data": data.StructLayout(fields), "last": 1}
    if user:
        members["user"] = data.StructLayout(user)
    return stream.Signature(data.StructLayout(members))


def incremented(counter: Value, period: int) -> Value:
    """The next value of a counter that runs from 0 to ``period`` − 1 and starts again."""
    return Mux(counter == period - 1, 0, counter + 1)


class SkidBuffer(wiring.Component):
    """Registers a stream in both directions, at one beat per cycle and one cycle of latency.

    ``i.ready`` comes straight from a register, so it can serve as a pipeline's clock enable.
    """

    def __init__(self, payload: Any) -> None:
        signature = stream.Signature(payload)
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        arriving = Value.cast(self.i.payload)
        spare = Signal(len(arriving), reset_less=True)
        offered = Signal(len(arriving), reset_less=True)
        spare_empty = Signal(init=1)
        m.d.comb += [self.i.ready.eq(spare_empty), self.o.payload.eq(offered)]
        with m.If(spare_empty):
            m.d.sync += spare.eq(arriving)
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [
                offered.eq(Mux(spare_empty, arriving, spare)),
                self.o.valid.eq(self.i.valid | ~spare_empty),
                spare_empty.eq(1),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += spare_empty.eq(0)
        return m


class Fifo(wiring.Component):
    """A queue in a ``Ram``, with two cycles of latency.

    It holds ``depth`` beats, counted by ``level``, and one more on offer at ``o``. From a depth
    of 2 it passes one beat per cycle.
    """

    def __init__(self, payload: Any, depth: int, *, block: bool = False) -> None:
        self._depth, self._block = depth, block
        signature = stream.Signature(payload)
        super().__init__({"i": In(signature), "o": Out(signature), "level": Out(range(depth + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(Value.cast(self.i.payload))
        m.submodules.ram = ram = Ram(width, self._depth, block=self._block)
        push, pop = ram.write_enable, ram.read_enable
        m.d.comb += [
            self.i.ready.eq(self.level != self._depth),
            push.eq(self.i.valid & self.i.ready),
            pop.eq((self.level != 0) & (self.o.ready | ~self.o.valid)),
            ram.write_data.eq(self.i.payload),
            self.o.payload.eq(ram.read_data),
        ]
        for moves, address in ((push, ram.write_address), (pop, ram.read_address)):
            with m.If(moves):
                m.d.sync += address.eq(incremented(address, self._depth))
        with m.If(push != pop):
            m.d.sync += self.level.eq(Mux(push, self.level + 1, self.level - 1))
        m.d.sync += self.o.valid.eq(pop | self.o.valid & ~self.o.ready)
        return m
