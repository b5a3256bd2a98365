"""Finding wrong bits, and the bursts that they form."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import EmulatorParameters
from ..shared.pipeline import Pipeline
from ..shared.streams import Fifo, SkidBuffer, feed, incremented
from ..shared.widths import packet_stream

_ADDED_AT_ONCE = 8


def status_of(p: EmulatorParameters) -> data.StructLayout:
    return data.StructLayout({"iterations": range(p.most_iterations + 1), "converged": 1})


def finding_of(p: EmulatorParameters) -> data.StructLayout:
    """A burst's length, or 0 for none. One that ``ends`` a sector has its errors and its status."""
    count = range(p.user_bits + 1)
    return data.StructLayout({"burst": count, "ends": 1, "errors": count, "status": status_of(p)})


class Comparator(wiring.Component):
    """Holds the receiver's user bits against the source's; one at a time, if any is wrong."""

    def __init__(self, p: EmulatorParameters, width: int) -> None:
        self._p, self._width = p, width
        super().__init__(
            {
                "i": In(packet_stream(width, status_of(p))),
                "due": In(packet_stream(width)),
                "o": Out(stream.Signature(finding_of(p))),
            }
        )

    def _wrong_bits(self, m: Module) -> Any:
        in_last_beat = (self._p.user_bits - 1) % self._width + 1
        wrong = (self.i.p.word ^ self.due.p.word) & Mux(self.i.p.last, (1 << in_last_beat) - 1, -1)
        wrong = wrong[: self._width]
        fields = {"bits": self._width, "any": 1, "last": 1, "status": status_of(self._p)}
        m.submodules.wrong = buffer = SkidBuffer(data.StructLayout(fields))
        m.d.comb += [
            buffer.i.valid.eq(self.i.valid & self.due.valid),
            buffer.i.payload.eq(Cat(wrong, wrong.any(), self.i.p.last, self.i.p.tag)),
            self.i.ready.eq(buffer.i.ready & self.due.valid),
            self.due.ready.eq(buffer.i.ready & self.i.valid),
        ]
        return buffer.o

    def elaborate(self, platform: Any) -> Module:
        m, p, width = Module(), self._p, self._width
        wrong = self._wrong_bits(m)
        m.submodules.output = output = SkidBuffer(finding_of(p))
        feed(m, output.o, self.o)
        found = Signal(finding_of(p))
        place = Signal(range(width))
        #: Correct bits since the last wrong one, as far as they matter.
        gap = Signal(range(p.burst_guard + width), init=p.burst_guard)
        is_apart = gap >= p.burst_guard
        m.d.comb += output.i.payload.eq(found)
        with m.If(output.i.ready & found.ends):
            m.d.comb += output.i.valid.eq(1)
            m.d.sync += [found.eq(0), gap.eq(gap.init)]
        with m.Elif(output.i.ready & wrong.valid):
            m.d.comb += wrong.ready.eq(~wrong.p.any | (place == width - 1))
            m.d.sync += [found.ends.eq(wrong.ready & wrong.p.last), found.status.eq(wrong.p.status)]
            with m.If(wrong.p.any):
                m.d.sync += place.eq(incremented(place, width))
            with m.If(wrong.p.bits.bit_select(place, 1)):
                m.d.comb += output.i.valid.eq(is_apart & found.burst.any())
                m.d.sync += [
                    found.burst.eq(Mux(is_apart, 1, found.burst + gap + 1)),
                    found.errors.eq(found.errors + 1),
                    gap.eq(0),
                ]
            with m.Elif(~is_apart):
                m.d.sync += gap.eq(gap + Mux(wrong.p.any, 1, width))
        return m


class RawErrors(wiring.Component):
    """Counts the wrong decisions of each sector's first pass. So many ``sectors``' counts can wait.

    The decisions come from a monitor, which cannot wait. The written bits are at ``due`` by
    then, as their way there is shorter than that through the channel.
    """

    def __init__(self, bits: int, width: int, sectors: int) -> None:
        self._sectors = sectors
        beats = packet_stream(width)
        counts = stream.Signature(range(bits + 1))
        super().__init__({"i": In(beats), "due": In(beats), "o": Out(counts)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.counts = counts = Fifo(self.o.payload.shape(), self._sectors)
        feed(m, counts.o, self.o)
        pipe = Pipeline(m)
        m.d.comb += [self.i.ready.eq(1), self.due.ready.eq(self.i.valid)]
        terms: Sequence[Value] = list(pipe.register(self.i.p.word ^ self.due.p.word, "wrong"))
        ticks = 1
        while len(terms) > 1:
            groups = (
                terms[at : at + _ADDED_AT_ONCE] for at in range(0, len(terms), _ADDED_AT_ONCE)
            )
            terms, ticks = pipe.registers(map(_total, groups), f"sums_{ticks}"), ticks + 1
        total = Signal.like(self.o.payload, name="total")
        ends = pipe.delay_flag(self.i.valid & self.i.p.last, ticks + 1, "ends")
        more = Mux(pipe.delay_flag(self.i.valid, ticks, "counts"), terms[0], 0)
        m.d.sync += total.eq(Mux(ends, 0, total) + more)
        m.d.comb += [counts.i.valid.eq(ends), counts.i.payload.eq(total)]
        return m


def _total(terms: Sequence[Value]) -> Value:
    half = len(terms) // 2
    return _total(terms[:half]) + _total(terms[half:]) if half else terms[0]
