# amaranth: UnusedElaboratable=no
"""The whole receiver: ADC words in, user bits out."""

from typing import Any

import numpy as np
from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import BcjrParameters, ReceiverParameters
from ...golden.codes.encoder import encoder_for
from ...numerics.errors import require_range
from ..detectors.bcjr import BcjrDetector
from ..detectors.sova import SovaDetector
from ..fir import FirEqualizer
from ..ldpc.decoder import LdpcDecoder
from ..sector.payload import Unpacker, added_cycles
from ..shared.arithmetic import is_below, shape_of
from ..shared.positions import Walker
from ..shared.registers import AXI_LITE, RegisterBank
from ..shared.streams import SkidBuffer, incremented, sector_stream
from .defects import DefectFinder, ErasedBits
from .feedback import Feedback
from .intake import Intake
from .llrs import LlrPath, is_written
from .register_map import PASS_BITS, register_map, words_of

MAX_QUEUE_SECTORS = 64

# The buffers between the blocks, and the way round the loop, with some to spare.
_GLUE_CYCLES = 16


class ReadChannel(wiring.Component):
    """Equalizer, detector and decoder in the turbo loop. It equals ``fixed.receive``.

    Sectors take their passes one at a time. The next one enters the detector while the last
    one's bits leave.

    Ports:
        i: ``data.adc``, ``samples_per_sector`` beats per sector. See ``Intake``. With a finder,
            ``data.erased`` tells it of a defect at the bit that the word belongs to.
        o: ``data.bit``, the user bits. ``user`` has the sector's ``iterations`` over all of its
            ``passes``, ``converged``, and ``after_overrun`` if sectors were dropped before it;
            and with a CRC, ``crc_passed``.
        mon_raw, mon_posterior: monitors of the first pass's LLRs and of the final posteriors.
        bus: the registers in ``registers``. A block samples its settings as each pass begins, so
            change them while the core is idle if it matters which sector they reach first.

    Reset drops every sector, clears the counters and restores the design's settings.
    """

    def __init__(
        self,
        parameters: ReceiverParameters,
        *,
        lanes: int,
        deep_pipeline: bool | None = None,
        queue_sectors: int = 8,
    ) -> None:
        require_range("hardware.queue_sectors", queue_sectors, 1, MAX_QUEUE_SECTORS)
        self.parameters = p = parameters
        code, samples = p.decoder.code, p.samples_per_sector
        taken = {"adc": shape_of(p.adc)} | ({"erased": 1} if p.finder else {})
        self._intake = Intake(taken, samples=samples, sectors=queue_sectors)
        self._finder = p.finder and DefectFinder(p.finder, samples=samples, own=p.own_samples)
        self._fir = FirEqualizer(p.fir, samples=samples) if p.fir else None
        self._detector: BcjrDetector | SovaDetector
        if isinstance(p.detector, BcjrParameters):
            self._detector = BcjrDetector(p.detector, bits=code.written_bits)
        else:
            self._detector = SovaDetector(p.detector, bits=code.written_bits)
        self.decoder = LdpcDecoder(
            p.decoder, lanes=lanes, beat_words=1, deep_pipeline=deep_pipeline
        )
        self._llrs, self._feedback = LlrPath(p), Feedback(p)
        self.registers = register_map(p, iteration_bits=len(self.decoder.iterations))
        self._status = status = {
            "iterations": len(self.decoder.iterations) + PASS_BITS,
            "passes": PASS_BITS,
            "converged": 1,
            "after_overrun": 1,
        }
        self._unpacker = p.payload and Unpacker(p.payload, status)
        given = self._unpacker.o.signature if self._unpacker else sector_stream({"bit": 1}, status)
        super().__init__(
            {
                "i": In(sector_stream(taken)),
                "o": Out(given),
                "mon_raw": Out(_monitor("raw_llr", shape_of(p.detector.llr))),
                "mon_posterior": Out(_monitor("posterior", shape_of(p.decoder.posterior))),
                "bus": In(AXI_LITE),
            }
        )

    def sector_cycles(self, passes: int, iterations: int) -> int:
        """A bound on a sector's time in the loop, given its status, if the ports keep up."""
        decoder = self.decoder
        around = self._detector.latency_cycles + decoder.port_cycles + decoder.decoding_cycles(0)
        # Loading and unloading both pause between blocks, and a later pass waits for both.
        pauses = decoder.port_cycles - self.parameters.decoder.code.n
        around += self._llrs.latency_cycles + self._feedback.waiting_cycles
        return (
            sum(block.latency_cycles for block in (self._finder, self._fir) if block)
            + added_cycles(self.parameters.payload)
            + passes * (around + pauses + _GLUE_CYCLES)
            + iterations * decoder.cycles_per_iteration
        )

    @property
    def cycles_per_sector(self) -> int:
        """At worst: when no pass converges."""
        p = self.parameters
        return self.sector_cycles(p.passes, p.passes * p.decoder.iterations)

    @property
    def latency_cycles(self) -> int:
        """At worst, from a sector's first word in to its first bit out, in an idle core."""
        code = self.parameters.decoder.code
        first = int(encoder_for(code).information_positions[0])
        # A CRC's verdict needs all of the data.
        return self.cycles_per_sector + (code.n if self.parameters.payload else first)

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.parameters
        m.submodules.intake, m.submodules.detector, m.submodules.decoder = (
            self._intake,
            self._detector,
            self.decoder,
        )
        m.submodules.registers = bank = RegisterBank(self.registers)
        m.submodules.llrs, m.submodules.feedback = self._llrs, self._feedback
        wiring.connect(m, wiring.flipped(self.bus), bank.bus)
        wiring.connect(m, wiring.flipped(self.i), self._intake.i)
        values = bank.values
        settings = [
            (self._detector, p.detector.coefficients),
            (self.decoder, ("iterations", "scale", "offset")),
            (self._fir, ("taps",) * bool(p.fir)),
            (self._finder, p.finder.coefficients if p.finder else ()),
        ]
        for block, names in settings:
            m.d.comb += [getattr(block, name).eq(words_of(values, name)) for name in names]
        m.d.comb += [
            self._intake.may_stall.eq(values["stall_input"]),
            self._feedback.scale.eq(values["feedback_scale"]),
        ]
        #: The state of the sector in the loop. ``passes`` is 0 while there is none.
        sector = Signal(data.StructLayout(self._status))
        self._admit(m, sector)
        self._decode(m, values, sector)
        self._route(m, values, sector)
        self._count(m, values)
        return m

    def _admit(self, m: Module, sector: Any) -> None:
        """Let one sector through the finder and the equalizer into the detector."""
        p, source, detector = self.parameters, self._intake.o, self._detector.i
        position = Signal(range(p.samples_per_sector))
        is_open = Signal()
        feedback = self._feedback
        with m.If(~sector.passes.any() & source.valid):
            m.d.sync += [
                is_open.eq(1),
                sector.passes.eq(1),
                sector.iterations.eq(0),
                sector.after_overrun.eq(source.p.after_overrun),
            ]
        with m.If(source.valid & source.ready):
            m.d.sync += [
                position.eq(incremented(position, p.samples_per_sector)),
                is_open.eq(position != p.samples_per_sector - 1),
            ]
        valid = source.valid & is_open
        ready = Signal()
        word = source.p.data
        m.d.comb += source.ready.eq(is_open & ready)
        for name, block in (("finder", self._finder), ("fir", self._fir)):
            if block:
                m.submodules[name] = block
                m.d.comb += [block.i.valid.eq(valid), ready.eq(block.i.ready)]
                m.d.comb += [block.i.p.data[key].eq(word[key]) for key, _ in block.i.p.data.shape()]
                valid, ready, word = block.o.valid, block.o.ready, block.o.p.data
        sample = word.sample if self._fir else word.adc
        m.d.comb += [
            ready.eq(detector.ready),
            feedback.samples.valid.eq(valid & detector.ready),
            feedback.samples.payload.eq(sample),
            feedback.o.ready.eq(detector.ready),
            detector.valid.eq(valid | feedback.o.valid),
            detector.p.data.sample.eq(Mux(feedback.o.valid, feedback.o.p.sample, sample)),
            detector.p.data.prior.eq(Mux(feedback.o.valid, feedback.o.p.prior, 0)),
        ]

    def _decode(self, m: Module, values: dict[str, Signal], sector: Any) -> None:
        """The detector's LLRs go to the decoder, but for those of defects."""
        p, detected, llrs = self.parameters, self._detector.o, self._llrs
        moves, llr = detected.valid & detected.ready, detected.p.data.llr
        is_raw = moves & (sector.passes == 1)
        if finder := self._finder:
            m.submodules.kept = kept = ErasedBits(samples=p.samples_per_sector, own=p.own_samples)
            m.d.comb += [
                kept.flags.valid.eq(finder.o.valid & finder.o.ready),
                kept.flags.payload.eq(finder.o.p.data.erased),
                kept.step.eq(moves),
            ]
            llr = Mux(kept.erased, 0, llr)
            counts = Signal()
            m.d.sync += [
                counts.eq(is_raw & kept.erased),
                values["erased_count"].eq(values["erased_count"] + counts),
            ]
        m.d.comb += [
            llrs.i.valid.eq(detected.valid),
            llrs.i.payload.eq(llr),
            detected.ready.eq(llrs.i.ready),
            self.decoder.i.valid.eq(llrs.o.valid),
            self.decoder.i.p.data.llr[0].eq(llrs.o.payload),
            llrs.o.ready.eq(self.decoder.i.ready),
        ]
        wiring.connect(m, llrs.kept, self._feedback.llrs)
        m.d.sync += [
            self.mon_raw.valid.eq(is_raw),
            self.mon_raw.p.data.raw_llr.eq(llr),
            self.mon_raw.p.last.eq(detected.p.last),
        ]

    def _route(self, m: Module, values: dict[str, Signal], sector: Any) -> None:
        """A pass's posteriors go out as user bits, or round the loop again."""
        code, feedback = self.parameters.decoder.code, self._feedback
        m.submodules.decoded = buffer = SkidBuffer(self.decoder.o.payload.shape())
        bits = sector_stream({"bit": 1}, self._status).members["payload"].shape
        m.submodules.output = output = SkidBuffer(bits)
        wiring.connect(m, self.decoder.o, buffer.i)
        if unpacker := self._unpacker:
            m.submodules.unpacker = unpacker
            wiring.connect(m, output.o, unpacker.i)
        wiring.connect(m, (unpacker or output).o, wiring.flipped(self.o))
        users, decoded = encoder_for(code).information_positions, buffer.o
        m.submodules.unloading = position = Walker(
            written=is_written(code),
            user=np.isin(np.arange(code.n), users),
            last_user=np.arange(code.n) == users[-1],
        )
        delivering = Signal()
        repeating = Signal()
        posterior = decoded.p.data.posterior[0]
        status = Signal(sector.shape(), reset_less=True)
        with m.If(decoded.valid & ~delivering & ~repeating):
            iterations, converged = (
                sector.iterations + decoded.p.user.iterations,
                decoded.p.user.converged,
            )
            with m.If(
                (converged & self.parameters.decoder.early_stop)
                | (sector.passes >= values["passes"])
            ):
                m.d.sync += [delivering.eq(1), sector.passes.eq(0), status.eq(sector)]
                m.d.sync += [status.iterations.eq(iterations), status.converged.eq(converged)]
            with m.Else():
                m.d.sync += [
                    repeating.eq(1),
                    sector.passes.eq(sector.passes + 1),
                    sector.iterations.eq(iterations),
                ]
        m.d.comb += [
            output.i.valid.eq(decoded.valid & delivering & position.user),
            output.i.p.data.bit.eq(is_below(posterior, self.parameters.decoder.least_positive)),
            output.i.p.last.eq(position.last_user),
            output.i.p.user.eq(status),
            feedback.i.valid.eq(decoded.valid & repeating & position.written),
            feedback.i.payload.eq(posterior),
            decoded.ready.eq(
                (delivering & output.i.ready) | (repeating & (feedback.i.ready | ~position.written))
            ),
            position.step.eq(decoded.valid & decoded.ready),
        ]
        with m.If(position.step & position.last):
            m.d.sync += [delivering.eq(0), repeating.eq(0)]
        m.d.sync += [
            self.mon_posterior.valid.eq(position.step & delivering),
            self.mon_posterior.p.data.posterior.eq(posterior),
            self.mon_posterior.p.last.eq(position.last),
        ]

    def _count(self, m: Module, values: dict[str, Signal]) -> None:
        delivered = Signal()
        status = Signal(self.o.p.user.shape(), reset_less=True)
        m.d.sync += [
            delivered.eq(self.o.valid & self.o.ready & self.o.p.last),
            status.eq(self.o.p.user),
        ]
        amounts: dict[str, Value | int] = {
            "sector_count": 1,
            "failure_count": ~status.converged,
            "pass_count": status.passes,
            "iteration_count": status.iterations,
        }
        if "crc_failure_count" in values:
            amounts["crc_failure_count"] = ~status.crc_passed
        with m.If(delivered):
            m.d.sync += [values[name].eq(values[name] + amount) for name, amount in amounts.items()]
        m.d.sync += values["overrun_count"].eq(values["overrun_count"] + self._intake.overrun)
        with m.If(self._intake.level > values["queue_peak"][: len(self._intake.level)]):
            m.d.sync += values["queue_peak"].eq(self._intake.level)
        m.d.comb += values["identity"].eq(values["identity"].init)


def _monitor(name: str, shape: Any) -> stream.Signature:
    payload = data.StructLayout({"data": data.StructLayout({name: shape}), "last": 1})
    return stream.Signature(payload, always_ready=True)
