# amaranth: UnusedElaboratable=no
"""From the decoder's output to the detector's next input."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT, ReceiverParameters
from ..sector.scrambler import Places
from ..sector.spreading import Reorder
from ..shared.arithmetic import low_bits, saturate_llr, saturate_to, shape_of, shift_llr
from ..shared.memory import Ram
from ..shared.pipeline import READ_TICKS, Pipeline
from ..shared.streams import SkidBuffer, incremented, moves

# Subtract, multiply, round, saturate.
PRIOR_TICKS = 4


def prior_from(
    pipe: Pipeline, p: ReceiverParameters, posterior: Value, llr: Value, scale: Value, is_bit: Value
) -> Value:
    """A bit's next prior, ``PRIOR_TICKS`` later. Bits come in the order of the medium.

    ``llr`` is as the detector gave it, and the prior as it takes it, so both are scrambled.
    """
    decoder, flip = p.decoder, None
    if p.placement and p.placement.scrambled:
        pipe.m.submodules.places = places = Places(p.placement)
        pipe.m.d.comb += places.step.eq(is_bit & pipe.tick)
        flip, llr = places.flip, Mux(places.flip, -llr, llr)
    initial = saturate_to(
        llr.shift_left(decoder.channel_added_bits),
        decoder.posterior.width,
        decoder.posterior_bounds.low,
    )
    extrinsic = pipe.register(posterior - initial, "extrinsic")
    rounded = shift_llr(pipe.register(extrinsic * scale, "product"), p.feedback_dropped_bits)
    prior = saturate_llr(pipe.register(rounded, "rounded"), p.detector.prior.width)
    if flip is not None:
        prior = low_bits(
            Mux(pipe.delay(flip, PRIOR_TICKS - 1, "flip"), -prior, prior), prior.shape()
        )
    return pipe.register(prior, "prior")


def spreader_for(p: ReceiverParameters) -> Reorder | None:
    """What puts the written bits' posteriors in the medium's order, if that is another."""
    if p.placement and p.placement.reorders:
        return Reorder(shape_of(p.decoder.posterior), p.placement, to_medium=True)
    return None


class Feedback(wiring.Component):
    """Keeps a sector's samples and LLRs, and replays the samples with priors.

    ``samples`` and ``llrs`` watch what enters the detector, and what leaves it.
    ``i`` takes the written bits' posteriors in the codeword's order. ``o`` gives each bit's sample
    and prior in the medium's; the tail's samples follow.
    """

    def __init__(self, p: ReceiverParameters) -> None:
        self._p, detector = p, p.detector
        self._spreader = spreader_for(p)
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

        posterior = pipe.delay(source.payload, READ_TICKS, "posterior")
        arrives = pipe.delay_flag(moves(source), READ_TICKS, "arrives")
        prior = prior_from(pipe, p, posterior, llr, self.scale, arrives)
        m.d.comb += [
            output.i.valid.eq(pipe.delay_flag(enters, READ_TICKS + PRIOR_TICKS, "valid")),
            output.i.p.sample.eq(pipe.delay(sample, PRIOR_TICKS, "sample")),
            output.i.p.prior.eq(prior),
        ]
        return m
