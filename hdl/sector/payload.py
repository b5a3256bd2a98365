# amaranth: UnusedElaboratable=no
"""From user bits to the code's data, and back. These equal ``Payload.pack`` and ``unpack``."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.codes import ParityCheck
from ...golden.codes.encoder import encoder_for
from ...golden.codes.modulation import HIGH_RATE_CODE
from ...golden.codes.sector.payload import Payload
from ...golden.codes.sector.placement import Placement
from ..shared.positions import Walker, is_among
from ..shared.streams import Fifo, SkidBuffer, counted, moves, sector_stream, through
from .bit_stage import BitStage, Resize, in_a_row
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
    """From the n bits of a codeword to the user bits.

    With a CRC, ``user`` has ``crc_passed``. The bits then wait for that verdict, so that every beat
    has it.
    """

    def __init__(self, code: ParityCheck, payload: Payload | None) -> None:
        self._payload, self._is_data = (
            payload,
            is_among(code, encoder_for(code).information_positions),
        )
        self.user_bits = payload.user_bits if payload else encoder_for(code).k
        verdict = {"crc_passed": 1} if payload and payload.crc else {}
        given = sector_stream({"bit": 1}, verdict)
        super().__init__({"i": In(stream.Signature(1)), "o": Out(given)})

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self._payload
        m.submodules.position = position = Walker(data=self._is_data)
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        data = stream.Signature(1).create()
        m.d.comb += [
            position.step.eq(moves(self.i)),
            data.valid.eq(self.i.valid & position.data),
            data.payload.eq(self.i.payload),
            self.i.ready.eq(data.ready),
        ]
        stages = self._stages(p) if p else []
        bits, out, is_known = in_a_row(m, data, stages), output.i, 1
        _, last = counted(m, moves(out), self.user_bits, "user_bit")
        if p and p.crc:
            bits, verdict = (
                through(m, "waiting", Fifo(1, p.user_bits + 4), bits),
                stages[-1].verdict,
            )
            is_known = verdict.valid
            m.d.comb += [out.p.user.crc_passed.eq(verdict.p), verdict.ready.eq(moves(out) & last)]
        m.d.comb += [
            out.valid.eq(bits.valid & is_known),
            bits.ready.eq(out.ready & is_known),
            out.p.data.bit.eq(bits.payload),
            out.p.last.eq(last),
        ]
        return m

    @staticmethod
    def _stages(p: Payload) -> list[BitStage]:
        stages = []
        if p.modulated:
            stages += [*_resized(p.data_bits, p.words * HIGH_RATE_CODE.n), Demodulator(p.words)]
        stages += [Scrambler(Placement(bits=p.plain_bits, scrambled=True))] if p.scrambled else []
        stages += _resized(p.plain_bits, p.user_bits + p.check_bits)
        stages += [CrcChecker(p.user_bits)] if p.crc else []
        return stages
