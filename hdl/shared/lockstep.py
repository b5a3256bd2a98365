"""The stream ports around a datapath that takes one word and gives one word in every tick."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .pipeline import Pipeline

# A beat is taken into a register, and a result waits in the queue, for one cycle each.
_PORT_CYCLES = 2
# The tick is a register, so two more results can arrive after the queue has asked for a stop.
_QUEUE_DEPTH = 3


class Beat(NamedTuple):
    """What the datapath sees in one tick. With neither flag set, the tick is a filler."""

    data: Any
    settings: dict[str, Any]
    first: Value
    continues: Value


class LockstepCore(wiring.Component, ABC):
    """A core whose results follow a sector's first beat by a fixed number of ticks.

    Within a sector, each input beat is a tick. Between sectors the core ticks by itself, which
    drains it. So the end of a sector leaves unaided, unless the next sector has begun: then it
    moves with that sector's beats.

    Settings are sampled with a sector's first beat. Reset drops every sector under way.
    """

    def __init__(
        self,
        *,
        takes: data.Layout,
        gives: data.Layout,
        settings: dict[str, wiring.Member],
        beats_in: int,
        beats_out: int,
    ) -> None:
        self._settings = tuple(settings)
        self._beats_in, self._beats_out = beats_in, beats_out
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"data": takes, "last": 1}))),
                "o": Out(stream.Signature(data.StructLayout({"data": gives, "last": 1}))),
                **settings,
            }
        )

    @property
    def cycles_per_sector(self) -> int:
        """From one sector's first beat to the next one's, with no gap or stall."""
        return self._beats_in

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
        beat = self._take_input(pipe)
        result = self._datapath(pipe, beat)
        opens = pipe.delay_pulse(
            beat.first, self._delay_ticks - 1, spacing=self._beats_in, name="output_opens"
        )
        self._give_output(pipe, result, opens)
        return m

    def _take_input(self, pipe: Pipeline) -> Beat:
        m = pipe.m
        position = Signal(range(self._beats_in))
        between_sectors = Signal(init=1)
        taken = self.i.valid & self.i.ready
        beat = Beat(
            Signal(self.i.p.data.shape(), name="beat", reset_less=True),
            {
                name: Signal(getattr(self, name).shape(), name=f"held_{name}", reset_less=True)
                for name in self._settings
            },
            Signal(name="first"),
            Signal(name="continues"),
        )
        m.d.sync += [
            pipe.tick.eq(self.i.ready & (self.i.valid | between_sectors)),
            beat.first.eq(taken & between_sectors),
            beat.continues.eq(taken & ~between_sectors),
        ]
        with m.If(taken):
            ends = position == self._beats_in - 1
            m.d.sync += [
                beat.data.eq(self.i.p.data),
                position.eq(Mux(ends, 0, position + 1)),
                between_sectors.eq(ends),
            ]
        # Nothing reads the copies between sectors, so they may follow the ports until one starts.
        with m.If(between_sectors & self.i.ready):
            m.d.sync += [held.eq(getattr(self, name)) for name, held in beat.settings.items()]
        return beat

    def _give_output(self, pipe: Pipeline, result: Value, opens: Value) -> None:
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
            self.i.ready.eq(~filled[1]),
            self.o.valid.eq(filled[0]),
            self.o.payload.eq(slots[0]),
        ]
