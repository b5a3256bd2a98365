"""Where a decoder keeps its messages from one iteration to the next."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..shared.memory import Ram
from .lane import message_layout, minima_layout
from .plan import Plan


class Messages(wiring.Component):
    """Keeps each edge's message. Compressed, it keeps the signs, and each check's two minima.

    Edges are read and written in the order of the program, which ``..._closes`` ends. ``old``
    follows a cycle after ``reads``. ``minima`` are written with ``holds``, once for each layer.
    """

    def __init__(self, plan: Plan, index_bits: int) -> None:
        self._plan = plan
        messages = data.ArrayLayout(message_layout(plan.p), plan.lanes)
        flags = ("reads", "read_ends_layer", "read_closes", "writes", "write_closes")
        super().__init__(
            {
                **dict.fromkeys((*flags, "holds", "held_closes"), In(1)),
                "read_index": In(index_bits),
                "new": In(messages),
                "minima": In(data.ArrayLayout(minima_layout(plan.p, index_bits), plan.lanes)),
                "old": Out(messages),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        kept = Cat(each.negative if plan.compress_messages else each for each in self.new)
        m.submodules.edges = edges = Ram(len(kept), plan.most("edges"), block=True)
        m.d.comb += [
            edges.read_enable.eq(self.reads),
            edges.write_enable.eq(self.writes),
            edges.write_data.eq(kept),
        ]
        _count(m, edges.read_address, self.reads, self.read_closes)
        _count(m, edges.write_address, self.writes, self.write_closes)
        if not plan.compress_messages:
            m.d.comb += self.old.eq(edges.read_data)
            return m
        m.submodules.checks = checks = Ram(len(Value.cast(self.minima)), plan.most("layers"))
        m.d.comb += [
            checks.read_enable.eq(self.reads),
            checks.write_enable.eq(self.holds),
            checks.write_data.eq(self.minima),
        ]
        _count(m, checks.read_address, self.reads & self.read_ends_layer, self.read_closes)
        _count(m, checks.write_address, self.holds, self.held_closes)
        index = Signal.like(self.read_index, reset_less=True)
        m.d.sync += index.eq(self.read_index)
        minima = self.minima.shape()(checks.read_data)
        for old, own, negative in zip(self.old, minima, edges.read_data, strict=True):
            m.d.comb += old.eq(Cat(Mux(own.index == index, own.second, own.least), negative))
        return m


def _count(m: Module, address: Signal, moves: Value, closes: Value) -> None:
    with m.If(moves):
        m.d.sync += address.eq(Mux(closes, 0, address + 1))
