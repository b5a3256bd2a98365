# amaranth: UnusedElaboratable=no
"""What the two forms of the turbo loop share: their ports, and the blocks before the decoder."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import BcjrParameters, ReceiverParameters
from ..detectors.bcjr import BcjrDetector
from ..detectors.sova import SovaDetector
from ..fir import FirEqualizer
from ..ldpc.decoder import iteration_bits
from ..shared.arithmetic import shape_of
from ..shared.streams import sector_stream, through
from .defects import DefectFinder
from .register_map import PASS_BITS, words_of

#: The registers by name.
Values = Mapping[str, Signal]


def in_a_beat(shape: Any, count: int | None) -> Any:
    return shape if count is None else data.ArrayLayout(shape, count)


def taken_fields(p: ReceiverParameters, width: int | None) -> dict[str, Any]:
    fields = {"adc": shape_of(p.adc)} | ({"erased": 1} if p.finder else {})
    return {name: in_a_beat(shape, width) for name, shape in fields.items()}


def status_fields(p: ReceiverParameters) -> dict[str, int]:
    iterations = iteration_bits(p.decoder) + PASS_BITS
    return {"iterations": iterations, "passes": PASS_BITS, "converged": 1}


def verdict_fields(p: ReceiverParameters) -> dict[str, int]:
    return {"crc_passed": 1} if p.payload and p.payload.crc else {}


def loop_ports(
    p: ReceiverParameters, *, width: int | None, monitored: int | None, detectors: int
) -> dict[str, wiring.Member]:
    """``erased`` has a bit for each detector, which is set as it erases a bit in a first pass."""

    def monitor(name: str, shape: Any) -> wiring.Member:
        fields = data.StructLayout({name: in_a_beat(shape, monitored)})
        payload = data.StructLayout({"data": fields, "last": 1})
        return Out(stream.Signature(payload, always_ready=True))

    status = status_fields(p) | verdict_fields(p)
    return {
        "i": In(sector_stream(taken_fields(p, width))),
        "o": Out(sector_stream({"bit": in_a_beat(1, width)}, status)),
        "mon_raw": monitor("raw_llr", shape_of(p.detector.llr)),
        "mon_posterior": monitor("posterior", shape_of(p.decoder.posterior)),
        "erased": Out(detectors),
    }


def is_final(p: ReceiverParameters, values: Values, passes: Value, converged: Value) -> Value:
    """Whether a sector gets no further pass."""
    return (converged & p.decoder.early_stop) | (passes >= values["passes"])


def set_up(m: Module, block: Any, values: Values) -> None:
    """Drive a block's settings from the registers of the same names."""
    names = (name for name, member in block.signature.members.items() if member.is_port)
    m.d.comb += [getattr(block, name).eq(words_of(values, name)) for name in names]


class Front:
    """The defect finder, the equalizer and the detector. The first two may be absent."""

    def __init__(self, p: ReceiverParameters) -> None:
        samples, bits = p.samples_per_sector, p.decoder.code.written_bits
        self.finder = p.finder and DefectFinder(p.finder, samples=samples, own=p.own_samples)
        self._fir = p.fir and FirEqualizer(p.fir, samples=samples)
        self.detector: BcjrDetector | SovaDetector
        if isinstance(p.detector, BcjrParameters):
            self.detector = BcjrDetector(p.detector, bits=bits)
        else:
            self.detector = SovaDetector(p.detector, bits=bits)

    @property
    def equalizing_cycles(self) -> int:
        return sum(block.latency_cycles for block in (self.finder, self._fir) if block)

    def build(self, m: Module, values: Values, source: Any, word: Value) -> tuple[Any, Value]:
        """From a stream of ADC words, returns that of the samples, and the sample on it."""
        m.submodules.detector = self.detector
        set_up(m, self.detector, values)
        for name, block in (("finder", self.finder), ("fir", self._fir)):
            if block:
                set_up(m, block, values)
                source = through(m, name, block, source, word[: block.i.p.data.shape().size])
                word = Value.cast(source.p.data)
        return source, word[: len(self.detector.i.p.data.sample)]
