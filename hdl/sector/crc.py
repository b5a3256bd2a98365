"""CRC-32C on a stream of bits, a byte at a time. A byte's first bit is its highest."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.crc.catalog import CRC32_ISCSI
from amaranth.lib.wiring import Out

from ...golden.codes.sector.crc import CRC_BITS
from ..shared.arithmetic import choose
from .bit_stage import BitStage, in_first_part


def _check_word(m: Module, user_bits: int, step: Value, bit: Value) -> tuple[Value, Value, Value]:
    """Whether the bit at hand is the user's; else the check bit due; and whether it is the last."""
    in_user = in_first_part(m, step, user_bits, user_bits + CRC_BITS)
    m.submodules.crc = crc = CRC32_ISCSI(data_width=8).create()
    crc.__doc__ = "The CRC-32C of the bytes so far."
    # Both parts are whole bytes, so the count is back at 0 when a sector begins.
    in_byte = Signal(3)
    byte = Signal(2)
    earlier = Signal(7, reset_less=True)
    ends_byte = in_byte.all()
    ends = ~in_user & ends_byte & byte.all()
    with m.If(step):
        m.d.sync += [in_byte.eq(in_byte + 1), earlier.eq(Cat(bit, earlier))]
        with m.If(ends_byte & ~in_user):
            m.d.sync += byte.eq(byte + 1)
    m.d.comb += [
        crc.data.eq(Cat(bit, earlier)),
        crc.valid.eq(step & in_user & ends_byte),
        crc.start.eq(step & ends),
    ]
    return in_user, choose(list(crc.crc), Cat(~in_byte, byte)), ends


class CrcAppender(BitStage):
    """Passes the user bits on, and then gives their CRC-32C."""

    def __init__(self, user_bits: int) -> None:
        self._user_bits = user_bits
        super().__init__()

    def _build(self, m: Module, out: Any) -> None:
        in_user, check, _ = _check_word(m, self._user_bits, out.valid & out.ready, self.i.payload)
        m.d.comb += [
            self.i.ready.eq(out.ready & in_user),
            out.valid.eq(self.i.valid | ~in_user),
            out.payload.eq(Mux(in_user, self.i.payload, check)),
        ]


class CrcChecker(BitStage):
    """Passes the user bits on. ``verdict`` then has one beat, which is 1 if the CRC is right."""

    def __init__(self, user_bits: int) -> None:
        self._user_bits = user_bits
        super().__init__(verdict=Out(stream.Signature(1)))

    def _build(self, m: Module, out: Any) -> None:
        step, bit, verdict = self.i.valid & self.i.ready, self.i.payload, self.verdict
        in_user, check, ends = _check_word(m, self._user_bits, step, bit)
        m.d.comb += [
            self.i.ready.eq(Mux(in_user, out.ready, ~verdict.valid)),
            out.valid.eq(self.i.valid & in_user),
            out.payload.eq(bit),
        ]
        is_right = Signal(init=1)
        with m.If(verdict.ready):
            m.d.sync += verdict.valid.eq(0)
        with m.If(step & ~in_user):
            still = is_right & (bit == check)
            m.d.sync += [
                is_right.eq(still | ends),
                verdict.payload.eq(still),
                verdict.valid.eq(ends),
            ]
