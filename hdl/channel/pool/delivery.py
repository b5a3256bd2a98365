# amaranth: UnusedElaboratable=no
"""From the decisions on a codeword to its user bits, several in a beat."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....fixed.parameters import ReceiverParameters
from ...sector.payload import Unpacker
from ...shared.framing import user_fields
from ...shared.streams import Fifo, feed, sector_stream, through
from ...shared.widths import Narrow, Widen, beats_for, packet_stream
from ..blocks import in_a_beat, verdict_fields


class Delivery(wiring.Component):
    """Unpacks a sector at a bit in each cycle, between two queues that each hold one.

    Several take turns, so that sectors come and go faster than that.
    """

    def __init__(self, p: ReceiverParameters, *, takes: int, gives: int) -> None:
        self._p, self._takes, self._gives = p, takes, gives
        given = sector_stream({"bit": in_a_beat(1, gives)}, verdict_fields(p))
        super().__init__({"i": In(packet_stream(takes)), "o": Out(given)})

    def elaborate(self, platform: Any) -> Module:
        m, code = Module(), self._p.decoder.code
        unpacker = Unpacker(code, self._p.payload)
        queue = Fifo(self._takes, beats_for(code.n, self._takes) + 1)
        words = through(m, "codewords", queue, self.i, self.i.p.word)
        bits = through(m, "bits", Narrow(1, self._takes, code.n), words)
        user = through(m, "unpacker", unpacker, bits, bits.p.word)
        verdict = Cat(user.p.user[name] for name in user_fields(user))
        widen = Widen(1, self._gives, len(verdict))
        beats = through(m, "beats", widen, user, Cat(user.p.data, user.p.last, verdict))
        queue = Fifo(beats.p.shape(), beats_for(unpacker.user_bits, self._gives) + 1)
        feed(m, through(m, "sectors", queue, beats), self.o)
        return m
