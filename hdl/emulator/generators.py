"""Random bits and normal numbers. These equal the functions of ``fixed.noise``."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ...fixed.parameters import noise
from ..shared.arithmetic import low_bits, shape_of, split
from ..shared.memory import look_up
from ..shared.pipeline import Pipeline
from ..shared.streams import SkidBuffer, counted, feed, through
from ..shared.widths import Narrow, beats_for, packet_stream
from .seeder import SEED

_WORD_BITS = 32


def _random_words(
    pipe: Pipeline, seed: Any, stops: Value, more_ticks: int = 0
) -> tuple[Signal, Value]:
    """The words of xoshiro128**, and whether one was there ``more_ticks`` ago.

    Each state is used until ``stops``, which also drops the words that are under way.
    """
    m = pipe.m
    state = Signal(128, reset_less=True)
    is_there = Signal(3 + more_ticks)
    a, b, c, d = split(state, 4)
    pipe.update(
        state, Cat(a ^ b ^ d, a ^ b ^ c, (a ^ c ^ b.shift_left(9))[:32], (b ^ d).rotate_left(11))
    )
    pipe.update(is_there, Mux(stops, 0, Cat(is_there[0], is_there[:-1])))
    with m.If(seed.loads):
        m.d.sync += [state.eq(seed.state), is_there[0].eq(1)]
    m.d.comb += seed.wants.eq(~is_there[0])
    turned = pipe.register((b + b.shift_left(2))[:32], "times_five").rotate_left(7)
    return pipe.register((turned + turned.shift_left(3))[:32], "word"), is_there[-1]


class RandomBits(wiring.Component):
    """A sector's random bits, ``width`` in a beat. Those past its end are random too."""

    def __init__(self, bits: int, width: int) -> None:
        self._bits, self._width = bits, width
        super().__init__({"seed": Out(SEED), "o": Out(packet_stream(width))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = SkidBuffer(_WORD_BITS)
        stops = Signal()
        word, is_there = _random_words(Pipeline(m, words.i.ready), self.seed, stops)
        _, is_last = counted(
            m, is_there & words.i.ready, beats_for(self._bits, _WORD_BITS), "given"
        )
        m.d.comb += [
            stops.eq(is_there & is_last),
            words.i.valid.eq(is_there),
            words.i.payload.eq(word),
        ]
        narrow = Narrow(self._width, _WORD_BITS // self._width, beats_for(self._bits, self._width))
        feed(m, through(m, "beats", narrow, words.o), self.o)
        return m


class NormalNumbers(wiring.Component):
    """A sector's ``count`` normal numbers, one in each cycle but for one cycle in 65,536.

    A word's leading zeros and its highest other bits choose a line from a table, and its lowest
    bits the place on that line.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        super().__init__({"seed": Out(SEED), "o": Out(stream.Signature(shape_of(noise.NORMAL)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        feed(m, output.o, self.o)
        pipe = Pipeline(m, output.i.ready)
        stops = Signal()
        word, is_there = _random_words(pipe, self.seed, stops, more_ticks=1)
        high, low = word[noise.SIGN_BIT + 1 :], pipe.register(word[: noise.SIGN_BIT + 1], "low")
        zeros = pipe.register(_leading_zeros(high), "zeros")
        is_empty = pipe.register(~high.any(), "is_empty")
        skipped = Signal(range(noise.MOST_WORDS))
        is_taken = pipe.wire(is_there & (~is_empty | (skipped == noise.MOST_WORDS - 1)), "is_taken")
        with m.If(is_there):
            pipe.update(skipped, Mux(is_taken, 0, skipped + 1))
        _, is_last = counted(m, is_taken & pipe.tick, self._count, "given")
        m.d.comb += stops.eq(is_taken & is_last)

        index = Cat(low[noise.POSITION_BITS : noise.SIGN_BIT], zeros, skipped)
        size, ticks = _size(pipe, pipe.register(index, "index"), low[: noise.POSITION_BITS])
        is_negative = pipe.delay(low[noise.SIGN_BIT], ticks, "is_negative")
        number = low_bits(Mux(is_negative, -size, size), shape_of(noise.NORMAL))
        m.d.comb += [
            output.i.payload.eq(pipe.register(number, "number")),
            output.i.valid.eq(pipe.delay_flag(is_taken, ticks + 1, "under_way")),
        ]
        return m


def _leading_zeros(bits: Value) -> Value:
    """The lowest bit counts as a 1."""
    if len(bits) == 1:
        return Const(0, 0)
    low, high = split(bits, 2)
    return Cat(Mux(high.any(), _leading_zeros(high), _leading_zeros(low)), ~high.any())


def _size(pipe: Pipeline, index: Signal, position: Value) -> tuple[Value, int]:
    """The size, and its ticks since ``position``. The index is one tick later than that."""
    starts, rises = noise.normal_table()
    rise_bits, dropped = int(rises.max()).bit_length(), noise.POSITION_BITS + noise.GUARD_BITS
    # The half for rounding is in the table.
    table = (starts + (1 << noise.GUARD_BITS - 1) << rise_bits | rises).tolist()
    line = pipe.delay(look_up(pipe.m, table, index, name="table"), 2, "line")
    rise = pipe.register(line[:rise_bits] * pipe.delay(position, 3, "position"), "rise")
    start = pipe.register(line[rise_bits:], "start")
    return pipe.register((start.shift_left(noise.POSITION_BITS) + rise)[dropped:], "size"), 5
