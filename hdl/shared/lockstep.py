"""The stream ports around a datapath that takes one word and gives one word in every tick."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters.words import Coefficients
from .pipeline import Pipeline

# A beat is taken into a register, and a result waits in the queue, for one cycle each.
_PORT_CYCLES = 2
# The tick is a register, so two more results can arrive after the queue has asked for a stop.
_QUEUE_DEPTH = 3


class Beat(NamedTuple):
    """What the datapath sees in one tick. Unless first or continuing, it is a filler."""

    data: Any
    settings: dict[str, Any]
    first: Value
    continues: Value
    #: A tick of the sector that takes no beat, so that ``data`` means nothing.
    is_padding: Value


def setting_port(coefficients: Coefficients) -> wiring.Member:
    words, shape = coefficients.words, Shape(coefficients.width, coefficients.signed)
    return In(shape if isinstance(words, int) else data.ArrayLayout(shape, len(words)), init=words)


class LockstepCore(wiring.Component, ABC):
    """A core whose results follow a sector's first beat by a fixed number of ticks.

    Within a sector, each input beat is a tick, and ``padding`` more ticks follow the last.
    Between sectors the core ticks by itself, which drains it. So the end of a sector leaves
    unaided, unless the next sector has begun: then it moves with that sector's beats.

    Settings are sampled with a sector's first beat. Reset drops every sector under way.
    """

    #: Its output begins before a sector is all in.
    answers_early = True

    def __init__(
        self,
        *,
        takes: data.Layout,
        gives: data.Layout,
        settings: dict[str, wiring.Member],
        beats_in: int,
        beats_out: int,
        padding: int = 0,
    ) -> None:
        self._settings = tuple(settings)
        self._beats_in, self._beats_out = beats_in, beats_out
        self._ticks = beats_in + padding
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"data": takes, "last": 1}))),
                "o": Out(stream.Signature(data.StructLayout({"data": gives, "last": 1}))),
                **settings,
            }
        )

    @property
    def input_beats(self) -> list[int]:
        return [self._beats_in]

    @property
    def cycles_per_sector(self) -> int:
        """From one sector's first beat to the next one's, with no gap or stall."""
        return self._ticks

    @property
    def latency_cycles(self) -> int:
        """From a sector's first beat in to its first beat out, with no gap or stall."""
        return self._delay_ticks + _PORT_CYCLES

    @property
    @abstractmethod
    def _delay_ticks(self) -> int:
        """From a sector's first beat to its first result."""

    @abstractmethod
    def _datapath(self, pipe: Pipeline, beat: Beat) -> Value:
        """Build the datapath and return its result."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipe = Pipeline(m, Signal(name="tick"))
        has_room = Signal()
        beat = self._take_input(pipe, has_room)
        result = self._datapath(pipe, beat)
        opens = pipe.delay_pulse(
            beat.first, self._delay_ticks - 1, spacing=self._ticks, name="output_opens"
        )
        self._give_output(pipe, result, opens, has_room)
        return m

    def _take_input(self, pipe: Pipeline, has_room: Signal) -> Beat:
        m = pipe.m
        position = Signal(range(self._ticks))
        between_sectors = Signal(init=1)
        pads = Signal(name="pads") if self._ticks > self._beats_in else Const(0)
        m.d.comb += self.i.ready.eq(has_room & ~pads)
        taken = has_room & (self.i.valid | pads)
        beat = Beat(
            Signal(self.i.p.data.shape(), name="beat", reset_less=True),
            {
                name: Signal(getattr(self, name).shape(), name=f"held_{name}", reset_less=True)
                for name in self._settings
            },
            Signal(name="first"),
            Signal(name="continues"),
            Signal(name="is_padding"),
        )
        m.d.sync += [
            pipe.tick.eq(taken | has_room & between_sectors),
            beat.first.eq(taken & between_sectors),
            beat.continues.eq(taken & ~between_sectors),
            beat.is_padding.eq(pads),
        ]
        with m.If(taken):
            ends = position == self._ticks - 1
            m.d.sync += [
                beat.data.eq(self.i.p.data),
                position.eq(Mux(ends, 0, position + 1)),
                between_sectors.eq(ends),
            ]
            if isinstance(pads, Signal):
                m.d.sync += pads.eq(~ends & (pads | (position == self._beats_in - 1)))
        # Nothing reads the copies between sectors, so they may follow the ports until one starts.
        with m.If(between_sectors & has_room):
            m.d.sync += [held.eq(getattr(self, name)) for name, held in beat.settings.items()]
        return beat

    def _give_output(self, pipe: Pipeline, result: Value, opens: Value, has_room: Signal) -> None:
        m = pipe.m
        remaining = Signal(range(self._beats_out), reset_less=True)
        result_valid = Signal()
        last = ~remaining.any()
        pipe.update(remaining, Mux(opens, self._beats_out - 1, remaining - result_valid))
        pipe.update(result_valid, opens | result_valid & ~last)

        word = Cat(result, last)
        slots = [Signal(len(word), name=f"queue_{i}", reset_less=True) for i in range(_QUEUE_DEPTH)]
        filled = Signal(_QUEUE_DEPTH)
        push, pop = pipe.tick & result_valid, self.o.valid & self.o.ready
        with m.If(push & ~pop):
            m.d.sync += filled.eq(Cat(1, filled))
        with m.Elif(pop & ~push):
            m.d.sync += filled.eq(filled[1:])
        for index, slot in enumerate(slots):
            behind = index + 1
            with m.If(pop | ~filled[index]):
                m.d.sync += slot.eq(
                    Mux(filled[behind], slots[behind], word) if behind < _QUEUE_DEPTH else word
                )
        m.d.comb += [
            has_room.eq(~filled[1]),
            self.o.valid.eq(filled[0]),
            self.o.payload.eq(slots[0]),
        ]
