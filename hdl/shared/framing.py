# amaranth: UnusedElaboratable=no
"""Sectors that end where ``tlast`` says, and marks that wait for a sector to come out."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import at_most, constant_for
from .pipeline import tree_depth
from .streams import Fifo, moves

FRAMING_ERROR = "framing_error"


class _Counting(wiring.Component):
    """``beats`` has a sector's length for each ``code``, which comes with its first beat."""

    def __init__(self, payload: Any, beats: Sequence[int], **more: wiring.Member) -> None:
        self._beats, port = beats, stream.Signature(payload)
        code = In(tree_depth(len(beats)))
        super().__init__({"i": In(port), "o": Out(port), "code": code, "ends": Out(1), **more})

    def _is_at_end(self, m: Module) -> Value:
        """Whether the beat at ``o`` is the last that a sector has room for."""
        position = Signal(range(max(self._beats)))
        code = Signal.like(self.code, reset_less=True)
        with m.If(moves(self.o)):
            m.d.sync += position.eq(Mux(self.ends, 0, position + 1))
            with m.If(~position.any()):
                m.d.sync += code.eq(self.code)
        lasts = [count - 1 for count in self._beats]
        if len(lasts) > 1 or not lasts[0]:
            return position == constant_for(Mux(position.any(), code, self.code), lasts)
        is_at_end = Signal()
        with m.If(moves(self.o)):
            m.d.sync += is_at_end.eq(~self.ends & (position == lasts[0] - 1))
        return is_at_end


class Trim(_Counting):
    """Drops the beats by which a packet is longer than a sector.

    ``ends`` marks the last beat that it passes on. Unless it is to heed ``last``, it only counts.
    """

    def __init__(self, payload: Any, beats: Sequence[int], *, heeds_last: bool = True) -> None:
        self._heeds_last = heeds_last
        super().__init__(payload, beats)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_surplus = Signal()
        m.d.comb += [
            self.ends.eq(self._is_at_end(m) | self.i.p.last & self._heeds_last),
            self.o.valid.eq(self.i.valid & ~is_surplus),
            self.o.payload.eq(self.i.payload),
            self.i.ready.eq(self.o.ready | is_surplus),
        ]
        if self._heeds_last:
            with m.If(moves(self.i)):
                m.d.sync += is_surplus.eq(~self.i.p.last & (is_surplus | self.ends))
        return m


class Pad(_Counting):
    """Fills a short packet up with zeros, and tells with a sector's end whether it was misframed.

    A long packet has come through ``Trim``, and so lacks its ``last``.
    """

    def __init__(self, payload: Any, beats: Sequence[int]) -> None:
        super().__init__(payload, beats, misframed=Out(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_filling = Signal()
        m.d.comb += [
            self.ends.eq(self._is_at_end(m)),
            self.o.valid.eq(self.i.valid | is_filling),
            self.o.payload.eq(Mux(is_filling, 0, self.i.payload)),
            self.o.p.last.eq(self.ends),
            self.i.ready.eq(self.o.ready & ~is_filling),
            self.misframed.eq(is_filling | ~self.i.p.last),
        ]
        with m.If(moves(self.o)):
            m.d.sync += is_filling.eq(~self.ends & (is_filling | self.i.p.last))
        return m


def user_fields(port: Any) -> dict[str, Any]:
    members = port.payload.shape().members
    return dict(members["user"].members) if "user" in members else {}


def mark_on_entry(m: Module, source: Any, ends: Value, sink: Any, marks: Fifo) -> None:
    """Let a sector begin only if its marks will find room, and queue those at its end."""
    begins = Signal(init=1)
    may_pass = ~begins | marks.i.ready
    m.d.comb += [
        sink.valid.eq(source.valid & may_pass),
        source.ready.eq(sink.ready & may_pass),
        marks.i.valid.eq(moves(sink) & ends),
    ]
    with m.If(moves(sink)):
        m.d.sync += begins.eq(ends)


def add_marks(m: Module, source: Any, marks: Any, sink: Any, *, on_last: bool = False) -> None:
    """Give each packet the next of ``marks`` among its ``user`` fields, or just its last beat.

    A sector that was misframed does not count as converged.
    """
    is_due = source.p.last | (not on_last)
    is_known = marks.valid | ~is_due
    m.d.comb += [
        sink.valid.eq(source.valid & is_known),
        source.ready.eq(sink.ready & is_known),
        marks.ready.eq(moves(sink) & source.p.last),
        sink.p.data.eq(source.p.data),
        sink.p.last.eq(source.p.last),
    ]
    user = {name: source.p.user[name] for name in user_fields(source)}
    user |= {name: Mux(is_due, marks.p[name], 0) for name in marks.p.shape().members}
    if FRAMING_ERROR in user and "converged" in user:
        user["converged"] &= ~user[FRAMING_ERROR]
    m.d.comb += [sink.p.user[name].eq(value) for name, value in user.items()]


class Framed(wiring.Component):
    """Holds a core's input packets to the length of a sector, and flags those that were not.

    A core that answers before a sector is all in has ``user.framing_error`` on the last beat alone.
    """

    def __init__(self, core: Any) -> None:
        self.core = core
        members = dict(core.signature.members)
        given = dict(core.o.p.shape().members)
        given["user"] = data.StructLayout(user_fields(core.o) | {FRAMING_ERROR: 1})
        self._settings = [name for name, member in members.items() if member.is_port]
        super().__init__(members | {"o": Out(stream.Signature(data.StructLayout(given)))})

    def elaborate(self, platform: Any) -> Module:
        m, core, shape = Module(), self.core, self.i.payload.shape()
        m.submodules.trim = trim = Trim(shape, core.input_beats)
        m.submodules.pad = pad = Pad(shape, core.input_beats)
        # As many sectors as can be under way.
        depth = core.latency_cycles // min(core.input_beats) + 4
        m.submodules.marks = marks = Fifo(data.StructLayout({FRAMING_ERROR: 1}), min(depth, 16))
        m.submodules.core = core
        wiring.connect(m, wiring.flipped(self.i), trim.i)
        wiring.connect(m, trim.o, pad.i)
        m.d.comb += [getattr(core, name).eq(getattr(self, name)) for name in self._settings]
        if "code" in self._settings:
            code = at_most(self.code, len(core.input_beats) - 1)
            m.d.comb += [trim.code.eq(code), pad.code.eq(code)]
        mark_on_entry(m, pad.o, pad.ends, core.i, marks)
        m.d.comb += [core.i.payload.eq(pad.o.payload), marks.i.payload.eq(pad.misframed)]
        add_marks(m, core.o, marks.o, self.o, on_last=getattr(core, "answers_early", False))
        return m
