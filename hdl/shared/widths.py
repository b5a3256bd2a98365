"""Streams of several words in a beat, and sectors that take turns among several streams."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import choose, split
from .streams import counted, moves


def packet_stream(width: int, tag: Any = 0) -> stream.Signature:
    return stream.Signature(data.StructLayout({"word": width, "last": 1, "tag": tag}))


def beats_for(words: int, in_a_beat: int) -> int:
    return -(-words // in_a_beat)


class Widen(wiring.Component):
    """Puts several beats side by side. A packet's last word is filled up with zeros.

    A word has the ``tag`` of its last beat. The next word is gathered while one waits.
    """

    def __init__(self, width: int, factor: int, tag: Any = 0) -> None:
        self._factor = factor
        wide = packet_stream(width * factor, tag)
        super().__init__({"i": In(packet_stream(width, tag)), "o": Out(wide)})

    def elaborate(self, platform: Any) -> Module:
        m, taken = Module(), self.i.p
        place = Signal(self._factor, init=1)
        gathered = Signal(self.o.p.shape(), reset_less=True)
        offered = Signal(self.o.p.shape(), reset_less=True)
        is_whole = Signal()
        m.d.comb += [self.i.ready.eq(~is_whole | ~self.o.valid), self.o.payload.eq(offered)]
        if self._factor < 3:
            # Words then follow too closely for one to wait until the last has left.
            m.d.comb += self.i.ready.eq(~is_whole | ~self.o.valid | self.o.ready)
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += [offered.eq(gathered), self.o.valid.eq(is_whole), is_whole.eq(0)]
        with m.If(moves(self.i)):
            ends = taken.last | place[-1]
            m.d.sync += [place.eq(Mux(ends, 1, place << 1)), is_whole.eq(ends)]
            m.d.sync += [gathered.last.eq(taken.last), gathered.tag.eq(taken.tag)]
            for part, is_its_turn in zip(split(gathered.word, self._factor), place, strict=True):
                with m.If(is_its_turn | place[0]):
                    m.d.sync += part.eq(Mux(is_its_turn, taken.word, 0))
        return m


class Narrow(wiring.Component):
    """Gives each word in several beats, and drops what lies past the end of a sector."""

    def __init__(self, width: int, factor: int, beats: int) -> None:
        self._factor, self._beats = factor, beats
        super().__init__({"i": In(packet_stream(width * factor)), "o": Out(packet_stream(width))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        place = Signal(range(self._factor))
        part = Signal(len(self.o.p.word), reset_less=True)
        is_free = ~self.o.valid | self.o.ready
        steps = self.i.valid & is_free
        _, is_last = counted(m, steps, self._beats, "beat")
        ends = is_last | (place == self._factor - 1)
        m.d.comb += [self.i.ready.eq(is_free & ends), self.o.p.word.eq(part)]
        with m.If(is_free):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.p.last.eq(is_last)]
            m.d.sync += part.eq(choose(split(self.i.p.word, self._factor), place))
        with m.If(steps):
            m.d.sync += place.eq(Mux(ends, 0, place + 1))
        return m


def turns(m: Module, passes: Value, count: int, name: str) -> Value:
    """A bit for each of some streams, set for the one whose turn it is."""
    if count == 1:
        return Const(1)
    turn = Signal(count, init=1, name=name)
    with m.If(passes):
        m.d.sync += turn.eq(turn.rotate_left(1))
    return turn


def one_of(chosen: Value, values: Sequence[Any]) -> Value:
    """The value for the one bit that is set."""
    total: Value = Const(0, 0)
    for is_chosen, value in zip(chosen, values, strict=True):
        total |= Mux(is_chosen, value, 0)
    return total


def deal(m: Module, source: Any, sinks: Sequence[Any], name: str) -> None:
    """Packets go to the sinks in turn."""
    turn = turns(m, moves(source) & source.p.last, len(sinks), name)
    m.d.comb += source.ready.eq((turn & Cat(sink.ready for sink in sinks)).any())
    for is_its_turn, sink in zip(turn, sinks, strict=True):
        m.d.comb += [sink.valid.eq(source.valid & is_its_turn), sink.p.eq(Value.cast(source.p))]


def collect(m: Module, sources: Sequence[Any], name: str) -> Any:
    """One stream with the sources' packets in turn."""
    merged = stream.Signature(sources[0].p.shape()).create(path=(name,))
    turn = turns(m, moves(merged) & merged.p.last, len(sources), f"{name}_turn")
    m.d.comb += [
        merged.valid.eq((turn & Cat(source.valid for source in sources)).any()),
        merged.p.eq(one_of(turn, [source.p for source in sources])),
        *(
            s.ready.eq(merged.ready & is_its_turn)
            for is_its_turn, s in zip(turn, sources, strict=True)
        ),
    ]
    return merged
