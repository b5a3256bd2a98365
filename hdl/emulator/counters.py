"""The counters of a range of sectors, and the queue of those that failed."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import EmulatorParameters
from ..shared.arithmetic import choose
from ..shared.memory import Ram
from ..shared.pipeline import Pipeline
from .bus import bus_of, to_ram
from .comparator import finding_of
from .layout import OFFSET_BITS, QUEUED_FAILURES, RANGE_BITS, TOTALS, counter_places

#: For one counter.
_ADDING_CYCLES = 5
SECTOR_CYCLES = _ADDING_CYCLES * (len(TOTALS) + 2) + 4
BURST_CYCLES = _ADDING_CYCLES + 3


class Counters(wiring.Component):
    """Adds each finding to counters of 64 bits, one after the other. They lie in a RAM.

    The host may read ``counters`` once ``sectors`` has reached the range's count. While the queue
    of ``failures`` is full, the emulator waits. Reset clears all.
    """

    def __init__(self, p: EmulatorParameters) -> None:
        self._p, self._places = p, counter_places(p)
        page = In(bus_of(OFFSET_BITS))
        super().__init__(
            {
                "i": In(stream.Signature(finding_of(p))),
                "raw": In(stream.Signature(range(p.channel.bits + 1))),
                **{"counters": page, "failures": page, "taken": In(RANGE_BITS)},
                **{"sectors": Out(RANGE_BITS), "queued": Out(RANGE_BITS), "is_idle": Out(1)},
                "is_held_up": Out(1),
            }
        )

    def _additions(self, m: Module, cycles: Value) -> list[tuple[Value, Value]]:
        """Each counter's place and amount, one cycle after the finding. The burst's is first."""
        p, pipe, found, raw = self._p, Pipeline(m), self.i.p, self.raw.payload
        bursts, iterations = self._places
        place = Signal(range(iterations.stop), reset_less=True, name="burst_place")
        m.d.sync += place.eq(found.burst + bursts.start)
        for at in range(p.longest_exact_burst + 1, len(bursts)):
            with m.If(found.burst > p.burst_lengths[at - 1]):
                m.d.sync += place.eq(bursts[at])
        amounts = {
            "frames": Const(1),
            "frame_errors": found.errors.any(),
            "bit_errors": found.errors,
            "bit_error_squares": pipe.register(found.errors * found.errors, "errors_squared"),
            "undetected_errors": found.errors.any() & found.status.converged,
            "raw_bit_errors": raw,
            "raw_bit_error_squares": pipe.register(raw * raw, "raw_squared"),
            "clock_cycles": cycles,
        }
        return [
            (place, found.burst.any()),
            (pipe.register(found.status.iterations + iterations.start, "bin"), Const(1)),
            *((Const(at), amounts[name]) for at, name in enumerate(TOTALS)),
        ]

    def elaborate(self, platform: Any) -> Module:
        m, found = Module(), self.i.p
        m.submodules.totals = ram = Ram(64, self._places[-1].stop, block=True)
        cycles = Signal(32)
        additions = self._additions(m, cycles)
        step = Signal(range(len(additions)))
        place = Signal(ram.address_width)
        amount = Signal(max(len(each) for _, each in additions), reset_less=True)
        total = Signal(64)
        word = to_ram(
            m, self.counters, ram, Mux(self.is_idle, self.counters.address[1:], place), "counter"
        )
        m.d.comb += [
            self.counters.answer.eq(word.word_select(self.counters.address[0], 32)),
            ram.write_address.eq(place),
            ram.write_data.eq(total),
        ]
        has_room = self._queue(m)
        m.d.sync += cycles.eq(cycles + 1)
        with m.FSM(name="counting"):
            with m.State("clearing"):
                m.d.comb += ram.write_enable.eq(1)
                m.d.sync += place.eq(place + 1)
                with m.If(place == ram.depth - 1):
                    m.next = "waiting"
            with m.State("waiting"):
                m.d.comb += self.is_idle.eq(1)
                with m.If(self.i.valid & (~found.ends | self.raw.valid & has_room)):
                    m.next = "choosing"
            with m.State("choosing"):
                m.d.sync += [
                    place.eq(choose([at for at, _ in additions], step)),
                    amount.eq(choose([each for _, each in additions], step)),
                ]
                with m.If(step == len(additions) - 1):
                    m.d.sync += cycles.eq(1)
                m.next = "reading"
            with m.State("reading"):
                m.next = "fetching"
            with m.State("fetching"):
                m.next = "adding"
            with m.State("adding"):
                m.d.sync += total.eq(word + amount)
                m.next = "writing"
            with m.State("writing"):
                m.d.comb += ram.write_enable.eq(1)
                m.d.sync += step.eq(step + 1)
                m.next = "choosing"
                with m.If(~found.ends | (step == len(additions) - 1)):
                    m.next = "ending"
            with m.State("ending"):
                m.d.comb += [self.i.ready.eq(1), self.raw.ready.eq(found.ends)]
                m.d.sync += [step.eq(0), self.sectors.eq(self.sectors + found.ends)]
                m.next = "waiting"
        return m

    def _queue(self, m: Module) -> Value:
        """Each entry is a sector's place in the range. Returns whether there is room for one."""
        m.submodules.failed = ram = Ram(RANGE_BITS, QUEUED_FAILURES, block=True)
        m.d.comb += [
            self.failures.answer.eq(
                to_ram(m, self.failures, ram, self.failures.address, "failure")
            ),
            ram.write_enable.eq(self.raw.ready & self.i.p.errors.any()),
            ram.write_address.eq(self.queued),
            ram.write_data.eq(self.sectors),
        ]
        m.d.sync += self.queued.eq(self.queued + ram.write_enable)
        has_room = Signal()
        m.d.comb += self.is_held_up.eq(~has_room)
        # One entry less, as the answer is a cycle old.
        m.d.sync += has_room.eq((self.queued - self.taken)[:RANGE_BITS] < QUEUED_FAILURES - 1)
        return has_room
