# amaranth: UnusedElaboratable=no
"""From user bits to the code's data, and back. These equal ``Payload.pack`` and ``unpack``."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.codes.modulation import HIGH_RATE_CODE
from ...golden.codes.sector.payload import Payload
from ...golden.codes.sector.placement import Placement
from ..shared.streams import Fifo, SkidBuffer, sector_stream
from .bit_stage import BitStage, Resize, in_a_row, in_first_part
from .crc import CrcAppender, CrcChecker
from .modulation import Demodulator, Modulator
from .scrambler import Scrambler

#: The buffers of all stages, and a word in the modulation code's.
_STAGE_CYCLES = 16 + HIGH_RATE_CODE.n


def _resized(takes: int, gives: int) -> list[BitStage]:
    return [Resize(takes, gives)] if takes != gives else []


def packing(p: Payload) -> list[BitStage]:
    stages: list[BitStage] = [CrcAppender(p.user_bits)] if p.crc else []
    stages += _resized(p.user_bits + p.check_bits, p.plain_bits)
    stages += [Scrambler(Placement(bits=p.plain_bits, scrambled=True))] if p.scrambled else []
    if p.modulated:
        stages += [Modulator(p.words), *_resized(p.words * HIGH_RATE_CODE.n, p.data_bits)]
    return stages


def added_cycles(p: Payload | None) -> int:
    """A bound on how much longer a sector's data take for being packed, or unpacked."""
    return p.words + _STAGE_CYCLES if p else 0


class Unpacker(wiring.Component):
    """From the code's data to the user bits. ``user``, the sector's status, goes with them.

    With a CRC it gains ``crc_passed``. The bits then wait for that verdict, so that every beat
    has it.
    """

    def __init__(self, payload: Payload, status: dict[str, int]) -> None:
        self._payload, self._status = payload, status
        verdict = {"crc_passed": 1} if payload.crc else {}
        super().__init__(
            {
                "i": In(sector_stream({"bit": 1}, status)),
                "o": Out(sector_stream({"bit": 1}, status | verdict)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self._payload
        m.submodules.status = status = SkidBuffer(self.i.p.user.shape())
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        data = stream.Signature(1).create()
        begins = Signal(init=1)
        may_enter = ~begins | status.i.ready
        m.d.comb += [
            data.valid.eq(self.i.valid & may_enter),
            data.payload.eq(self.i.p.data.bit),
            self.i.ready.eq(data.ready & may_enter),
            status.i.valid.eq(self.i.valid & data.ready & begins),
            status.i.payload.eq(self.i.p.user),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += begins.eq(self.i.p.last)

        stages = self._stages()
        bits, out, awaited = in_a_row(m, data, stages), output.i, [status.o]
        if p.crc:
            m.submodules.waiting = waiting = Fifo(1, p.user_bits + 4)
            wiring.connect(m, bits, waiting.i)
            bits, awaited = waiting.o, [status.o, stages[-1].verdict]
            m.d.comb += out.p.user.crc_passed.eq(stages[-1].verdict.payload)
        is_known, step = awaited[0].valid & awaited[-1].valid, out.valid & out.ready
        last = ~in_first_part(m, step, p.user_bits - 1, p.user_bits)
        m.d.comb += [
            out.valid.eq(bits.valid & is_known),
            bits.ready.eq(out.ready & is_known),
            out.p.data.bit.eq(bits.payload),
            out.p.last.eq(last),
            *(out.p.user[name].eq(status.o.payload[name]) for name in self._status),
            *(each.ready.eq(step & last) for each in awaited),
        ]
        return m

    def _stages(self) -> list[BitStage]:
        p, stages = self._payload, []
        if p.modulated:
            stages += [*_resized(p.data_bits, p.words * HIGH_RATE_CODE.n), Demodulator(p.words)]
        stages += [Scrambler(Placement(bits=p.plain_bits, scrambled=True))] if p.scrambled else []
        stages += _resized(p.plain_bits, p.user_bits + p.check_bits)
        stages += [CrcChecker(p.user_bits)] if p.crc else []
        # The first bit must be taken before its status can come out, so one buffer is the least.
        return stages or [Resize(p.data_bits, p.user_bits)]
