# amaranth: UnusedElaboratable=no
"""One emulator."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import EmulatorParameters
from ...fixed.parameters.noise import DATA_SEED
from ...numerics.errors import InputError
from ..channel.options import ChannelOptions
from ..channel.register_map import words_of
from ..shared.pipeline import described, submodule
from ..shared.registers import RegisterBank
from ..shared.streams import buffered, feed
from ..shared.widths import beats_for, collect
from . import counters, layout
from .bus import branch, bus_of, to_registers
from .comparator import Comparator, RawErrors
from .generators import RandomBits
from .layout import OFFSET_BITS, PAGE_BITS, RANGE_BITS, Page
from .receivers import receiver_for
from .seeder import SEEDING_CYCLES, Client, Seeder
from .writer import Writer

#: What the core shows of itself.
LAMPS = ("running", "failed", "stuck")


class Emulator(wiring.Component):
    """Writes, reads and counts a range of sectors, just as the fixed model does.

    ``writers`` take turns to feed one receiver. Its user bits are held against the source's, which
    are made again, and its first decisions against the written bits, which wait in a queue.
    ``design`` and ``instances`` are only for the host to read.
    """

    def __init__(
        self,
        parameters: EmulatorParameters,
        options: ChannelOptions,
        *,
        writers: int | None = None,
        design: int = 0,
        instances: int = 1,
    ) -> None:
        self._p = p = parameters
        if layout.counter_places(p)[-1].stop > layout.MAX_COUNTERS:
            raise InputError(
                f"a sector may take {p.most_iterations} iterations, and the emulator has "
                f"{layout.MAX_COUNTERS} counters in all; allow fewer iterations or passes"
            )
        self._bank = RegisterBank(layout.registers(p.channel, design, instances))
        self._receiver = receiver = receiver_for(p, options)
        # A sector takes about one and a half passes where one in 1000 fails.
        writers = writers or min(beats_for(2 * options.detector_count, 3), receiver.width)
        widths = {"width": receiver.width, "monitored": receiver.monitored}
        sectors = beats_for(receiver.busy_sectors, writers) + 1
        self._writers = [
            Writer(p, writers=writers, sectors=sectors, **widths) for _ in range(writers)
        ]
        lamps = dict.fromkeys(LAMPS, Out(1))
        super().__init__({"bus": In(bus_of(OFFSET_BITS + PAGE_BITS)), **lamps})

    @property
    def most_cycles(self) -> int:
        """A generous bound on the time from one sector's count to the next."""
        writer, p = self._writers[0], self._p
        seeding = SEEDING_CYCLES * 4 * len(self._writers) + layout.counter_places(p)[-1].stop
        counting = counters.SECTOR_CYCLES + counters.BURST_CYCLES * p.user_bits
        writing = writer.latency_cycles + len(writer.channel.steps)
        return 2 * (seeding + writing + self._receiver.most_cycles + counting)

    def elaborate(self, platform: Any) -> Module:
        m, p, values, receiver = Module(), self._p, self._bank.values, self._receiver
        resets = Signal()
        restarts = Signal()
        count = Signal(RANGE_BITS)
        run = Signal.like(values["run"], name="begun")
        m.d.sync += [
            resets.eq(values["reset"]),
            restarts.eq(values["reset"] | (run != values["run"])),
            run.eq(values["run"]),
        ]
        with m.If(restarts):
            m.d.sync += count.eq(Mux(resets, 0, values["count"]))
        m.submodules.registers = self._bank
        m.submodules.receiver = ResetInserter(resets)(receiver)

        parts: dict[str, Any] = {f"writer_{at}": each for at, each in enumerate(self._writers)}
        parts["source"] = source = RandomBits(p.user_bits, receiver.width)
        parts["seeder"] = self._seeder(m, source, count)
        parts["comparator"] = comparator = Comparator(p, receiver.width)
        parts["raw_errors"] = raw = RawErrors(
            p.channel.bits, receiver.monitored, receiver.sectors + 8
        )
        parts["counters"] = counted = counters.Counters(p)
        parts["turns"] = turns = described("Takes each sector from the writer whose turn it is.")
        for name, part in parts.items():
            m.submodules[name] = ResetInserter(restarts)(part)
        for writer in self._writers:
            names = ("shift", *(name for name, taps in p.channel.filters.items() if taps.words))
            m.d.comb += [getattr(writer.channel, name).eq(words_of(values, name)) for name in names]
        samples = collect(turns, [writer.o for writer in self._writers], "samples")
        feed(turns, buffered(turns, "samples", samples), receiver.i)
        written = collect(turns, [writer.written for writer in self._writers], "written")
        feed(turns, buffered(turns, "written", written), raw.due)
        feed(turns, buffered(turns, "due", source.o), comparator.due)
        for giver, taker in (
            (receiver.o, comparator.i),
            (receiver.raw, raw.i),
            (comparator.o, counted.i),
            (raw.o, counted.raw),
        ):
            feed(m, giver, taker)
        self._report(m, counted, count, run, restarts)
        self._serve(submodule(m, "pages", "Takes each access to its page."), counted)
        return m

    def _seeder(self, m: Module, source: RandomBits, count: Value) -> Seeder:
        clients, seeds = [Client(DATA_SEED)], [source.seed]
        for at, writer in enumerate(self._writers):
            clients += [Client(stream, at, len(self._writers)) for stream in writer.streams]
            seeds += writer.seeds
        seeder, values = Seeder(clients), self._bank.values
        for seed, served in zip(seeds, seeder.seeds, strict=True):
            wiring.connect(m, seed, served)
        m.d.comb += [getattr(seeder, name).eq(words_of(values, name)) for name in ("key", "first")]
        m.d.comb += seeder.count.eq(count)
        return seeder

    def _report(self, m: Module, counted: Any, count: Value, run: Value, restarts: Value) -> None:
        values = self._bank.values
        waited = Signal(range(self.most_cycles + 1))
        m.d.sync += [
            self.running.eq(restarts | (counted.sectors != count) | ~counted.is_idle),
            self.failed.eq(counted.queued.any()),
            waited.eq(Mux(self.running & ~counted.raw.ready & ~counted.is_held_up, waited + 1, 0)),
            self.stuck.eq(~restarts & (self.stuck | (waited == self.most_cycles))),
        ]
        with m.If(~self.running & ~restarts):
            m.d.sync += values["finished"].eq(run)
        m.d.comb += [values["failures"].eq(counted.queued), values["stuck"].eq(self.stuck)]
        m.d.comb += [values[name].eq(values[name].init) for name in layout.FACTS]
        m.d.comb += counted.taken.eq(values["taken"])

    def _serve(self, m: Module, counted: Any) -> None:
        registers = bus_of(OFFSET_BITS).create()
        to_registers(m, registers, self._bank.bus)
        pages = {
            Page.REGISTERS: registers,
            Page.RECEIVER: getattr(self._receiver, "bus", None),
            Page.COUNTERS: counted.counters,
            Page.FAILURES: counted.failures,
        }
        branch(m, self.bus, [pages[page] for page in Page], OFFSET_BITS, "page")
