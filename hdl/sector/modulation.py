"""The high-rate run-length code, a bit in each cycle. It equals ``EnumerativeCode`` with NRZI."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...golden.codes.modulation import HIGH_RATE_CODE as CODE
from ..shared.memory import look_up
from ..shared.streams import incremented
from .bit_stage import BitStage


def _walk(m: Module, step: Value, words: int, level: Value) -> tuple[Signal, Signal, Signal]:
    """The weight of the code bit at hand, whether it ends a word, and the level before it."""
    place = Signal(range(CODE.n))
    word = Signal(range(words))
    weight = Signal(CODE.k, init=CODE.weights[0])
    ends = Signal()
    before = Signal()
    following = look_up(m, CODE.weights[1:] + CODE.weights[:1], place, name="following")
    with m.If(step):
        m.d.sync += [
            place.eq(Mux(ends, 0, place + 1)),
            weight.eq(following),
            ends.eq(place == CODE.n - 2),
            # A sector follows known 0 bits.
            before.eq(level & ~(ends & (word == words - 1))),
        ]
        with m.If(ends):
            m.d.sync += word.eq(incremented(word, words))
    return weight, ends, before


class Modulator(BitStage):
    """Gathers a number while it spells out the last. A word takes 66 cycles."""

    def __init__(self, words: int) -> None:
        self._words = words
        super().__init__()

    def _build(self, m: Module, out: Any) -> None:
        gathered = Signal(CODE.k, reset_less=True)
        count = Signal(range(CODE.k + 1))
        rest = Signal(CODE.k, reset_less=True)
        step = out.valid & out.ready
        is_full = count[-1]
        weight, ends, before = _walk(m, step, self._words, out.payload)
        less = Signal(CODE.k + 1)
        is_short = less[-1]
        m.d.comb += [
            less.eq(rest - weight),
            self.i.ready.eq(~is_full),
            out.payload.eq(before ^ is_short),
        ]
        with m.If(self.i.valid & ~is_full):
            m.d.sync += [gathered.eq(Cat(self.i.payload, gathered)), count.eq(count + 1)]
        with m.If(is_full & ~out.valid):
            m.d.sync += [rest.eq(gathered), count.eq(0), out.valid.eq(1)]
        with m.If(step):
            m.d.sync += [rest.eq(Mux(is_short, rest, less)), out.valid.eq(~ends)]


class Demodulator(BitStage):
    """Sums a word's weights while the last one's number leaves. A word takes 66 cycles."""

    def __init__(self, words: int) -> None:
        self._words = words
        super().__init__()

    def _build(self, m: Module, out: Any) -> None:
        total = Signal(CODE.k)
        is_whole = Signal()
        step = self.i.valid & self.i.ready
        number = Signal(CODE.k, reset_less=True)
        sent = Signal(range(CODE.k))
        weight, ends, before = _walk(m, step, self._words, self.i.payload)
        m.d.comb += [self.i.ready.eq(~is_whole), out.payload.eq(number[-1])]
        with m.If(step):
            m.d.sync += is_whole.eq(ends)
            with m.If(self.i.payload == before):
                m.d.sync += total.eq(total + weight)
        with m.If(is_whole & ~out.valid):
            m.d.sync += [number.eq(total), total.eq(0), is_whole.eq(0), out.valid.eq(1)]
        with m.If(out.valid & out.ready):
            m.d.sync += [number.eq(number << 1), sent.eq(sent + 1), out.valid.eq(~sent.all())]
