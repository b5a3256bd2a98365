# amaranth: UnusedElaboratable=no
"""One of the pool's detectors, with all that it needs for a pass."""

from typing import Any, NamedTuple

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....fixed.parameters import ReceiverParameters
from ...shared.arithmetic import shape_of
from ...shared.pipeline import Pipeline, submodule
from ...shared.positions import Walker, is_written
from ...shared.streams import Fifo, SkidBuffer, buffered, feed, held, moves, through
from ...shared.widths import Narrow, Widen, beats_for, packet_stream
from ..blocks import Front, Values
from ..feedback import PRIOR_TICKS, prior_from, spreader_for
from ..llrs import LlrPath

# The words in the buffers between the finder and the detector's output, with some to spare.
_GLUE_WORDS = 16


class Shapes(NamedTuple):
    """The slots of the stores; the ADC's words in a word of theirs; and likewise the LLRs."""

    slots: int
    samples: int
    llrs: int


class Detection(wiring.Component):
    """Runs one pass after another through equalizer and detector, at a sample in each cycle.

    A ``job`` names a slot, whose words must then come at ``adc``. Unless it is a first pass, the
    last one's must come at ``posteriors`` and ``old_llrs`` too. The new LLRs go to ``kept`` as the
    detector gives them. Once they all have, ``o`` offers them as the decoder takes them.
    """

    def __init__(self, p: ReceiverParameters, shapes: Shapes, values: Values) -> None:
        self._p, self._shapes, self._values = p, shapes, values
        self._front, self._llrs, self._spreader = (
            Front(p),
            LlrPath(p.decoder, p.placement, follows_erasing=bool(p.finder)),
            spreader_for(p),
        )
        self._sample_bits = p.adc.width + bool(p.finder)
        llrs = shapes.llrs * p.detector.llr.width
        job = data.StructLayout({"slot": range(shapes.slots), "is_first": 1})
        super().__init__(
            {
                "job": In(stream.Signature(job)),
                "adc": In(packet_stream(shapes.samples * self._sample_bits)),
                "posteriors": In(packet_stream(shapes.llrs * p.decoder.posterior.width)),
                "old_llrs": In(packet_stream(llrs)),
                "kept": Out(packet_stream(llrs, range(shapes.slots))),
                "o": Out(packet_stream(llrs)),
                "erased": Out(1),
            }
        )

    @property
    def cycles_per_pass(self) -> int:
        p, waits = self._p, (self._llrs, self._spreader)
        longest = max(
            p.samples_per_sector, p.decoder.code.n, self._front.detector.cycles_per_sector
        )
        unwritten = p.decoder.code.n - p.decoder.code.written_bits
        return longest + unwritten + sum(block.latency_cycles for block in waits if block)

    @property
    def latency_cycles(self) -> int:
        """What a pass takes besides its beats."""
        return self._front.equalizing_cycles + self._front.detector.latency_cycles

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.entering_jobs = entering = SkidBuffer(1)
        m.submodules.leaving_jobs = leaving = SkidBuffer(self.job.p.shape())
        m.d.comb += [
            self.job.ready.eq(entering.i.ready & leaving.i.ready),
            *(jobs.i.valid.eq(moves(self.job)) for jobs in (entering, leaving)),
            entering.i.payload.eq(self.job.p.is_first),
            leaving.i.payload.eq(self.job.payload),
        ]
        self._enter(m, entering.o)
        self._leave(m, leaving.o)
        return m

    def _enter(self, m: Module, is_first: Any) -> None:
        """Each sample goes into the detector with its prior, which is 0 in a first pass."""
        p, detector = self._p, self._front.detector.i
        narrow = Narrow(self._sample_bits, self._shapes.samples, p.samples_per_sector)
        words = buffered(m, "words", through(m, "adc_words", narrow, self.adc))
        samples, sample = self._front.build(m, self._values, words, words.p.word)
        priors = self._priors(submodule(m, "priors", "Forms priors from the last pass's results."))
        bits = p.decoder.code.written_bits
        m.submodules.step = step = Walker(bit=np.arange(bits + p.detector.tail_samples) < bits)
        m.submodules.joined = joined = SkidBuffer(detector.p.data.shape())
        needs_prior = step.bit & ~is_first.payload
        has_prior = is_first.valid & (priors.valid | ~needs_prior)
        m.d.comb += [
            joined.i.valid.eq(samples.valid & has_prior),
            joined.i.p.sample.eq(sample),
            joined.i.p.prior.eq(Mux(needs_prior, priors.payload, 0)),
            step.step.eq(moves(joined.i)),
            samples.ready.eq(joined.i.ready & has_prior),
            priors.ready.eq(step.step & needs_prior),
            is_first.ready.eq(step.step & step.last),
        ]
        feed(m, joined.o, detector)

    def _priors(self, m: Module) -> Any:
        p, code, count = self._p, self._p.decoder.code, self._shapes.llrs
        narrow = Narrow(p.detector.llr.width, count, code.written_bits)
        llrs = through(m, "llrs", narrow, self.old_llrs)
        narrow = Narrow(p.decoder.posterior.width, count, code.n)
        whole = through(m, "posteriors", narrow, self.posteriors)
        m.submodules.position = position = Walker(written=is_written(code))
        posteriors = stream.Signature(shape_of(p.decoder.posterior)).create()
        m.d.comb += [
            position.step.eq(moves(whole)),
            posteriors.valid.eq(whole.valid & position.written),
            posteriors.payload.eq(whole.p.word),
            whole.ready.eq(posteriors.ready | ~position.written),
        ]
        if self._spreader:
            posteriors = through(m, "spreader", self._spreader, posteriors)
        m.submodules.output = output = SkidBuffer(shape_of(p.detector.prior))
        pipe, enters = Pipeline(m, output.i.ready), posteriors.valid & llrs.valid
        scale, llr = self._values["feedback_scale"], llrs.p.word.as_signed()
        m.d.comb += [
            *(source.ready.eq(pipe.tick & enters) for source in (posteriors, llrs)),
            output.i.payload.eq(prior_from(pipe, p, posteriors.payload, llr, scale, enters)),
            output.i.valid.eq(pipe.delay_flag(enters, PRIOR_TICKS, "valid")),
        ]
        return output.o

    def _leave(self, m: Module, job: Any) -> None:
        p, shapes, detected = self._p, self._shapes, self._front.detector.o
        is_erased = self._is_erased(m, moves(detected))
        llr = Mux(is_erased, 0, Value.cast(detected.p.data))
        m.submodules.keeping = keeping = Widen(len(llr), shapes.llrs, range(shapes.slots))
        m.submodules.llr_path = path = self._llrs
        m.submodules.forked = forked = SkidBuffer(keeping.i.p.shape())
        feed(m, detected, forked.i, Cat(llr, detected.p.last, job.p.slot))
        m.d.sync += self.erased.eq(moves(detected) & is_erased & job.p.is_first)
        m.d.comb += [
            job.ready.eq(moves(detected) & detected.p.last),
            forked.o.ready.eq(keeping.i.ready & path.i.ready),
            keeping.i.valid.eq(forked.o.valid & path.i.ready),
            keeping.i.payload.eq(forked.o.payload),
            path.i.valid.eq(forked.o.valid & keeping.i.ready),
            path.i.payload.eq(forked.o.p.word),
        ]
        feed(m, keeping.o, self.kept)

        # Half a sector more lets the detector go on while the last one waits for a decoder.
        words = beats_for(p.decoder.code.n, shapes.llrs)
        depth = words + words // 2 + 2
        wide = through(m, "loading", Widen(len(llr), shapes.llrs), path.o)
        waiting = through(m, "waiting", Fifo(wide.p.shape(), depth), wide)
        is_kept, is_gone = (moves(port) & port.p.last for port in (self.kept, self.o))
        has_sector = held(m, is_kept, is_gone, shapes.slots, "whole_sectors").any()
        m.d.comb += [
            self.o.valid.eq(waiting.valid & has_sector),
            self.o.payload.eq(waiting.payload),
            waiting.ready.eq(self.o.ready & has_sector),
        ]

    def _is_erased(self, m: Module, step: Value) -> Value:
        """The finder's flags go round the equalizer and the detector."""
        if not (finder := self._front.finder):
            return Value.cast(0)
        positions = np.arange(self._p.samples_per_sector)
        m.submodules.found = found = Walker(own=np.isin(positions, positions[self._p.own_samples]))
        m.submodules.flags = flags = Fifo(1, self.latency_cycles + _GLUE_WORDS)
        m.d.comb += [
            found.step.eq(moves(finder.o)),
            flags.i.valid.eq(found.step & found.own),
            flags.i.payload.eq(finder.o.p.data.erased),
            flags.o.ready.eq(step),
        ]
        return Value.cast(flags.o.payload)
