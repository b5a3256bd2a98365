# amaranth: UnusedElaboratable=no
"""From a sector's number to its ADC words."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...fixed.parameters import EmulatorParameters
from ...fixed.parameters.noise import DATA_SEED
from ..encoders.page import encoder_of
from ..sector.writer import SectorWriter
from ..shared.streams import Fifo, buffered, feed, through
from ..shared.widths import Widen, beats_for, packet_stream
from .channel import IntegerChannel
from .generators import RandomBits
from .seeder import SEED

_LEAST_QUEUE = 16


class Writer(wiring.Component):
    """A source, an encoder and a channel, at one bit in a cycle. ``writers`` of them take turns.

    Ports:
        o: ADC words, ``width`` in a beat.
        written: the bits that those hold, ``monitored`` in a beat. So many ``sectors`` can wait.
        seeds: one for each of ``streams``.
    """

    def __init__(
        self, p: EmulatorParameters, *, writers: int, width: int, monitored: int, sectors: int
    ) -> None:
        self._p, self._width, self._monitored = p, width, monitored
        has_format = p.writer.payload or p.writer.placement
        self._encoder = SectorWriter(p.writer) if has_format else encoder_of(p.writer.code)
        self.channel = IntegerChannel(p.channel)
        self.streams = [DATA_SEED, *self.channel.streams]
        self.latency_cycles = self._encoder.latency_cycles + self._encoder.cycles_per_sector
        # It goes on while the other writers have their turns.
        self._waiting = beats_for(p.channel.samples, width) * (writers - 1) // writers
        self._kept = sectors * beats_for(p.channel.bits, monitored)
        super().__init__(
            {
                "o": Out(packet_stream(p.channel.adc.width * width)),
                "written": Out(packet_stream(monitored)),
                "seeds": Out(SEED).array(len(self.streams)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p, channel = Module(), self._p, self.channel
        m.submodules.source = source = RandomBits(p.user_bits, 1)
        m.submodules.channel = channel
        for own, seed in zip([source.seed, *channel.seeds], self.seeds, strict=True):
            wiring.connect(m, own, wiring.flipped(seed))
        user = buffered(m, "user_bits", source.o)
        bits = buffered(m, "bits", through(m, "encoder", self._encoder, user))
        m.submodules.copy = copy = Widen(1, self._monitored)
        m.d.comb += [
            channel.i.valid.eq(bits.valid & copy.i.ready),
            channel.i.payload.eq(bits.p.data.bit),
            copy.i.valid.eq(bits.valid & channel.i.ready),
            copy.i.payload.eq(Cat(bits.p.data.bit, bits.p.last)),
            bits.ready.eq(channel.i.ready & copy.i.ready),
        ]
        feed(m, _queued(m, "written", copy.o, self._kept), self.written)
        beats = through(m, "beats", Widen(p.channel.adc.width, self._width), channel.o)
        feed(m, _queued(m, "samples", beats, self._waiting + _LEAST_QUEUE), self.o)
        return m


def _queued(m: Module, name: str, source: Any, depth: int) -> Any:
    queue = through(m, f"{name}_queue", Fifo(source.payload.shape(), depth), source)
    return buffered(m, f"{name}_buffer", queue)
