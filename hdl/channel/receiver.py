# amaranth: UnusedElaboratable=no
"""The whole receiver: ADC words in, user bits out."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import ReceiverParameters
from ..shared.crossing import DRAINING_CYCLES, Crossing
from ..shared.framing import FRAMING_ERROR, add_marks, mark_on_entry
from ..shared.pipeline import described
from ..shared.ports import Register
from ..shared.registers import AXI_LITE, RegisterBank
from ..shared.streams import Fifo, feed, held, moves, sector_stream, through
from ..shared.widths import beats_for
from .blocks import status_fields, taken_fields, verdict_fields
from .intake import Intake
from .options import ChannelOptions
from .pool.loop import PooledLoop
from .register_map import COUNTERS, EVENTS, register_map
from .serial import SerialLoop
from .supervision import Closer

# From the port to the loop, and from there to the port.
_PORT_CYCLES = 16


class ReadChannel(wiring.Component):
    """The receiver: an input queue, the turbo loop, and the registers.

    It equals ``fixed.receive``. The options are those of ``ChannelOptions``. With
    ``samples_per_clock`` each beat has so many words, and a sector's last is filled up: with words
    that are ignored at ``i``, and with zeros elsewhere.

    Ports:
        i: ``data.adc``, ``samples_per_sector`` words per sector. See ``Intake``. With a finder,
            ``data.erased`` tells it of a defect at the bit that the word belongs to.
        o: ``data.bit``, the user bits. ``user`` has the sector's ``iterations`` over all of its
            ``passes``, ``converged``, and ``after_overrun`` if sectors were dropped before it;
            with a CRC, ``crc_passed``; and with ``tlast``, ``framing_error``.
        mon_raw, mon_posterior: monitors of the first pass's LLRs and of the final posteriors.
        bus: the registers in ``registers``. A block samples its settings as each pass begins, so
            change them while the core is idle if it matters which sector they reach first.
        busy, irq: with ``supervision``.

    Reset drops every sector, clears the counters and restores the design's settings.
    """

    def __init__(
        self,
        parameters: ReceiverParameters,
        *,
        lanes: int,
        deep_pipeline: bool | None = None,
        queue_sectors: int = 8,
        **options: Any,
    ) -> None:
        self.parameters = p = parameters
        self._options = chosen = ChannelOptions(
            lanes=lanes, deep_pipeline=deep_pipeline, queue_sectors=queue_sectors, **options
        )
        self.registers = self.registers_for(p)
        self._bank = RegisterBank(self.registers)
        loop = PooledLoop if chosen.samples_per_clock else SerialLoop
        self.loop = loop(p, chosen, self._bank.values)
        self.decoder = self.loop.decoder
        self.has_adc_clock, self.flags = chosen.adc_clock, ("busy", "irq") * chosen.supervision
        taken = taken_fields(p, chosen.samples_per_clock)
        beats = beats_for(p.samples_per_sector, chosen.width)
        self.input_beats = [beats]
        self.sectors_at_once = self.loop.sectors if chosen.samples_per_clock else 1
        self._intake = Intake(taken, beats=beats, sectors=queue_sectors, tlast=chosen.tlast)
        framing = {FRAMING_ERROR: 1} if chosen.tlast else {}
        self._marks = data.StructLayout({"after_overrun": 1} | framing)
        status = status_fields(p) | {"after_overrun": 1} | verdict_fields(p) | framing
        super().__init__(
            {
                "i": In(sector_stream(taken)),
                "o": Out(sector_stream(self.loop.o.p.data.shape().members, status)),
                **{
                    name: self.loop.signature.members[name] for name in ("mon_raw", "mon_posterior")
                },
                "bus": In(AXI_LITE),
                **dict.fromkeys(self.flags, Out(1)),
            }
        )

    def registers_for(self, parameters: ReceiverParameters) -> tuple[Register, ...]:
        """Its registers, with the settings of these parameters as their values after reset."""
        return register_map(parameters, self._options, built_for=self.parameters)

    def sector_cycles(self, passes: int, iterations: int) -> int:
        """A bound on a sector's time in the loop, given its status, if nothing holds it up."""
        return self.loop.sector_cycles(passes, iterations)

    @property
    def cycles_per_sector(self) -> int:
        """At worst: when no pass converges."""
        return self.loop.cycles_per_sector

    @property
    def latency_cycles(self) -> int:
        """At worst, from a sector's first word in to its first bit out, in an idle core."""
        return self.loop.latency_cycles + _PORT_CYCLES

    def elaborate(self, platform: Any) -> Module:
        m, intake, loop, values = Module(), self._intake, self.loop, self._bank.values
        flush, source = self._flush(m), self.i
        if self.has_adc_clock:
            source = through(m, "crossing", Crossing(source.p.shape()), source)
        feed(m, source, intake.i)
        marks = Fifo(self._marks, loop.sectors)
        entry = described("Lets a sector into the loop, and notes what befell it on its way in.")
        mark_on_entry(entry, intake.o, intake.o.p.last, loop.i, marks)
        for name, part in {"intake": intake, "entry": entry, "marks": marks, "loop": loop}.items():
            m.submodules[name] = ResetInserter(flush)(part)
        m.submodules.registers = self._bank
        wiring.connect(m, wiring.flipped(self.bus), self._bank.bus)
        for name in ("mon_raw", "mon_posterior"):
            wiring.connect(m, getattr(loop, name), wiring.flipped(getattr(self, name)))
        m.submodules.closer = closer = Closer(self.o.p.shape())
        add_marks(m, loop.o, marks.o, closer.i)
        feed(m, closer.o, self.o)
        m.d.comb += [
            intake.may_stall.eq(values["stall_input"]),
            closer.flush.eq(flush),
            loop.i.payload.eq(Cat(intake.o.p.data, intake.o.p.last)),
            marks.i.payload.eq(Cat(intake.o.p.after_overrun, intake.o.p.misframed)),
        ]
        events = self._count(m)
        if self.flags:
            self._supervise(m, events, moves(closer.i) & closer.i.p.last, flush)
        return m

    def _flush(self, m: Module) -> Value:
        """The soft reset, which lasts until the crossing has given up its beats."""
        asked = self._bank.values.get("soft_reset", Value.cast(0))
        if not (self.flags and self.has_adc_clock):
            return asked
        flushing = Signal(DRAINING_CYCLES)
        m.d.sync += flushing.eq(Mux(asked, -1, flushing[1:]))
        return asked | flushing[0]

    def _count(self, m: Module) -> dict[str, Value]:
        """Returns what may raise an interrupt."""
        values, intake, names = self._bank.values, self._intake, self.o.p.user.shape().members
        delivered = Signal()
        status = Signal(self.o.p.user.shape(), reset_less=True)
        # The beat that closes a packet after a soft reset has had no pass.
        ends = moves(self.o) & self.o.p.last & (self.o.p.user.passes.any() | (not self.flags))
        m.d.sync += [delivered.eq(ends), status.eq(self.o.p.user)]
        events = {"delivered": delivered, "failed": delivered & ~status.converged}
        events["overrun"] = intake.overrun
        if "crc_passed" in names:
            events["crc_failed"] = delivered & ~status.crc_passed
        if FRAMING_ERROR in names:
            events["misframed"] = delivered & status[FRAMING_ERROR]
        erased = Signal(range(len(self.loop.erased) + 1))
        m.d.sync += erased.eq(sum(self.loop.erased))
        steps = {
            "sector_count": (delivered, 1),
            "failure_count": (events["failed"], 1),
            "overrun_count": (intake.overrun, 1),
            "pass_count": (delivered, status.passes),
            "iteration_count": (delivered, status.iterations),
            "crc_failure_count": (events.get("crc_failed"), 1),
            "erased_count": (1, erased),
            "framing_error_count": (events.get("misframed"), 1),
        }
        for name, (happens, amount) in steps.items():
            if name in values:
                with m.If(happens):
                    m.d.sync += values[name].eq(values[name] + amount)
        queued = intake.level.shift_left(self._options.width.bit_length() - 1)
        with m.If(queued > values["queue_peak"][: len(queued)]):
            m.d.sync += values["queue_peak"].eq(queued)
        with m.If(values.get("clear_counters", 0)):
            m.d.sync += [values[name].eq(0) for name in COUNTERS if name in values]
        m.d.comb += values["identity"].eq(values["identity"].init)
        return events

    def _supervise(self, m: Module, events: dict[str, Value], leaves: Value, flush: Value) -> None:
        values, intake = self._bank.values, self._intake
        # Each packet in the queue takes a word at least.
        inside = held(m, intake.admits, leaves, intake.depth + self.loop.sectors + 8, "sectors")
        with m.If(flush):
            m.d.sync += inside.eq(0)
        m.d.sync += [
            self.busy.eq(intake.admits | flush | inside.any() | self.o.valid),
            self.irq.eq((values["irq_status"] & values["irq_enable"]).any()),
        ]
        m.d.comb += [
            values["busy"].eq(self.busy),
            self._bank.events["irq_status"].eq(Cat(events.get(name, 0) for name in EVENTS)),
        ]
