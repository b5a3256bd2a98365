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


def counted(m: Module, step: Value, period: int, name: str) -> tuple[Signal, Signal]:
    """A counter of steps that runs round, and a register that tells when it is at its last."""
    count = Signal(range(period), name=name)
    is_last = Signal(init=period == 1, name=f"{name}_is_last")
    with m.If(step):
        m.d.sync += [
            count.eq(Mux(is_last, 0, count + 1)),
            is_last.eq((count == period - 2) if period > 1 else 1),
        ]
    return count, is_last


def held(m: Module, comes: Value, goes: Value, most: int, name: str) -> Signal:
    """How many have come and not yet gone."""
    count = Signal(range(most + 1), name=name)
    with m.If(comes != goes):
        m.d.sync += count.eq(Mux(comes, count + 1, count - 1))
    return count


def moves(port: Any) -> Value:
    """Whether a beat passes in this cycle."""
    return Value.cast(port.valid & port.ready)


def feed(m: Module, source: Any, sink: Any, payload: Any = None) -> None:
    """Join two streams, whatever their payloads are called. ``payload`` replaces the source's."""
    m.d.comb += [
        sink.valid.eq(source.valid),
        Value.cast(sink.payload).eq(source.payload if payload is None else payload),
        source.ready.eq(sink.ready),
    ]


def through(m: Module, name: str, block: Any, source: Any, payload: Any = None) -> Any:
    """Add a block behind a stream, and return its output."""
    m.submodules[name] = block
    feed(m, source, block.i, payload)
    return block.o


def buffered(m: Module, name: str, source: Any) -> Any:
    return through(m, name, SkidBuffer(source.payload.shape()), source)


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
    """A queue in a RAM, with two cycles of latency.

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
        for steps, address in ((push, ram.write_address), (pop, ram.read_address)):
            with m.If(steps):
                m.d.sync += address.eq(incremented(address, self._depth))
        m.d.comb += self.level.eq(held(m, push, pop, self._depth, "level"))
        m.d.sync += self.o.valid.eq(pop | self.o.valid & ~self.o.ready)
        return m
