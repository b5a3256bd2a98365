# amaranth: UnusedElaboratable=no
"""The layered min-sum decoder for quasi-cyclic codes."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT, LdpcParameters
from ...golden.codes import ParityCheck
from ..shared.arithmetic import at_most, constant_for
from ..shared.memory import look_up
from ..shared.streams import sector_stream, words
from .buffers import Buffers
from .engine import Engine
from .plan import Plan, tests_first
from .rules import Rules

_LEAST_ITERATION_BITS = 8
# As logic, a program of this length takes thousands of LUTs, which are hard to route.
_LONGEST_LEAN_ROM = 1 << 14


def iteration_bits(p: LdpcParameters) -> int:
    return max(p.iterations.bit_length(), _LEAST_ITERATION_BITS)


class LdpcDecoder(wiring.Component):
    """A layered min-sum decoder, which updates a number of edges in each cycle, one in each lane.

    It equals ``fixed.decode_ldpc``. One sector loads, and another unloads, while a third is
    decoded. An iteration's checks are tested during the next one, so a sector takes one
    iteration's time more than it reports.

    Ports:
        i: ``data.llr``, the n channel LLRs in order, ``beat_words`` in each beat. What stands at
            a punctured or shortened position is ignored.
        o: ``data.posterior``, likewise, saturated to its range. ``user.iterations`` and
            ``user.converged`` hold for the whole sector.
        iterations, scale, offset: sampled with a sector's first beat. The scale is in sixteenths,
            up to 16, and the offset is a message word. A limit of 0 iterations acts as 1.
        code: with ``more_codes``, which are numbered from 1, likewise. ``user.code`` repeats it.

    ``lanes`` and ``beat_words`` divide the circulant size. ``deep_pipeline`` adds registers: a
    faster clock, but longer waits between layers. By default it is on when lanes are fewer than
    that size, since there are then few such waits. A ``lean`` decoder has its scale and offset
    built in, and one RAM for the sectors that wait. With ``input_banks`` 1, a sector loads only
    once the last is decoded. Reset drops every sector under way.
    """

    def __init__(
        self,
        parameters: LdpcParameters,
        *,
        lanes: int,
        beat_words: int | None = None,
        deep_pipeline: bool | None = None,
        lean: bool = False,
        compress_messages: bool = False,
        more_codes: Sequence[ParityCheck] = (),
        input_banks: int = 2,
    ) -> None:
        self.parameters = p = parameters
        self.lanes, self.beat_words = lanes, beat_words or lanes
        self._plan = plan = Plan(
            p=p,
            codes=(p.code, *more_codes),
            lanes=lanes,
            beat_words=self.beat_words,
            deep=lanes < p.code.circulant_size if deep_pipeline is None else deep_pipeline,
            lean=lean,
            compress_messages=compress_messages,
        )
        bits = iteration_bits(p)
        status = {"iterations": bits, "converged": 1}
        settings = {"iterations": In(bits, init=p.iterations)}
        if not lean:
            settings["scale"] = In(SCALE_FORMAT.width, init=p.scale)
            settings["offset"] = In(p.message.width - 1, init=p.offset)
        if more_codes:
            settings["code"], status["code"] = In(plan.code_bits), plan.code_bits
        self._settings = tuple(settings)
        streams = {
            "i": In(sector_stream({"llr": words(p.channel_llr, self.beat_words)})),
            "o": Out(sector_stream({"posterior": words(p.posterior, self.beat_words)}, status)),
        }
        held = {name: port.shape for name, port in settings.items()} | {"code": plan.code_bits}
        self._buffers = Buffers(
            plan, wiring.Signature(streams), data.StructLayout(held), input_banks
        )
        super().__init__({**streams, **settings})

    @property
    def input_beats(self) -> list[int]:
        """Of a sector, for each code."""
        return [code.n // self.beat_words for code in self._plan.codes]

    @property
    def cycles_per_iteration(self) -> int:
        """With several codes, this and the other counts are the largest."""
        return max(len(schedule.iteration) for schedule in self._plan.schedules)

    def decoding_cycles(self, iterations: int) -> int:
        """From one sector to the next, if the ports keep up and each reports these iterations."""
        plan = self._plan
        return (iterations + 1) * self.cycles_per_iteration + plan.words + plan.timing.rotated + 4

    @property
    def port_cycles(self) -> int:
        """To load a sector, or to unload one."""
        plan = self._plan
        columns = max(code.block_columns for code in plan.codes)
        return self._buffers.column_cycles * columns + plan.lean * self.cycles_per_iteration

    @property
    def cycles_per_sector(self) -> int:
        """At worst, with no gap or stall."""
        return max(
            self.decoding_cycles(self.parameters.iterations),
            self.port_cycles + self._plan.words + 8,
        )

    @property
    def latency_cycles(self) -> int:
        """At worst, from a sector's first beat in to its first beat out, in an idle core."""
        decoding = self.decoding_cycles(self.parameters.iterations)
        return self.port_cycles + decoding + self._buffers.column_cycles

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.engine = engine = Engine(plan)
        m.submodules.buffers = buffers = self._buffers
        wiring.connect(m, wiring.flipped(self.i), buffers.i)
        wiring.connect(m, buffers.o, wiring.flipped(self.o))
        for name in self._settings:
            port = getattr(self, name)
            limited = at_most(port, len(plan.codes) - 1) if name == "code" else port
            m.d.comb += buffers.settings[name].eq(limited)
        if plan.lean:
            m.d.comb += [engine.scale.eq(plan.p.scale), engine.offset.eq(plan.p.offset)]
        m.d.comb += [
            engine.channel.eq(buffers.channel),
            buffers.slot.eq(engine.slot),
            buffers.reads_channel.eq(engine.reads_channel),
            buffers.copied.eq(engine.copied),
            buffers.copied_valid.eq(engine.copied_valid),
            buffers.status.eq(Cat(self._sequence(m, engine), engine.code)),
        ]
        return m

    def _issue(
        self, m: Module, engine: Engine, issuing: Value, opens_copy: Value
    ) -> tuple[Signal, list[int]]:
        """Give the engine the program's slots. Returns the step, and where each part begins."""
        layout, schedules = engine.slot.shape(), self._plan.schedules
        parts = [part for each in schedules for part in (each.iteration, each.copy)]
        program = [
            layout.const({name: getattr(slot, name) for name in layout.members}).as_bits()
            for part in parts
            for slot in part
        ]
        starts = list(accumulate(map(len, parts), initial=0))
        of_iteration, of_copy = (
            constant_for(engine.code, [program[at] for at in starts[part:-1:2]]) for part in (0, 1)
        )
        step = Signal(range(len(program) + 1), reset_less=True)
        entry = Signal(layout, reset_less=True)
        # The table may become a block RAM, whose output is slow. So it is read a step ahead.
        fetched = Signal(layout.size, reset_less=True)
        issued = Signal()
        in_one_piece = {"longest": _LONGEST_LEAN_ROM} if self._plan.lean else {}
        m.d.sync += [
            fetched.eq(look_up(m, program[1:], step, name="instruction", **in_one_piece)),
            entry.eq(Mux(engine.restart, of_iteration, Mux(opens_copy, of_copy, fetched))),
            issued.eq(issuing),
            step.eq(step + 1),
        ]
        m.d.comb += engine.slot.eq(entry)
        for flag in ("is_edge", "is_copy", "ends_layer"):
            m.d.comb += engine.slot[flag].eq(entry[flag] & issued)
        return step, starts

    def _sequence(self, m: Module, engine: Engine) -> Value:
        """Step through the program. Returns the sector's iterations and whether it converged."""
        p, buffers, held = self.parameters, self._buffers, self._buffers.held
        issuing = Signal()
        opens_copy = Signal()
        step, starts = self._issue(m, engine, issuing, opens_copy)

        def is_before(firsts: list[int]) -> Value:
            return step == constant_for(engine.code, [first - 1 for first in firsts])

        limit = Signal.like(self.iterations, reset_less=True)
        tested = Signal.like(limit, reset_less=True)
        at_limit = Signal()
        converged = Signal()
        m.d.sync += [at_limit.eq(tested >= limit), engine.restart.eq(0), opens_copy.eq(0)]
        m.d.comb += engine.iteration.eq(Rules(p).clipped(tested))
        with m.FSM(name="sector"):
            with m.State("waiting"):
                m.d.sync += [tested.eq(0), engine.first.eq(1), engine.restart.eq(1)]
                m.d.sync += step.eq(constant_for(held.code, starts[0:-1:2]))
                with m.If(buffers.loaded):
                    m.d.sync += limit.eq(held.iterations)
                    m.d.sync += [
                        getattr(engine, name).eq(held[name]) for name in self._settings[1:]
                    ]
                    m.next = "iterating"
            with m.State("iterating"):
                m.d.comb += issuing.eq(1)
                with m.If(is_before(starts[1::2])):
                    stops = at_limit | (~engine.failed & p.early_stop)
                    stops &= ~engine.first
                    if tests_first(p):
                        stops |= ~engine.failed
                    with m.If(stops):
                        m.d.sync += converged.eq(~engine.failed)
                        m.next = "finished"
                    with m.Else():
                        m.d.sync += step.eq(constant_for(engine.code, starts[0:-1:2]))
                        m.d.sync += [tested.eq(tested + 1), engine.first.eq(0)]
                        m.d.sync += [engine.bank.eq(~engine.bank), engine.restart.eq(1)]
            with m.State("finished"):
                m.d.sync += step.eq(constant_for(engine.code, starts[1::2]))
                m.d.sync += opens_copy.eq(1)
                with m.If(~buffers.unloading):
                    m.next = "copying"
            with m.State("copying"):
                m.d.comb += issuing.eq(1)
                with m.If(is_before(starts[2::2])):
                    m.next = "draining"
            with m.State("draining"), m.If(buffers.released):
                m.next = "waiting"
        return Cat(tested, converged)
