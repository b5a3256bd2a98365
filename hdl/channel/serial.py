# amaranth: UnusedElaboratable=no
"""The turbo loop with one sector in it at a time, which takes the least memory."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring

from ...fixed.parameters import ReceiverParameters
from ...golden.codes.encoder import encoder_for
from ..sector.payload import Unpacker, added_cycles
from ..shared.arithmetic import is_below
from ..shared.framing import add_marks
from ..shared.positions import Walker, is_written
from ..shared.streams import SkidBuffer, buffered, feed, moves
from .blocks import Front, Values, is_final, loop_ports, set_up, status_fields
from .defects import ErasedBits
from .feedback import Feedback
from .llrs import LlrPath
from .options import ChannelOptions

# The buffers between the blocks, and the way round the loop, with some to spare.
_GLUE_CYCLES = 20


class SerialLoop(wiring.Component):
    """The turbo loop. Sectors take their passes one at a time.

    The next one enters the detector while the last one's bits leave.
    """

    #: The most that are in it or on their way out.
    sectors = 4

    def __init__(self, p: ReceiverParameters, options: ChannelOptions, values: Values) -> None:
        self._p, self._values, self._front = p, values, Front(p)
        self.decoder = options.decoder_for(p.decoder, beat_words=1, input_banks=1)
        self._llrs, self._feedback = (
            LlrPath(p.decoder, p.placement, follows_erasing=bool(p.finder)),
            Feedback(p),
        )
        super().__init__(loop_ports(p, width=None, monitored=None, detectors=1))

    def sector_cycles(self, passes: int, iterations: int) -> int:
        """A bound on a sector's time in the loop, given its status, if the ports keep up."""
        decoder, front = self.decoder, self._front
        around = front.detector.latency_cycles + decoder.port_cycles + decoder.decoding_cycles(0)
        # Loading and unloading both pause between blocks, and a later pass waits for both.
        pauses = decoder.port_cycles - self._p.decoder.code.n
        around += self._llrs.latency_cycles + self._feedback.waiting_cycles
        return (
            front.equalizing_cycles
            + added_cycles(self._p.payload)
            + passes * (around + pauses + _GLUE_CYCLES)
            + iterations * decoder.cycles_per_iteration
        )

    @property
    def cycles_per_sector(self) -> int:
        return self.sector_cycles(self._p.passes, self._p.passes * self._p.decoder.iterations)

    @property
    def latency_cycles(self) -> int:
        code = self._p.decoder.code
        first = int(encoder_for(code).information_positions[0])
        # A CRC's verdict needs all of the data.
        return self.cycles_per_sector + (code.n if self._p.payload else first)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = self.decoder
        m.submodules.llrs, m.submodules.feedback = self._llrs, self._feedback
        set_up(m, self.decoder, self._values)
        m.d.comb += self._feedback.scale.eq(self._values["feedback_scale"])
        #: The state of the sector in the loop. ``passes`` is 0 while there is none.
        sector = Signal(data.StructLayout(status_fields(self._p)))
        self._admit(m, sector)
        self._decode(m, sector)
        self._route(m, sector)
        return m

    def _admit(self, m: Module, sector: Any) -> None:
        """Let one sector through the finder and the equalizer into the detector."""
        source, detector, feedback = self.i, self._front.detector.i, self._feedback
        is_open = Signal()
        admitted = stream.Signature(0).create()
        with m.If(~sector.passes.any() & source.valid):
            m.d.sync += [is_open.eq(1), sector.passes.eq(1), sector.iterations.eq(0)]
        with m.If(moves(source)):
            m.d.sync += is_open.eq(~source.p.last)
        samples, sample = self._front.build(m, self._values, admitted, Value.cast(source.p.data))
        m.d.comb += [
            admitted.valid.eq(source.valid & is_open),
            source.ready.eq(admitted.ready & is_open),
            samples.ready.eq(detector.ready),
            feedback.samples.valid.eq(samples.valid & detector.ready),
            feedback.samples.payload.eq(sample),
            feedback.o.ready.eq(detector.ready),
            detector.valid.eq(samples.valid | feedback.o.valid),
            detector.p.data.sample.eq(Mux(feedback.o.valid, feedback.o.p.sample, sample)),
            detector.p.data.prior.eq(Mux(feedback.o.valid, feedback.o.p.prior, 0)),
        ]

    def _decode(self, m: Module, sector: Any) -> None:
        """The detector's LLRs go to the decoder, but for those of defects."""
        p, detected = self._p, self._front.detector.o
        is_raw, llr = moves(detected) & (sector.passes == 1), detected.p.data.llr
        if finder := self._front.finder:
            m.submodules.kept = kept = ErasedBits(samples=p.samples_per_sector, own=p.own_samples)
            m.d.comb += [
                kept.flags.valid.eq(moves(finder.o)),
                kept.flags.payload.eq(finder.o.p.data.erased),
                kept.step.eq(moves(detected)),
            ]
            llr = Mux(kept.erased, 0, llr)
            m.d.sync += self.erased.eq(is_raw & kept.erased)
        feed(m, detected, self._llrs.i, llr)
        feed(m, self._llrs.o, self.decoder.i, self._llrs.o.p.word)
        m.d.comb += [
            self._feedback.llrs.valid.eq(moves(detected)),
            self._feedback.llrs.payload.eq(llr),
        ]
        m.d.sync += [
            self.mon_raw.valid.eq(is_raw),
            self.mon_raw.p.data.raw_llr.eq(llr),
            self.mon_raw.p.last.eq(detected.p.last),
        ]

    def _route(self, m: Module, sector: Any) -> None:
        """A pass's posteriors go out as user bits, or round the loop again."""
        p, feedback, decoded = self._p, self._feedback, buffered(m, "decoded", self.decoder.o)
        m.submodules.statuses = statuses = SkidBuffer(sector.shape())
        m.submodules.unpacker = unpacker = Unpacker(p.decoder.code, p.payload)
        add_marks(m, unpacker.o, statuses.o, self.o)
        m.submodules.unloading = position = Walker(written=is_written(p.decoder.code))
        delivering = Signal()
        repeating = Signal()
        posterior, converged = decoded.p.data.posterior[0], decoded.p.user.converged
        iterations = (sector.iterations + decoded.p.user.iterations)[: len(sector.iterations)]
        with m.If(decoded.valid & ~delivering & ~repeating & statuses.i.ready):
            with m.If(is_final(p, self._values, sector.passes, converged)):
                m.d.comb += statuses.i.valid.eq(1)
                m.d.sync += [delivering.eq(1), sector.passes.eq(0)]
            with m.Else():
                m.d.sync += [
                    repeating.eq(1),
                    sector.passes.eq(sector.passes + 1),
                    sector.iterations.eq(iterations),
                ]
        m.d.comb += [
            statuses.i.payload.eq(Cat(iterations, sector.passes, converged)),
            unpacker.i.valid.eq(decoded.valid & delivering),
            unpacker.i.payload.eq(is_below(posterior, p.decoder.least_positive)),
            feedback.i.valid.eq(decoded.valid & repeating & position.written),
            feedback.i.payload.eq(posterior),
            decoded.ready.eq(
                (delivering & unpacker.i.ready)
                | (repeating & (feedback.i.ready | ~position.written))
            ),
            position.step.eq(moves(decoded)),
        ]
        with m.If(position.step & position.last):
            m.d.sync += [delivering.eq(0), repeating.eq(0)]
        m.d.sync += [
            self.mon_posterior.valid.eq(position.step & delivering),
            self.mon_posterior.p.data.posterior.eq(posterior),
            self.mon_posterior.p.last.eq(position.last),
        ]
