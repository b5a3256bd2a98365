# amaranth: UnusedElaboratable=no
"""From the decoder's output to the detector's next input."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT, ReceiverParameters
from ..sector.scrambler import Places
from ..sector.spreading import Reorder
from ..shared.arithmetic import saturate_llr, saturate_to, shape_of, shift_llr
from ..shared.memory import Ram
from ..shared.pipeline import READ_TICKS, Pipeline
from ..shared.streams import SkidBuffer, incremented

# Subtract, multiply, round, saturate.
_PRIOR_TICKS = 4


class Feedback(wiring.Component):
    """Keeps a sector's samples and LLRs, and replays the samples with priors.

    ``samples`` and ``llrs`` watch what enters the detector, and what leaves it once descrambled.
    ``i`` takes the written bits' posteriors in the codeword's order. ``o`` gives each bit's sample
    and prior in the medium's; the tail's samples follow.
    """

    def __init__(self, p: ReceiverParameters) -> None:
        self._p, detector = p, p.detector
        self._spreader = None
        if p.placement and p.placement.reorders:
            self._spreader = Reorder(shape_of(p.decoder.posterior), p.placement, to_medium=True)
        #: How long it may wait for the posterior that is due.
        self.waiting_cycles = getattr(self._spreader, "latency_cycles", 0)
        self._step = data.StructLayout(
            {"sample": shape_of(detector.sample), "prior": shape_of(detector.prior)}
        )
        super().__init__(
            {
                "samples": In(stream.Signature(shape_of(detector.sample), always_ready=True)),
                "llrs": In(stream.Signature(shape_of(detector.llr), always_ready=True)),
                "i": In(stream.Signature(shape_of(p.decoder.posterior))),
                "o": Out(stream.Signature(self._step)),
                "scale": In(SCALE_FORMAT.width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p, bits = Module(), self._p, self._p.decoder.code.written_bits
        steps = bits + p.detector.tail_samples
        source = self.i
        if self._spreader:
            m.submodules.spreader = self._spreader
            wiring.connect(m, wiring.flipped(source), self._spreader.i)
            source = self._spreader.o
        m.submodules.output = output = SkidBuffer(self._step)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        pipe = Pipeline(m, output.i.ready)
        step = Signal(range(steps))
        in_tail = Signal()
        enters = source.valid | in_tail
        m.d.comb += source.ready.eq(pipe.tick & ~in_tail)
        with m.If(enters):
            pipe.update(step, incremented(step, steps))
            pipe.update(in_tail, Mux(in_tail, step != steps - 1, step == bits - 1))

        # The next pass's LLRs overwrite these, but always behind the step being read.
        kept = []
        for name, seen, depth in (("sample", self.samples, steps), ("llr", self.llrs, bits)):
            m.submodules[f"{name}s"] = ram = Ram(len(seen.payload), depth, block=True)
            m.d.comb += [
                ram.write_enable.eq(seen.valid),
                ram.write_data.eq(seen.payload),
                ram.read_enable.eq(pipe.tick),
                ram.read_address.eq(step),
            ]
            with m.If(seen.valid):
                m.d.sync += ram.write_address.eq(incremented(ram.write_address, depth))
            kept.append(pipe.register(ram.read_data.as_signed(), name))
        sample, llr = kept

        decoder = p.decoder
        initial = saturate_to(
            llr.shift_left(decoder.channel_added_bits),
            decoder.posterior.width,
            decoder.posterior_bounds.low,
        )
        extrinsic = pipe.register(
            pipe.delay(source.payload, READ_TICKS, "posterior") - initial, "extrinsic"
        )
        rounded = shift_llr(
            pipe.register(extrinsic * self.scale, "product"), p.feedback_dropped_bits
        )
        prior = saturate_llr(pipe.register(rounded, "rounded"), p.detector.prior.width)
        if p.placement and p.placement.scrambled:
            m.submodules.places = places = Places(p.placement)
            m.d.comb += places.step.eq(source.valid & source.ready)
            flip = pipe.delay(places.flip, READ_TICKS + _PRIOR_TICKS - 1, "flip")
            prior = Mux(flip, -prior, prior)
        m.d.comb += [
            output.i.valid.eq(pipe.delay_flag(enters, READ_TICKS + _PRIOR_TICKS, "valid")),
            output.i.p.sample.eq(pipe.delay(sample, _PRIOR_TICKS, "sample")),
            output.i.p.prior.eq(pipe.register(prior, "prior")),
        ]
        return m
