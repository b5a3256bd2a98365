# amaranth: UnusedElaboratable=no
"""The emulator's receiver: the ``channel`` core, or a decoder where the channel gives LLRs."""

from dataclasses import asdict, replace
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import EmulatorParameters, LdpcParameters, ReceiverParameters
from ..channel.llrs import LlrPath
from ..channel.options import ChannelOptions
from ..channel.receiver import ReadChannel
from ..sector.payload import Unpacker, added_cycles
from ..shared.arithmetic import is_below, split
from ..shared.framing import user_fields
from ..shared.streams import Fifo, buffered, feed, moves, through
from ..shared.widths import packet_stream
from .bus import bus_of, to_registers
from .comparator import status_of
from .layout import OFFSET_BITS


class _Receiver(wiring.Component):
    """``i`` takes ``width`` ADC words in a beat, and ``o`` gives as many user bits.

    ``raw`` shows the first decisions, ``monitored`` in a beat, and does not wait. At most
    ``sectors`` are within, and a good rate needs ``busy_sectors``. None takes over ``most_cycles``.
    """

    sectors: int
    busy_sectors: int
    most_cycles: int

    def __init__(self, p: EmulatorParameters, width: int, monitored: int, **more: Any) -> None:
        self.width, self.monitored = width, monitored
        streams = {
            "i": In(packet_stream(p.channel.adc.width * width)),
            "o": Out(packet_stream(width, status_of(p))),
            "raw": Out(packet_stream(monitored)),
        }
        super().__init__(streams | more)

    def _deliver(self, m: Module, bits: Any, status: Any) -> None:
        """A CRC is one more check that a sector must pass to count as converged."""
        passed = bits.p.user.crc_passed if "crc_passed" in user_fields(bits) else 1
        iterations = status.iterations[: len(self.o.p.tag.iterations)]
        feed(m, bits, self.o, Cat(bits.p.data, bits.p.last))
        m.d.comb += [
            self.o.p.tag.iterations.eq(iterations),
            self.o.p.tag.converged.eq(status.converged & passed),
        ]


class WholeReceiver(_Receiver):
    """The receiver, without what only an ADC or a processor would need."""

    def __init__(self, p: EmulatorParameters, options: ChannelOptions) -> None:
        assert isinstance(p.receiver, ReceiverParameters)
        bare = replace(options, queue_sectors=1, tlast=False, adc_clock=False, supervision=False)
        self._core = core = ReadChannel(p.receiver, **asdict(bare))
        self._llr_bits = p.receiver.detector.llr.width
        self.sectors, self.busy_sectors = core.loop.sectors + 3, core.sectors_at_once // 2 + 1
        self.most_cycles = self.sectors * core.cycles_per_sector + core.latency_cycles
        monitored = core.mon_raw.p.data.shape().size // self._llr_bits
        super().__init__(p, options.width, monitored, bus=In(bus_of(OFFSET_BITS)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        to_registers(m, self.bus, core.bus)
        feed(m, self.i, core.i, self.i.p.word)
        m.d.comb += core.i.p.last.eq(self.i.p.last)
        self._deliver(m, core.o, core.o.p.user)
        llrs = split(Value.cast(core.mon_raw.p.data), self.monitored)
        m.d.comb += [
            self.raw.valid.eq(core.mon_raw.valid),
            self.raw.payload.eq(Cat(*(llr[-1] for llr in llrs), core.mon_raw.p.last)),
        ]
        return m


class DecoderAlone(_Receiver):
    """The decoder, at one LLR in a cycle, and what undoes the sector's format."""

    sectors, busy_sectors = 8, 1

    def __init__(self, p: EmulatorParameters, options: ChannelOptions) -> None:
        assert isinstance(p.receiver, LdpcParameters)
        self._p, self._decoder = p, options.decoder_for(p.receiver, beat_words=1)
        self._llrs = LlrPath(p.receiver, p.writer.placement)
        each = self._decoder.latency_cycles + self._llrs.latency_cycles + p.receiver.code.n
        self.most_cycles = self.sectors * (each + added_cycles(p.writer.payload))
        super().__init__(p, 1, 1)

    def elaborate(self, platform: Any) -> Module:
        m, decoder, taken = Module(), self._decoder, self.i.p
        m.d.sync += [
            self.raw.valid.eq(moves(self.i)),
            self.raw.p.eq(Cat(taken.word[-1], taken.last)),
        ]
        llrs = through(m, "llrs", self._llrs, self.i, taken.word)
        decoded = buffered(m, "decoded", through(m, "decoder", decoder, llrs, llrs.p.word))
        decision = is_below(decoded.p.data.posterior[0], decoder.parameters.least_positive)
        unpacker = Unpacker(self._p.writer.code, self._p.writer.payload)
        bits = through(m, "unpacker", unpacker, decoded, decision)
        m.submodules.statuses = statuses = Fifo(decoded.p.user.shape(), self.sectors)
        begins = Signal(init=1)
        with m.If(moves(decoded)):
            m.d.sync += begins.eq(decoded.p.last)
        m.d.comb += [
            statuses.i.valid.eq(moves(decoded) & begins),
            statuses.i.payload.eq(decoded.p.user),
            statuses.o.ready.eq(moves(self.o) & self.o.p.last),
        ]
        self._deliver(m, buffered(m, "bits", bits), statuses.o.p)
        return m


def receiver_for(p: EmulatorParameters, options: ChannelOptions) -> WholeReceiver | DecoderAlone:
    is_whole = isinstance(p.receiver, ReceiverParameters)
    return WholeReceiver(p, options) if is_whole else DecoderAlone(p, options)
