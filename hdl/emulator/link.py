"""The board's end of the frames that ``layout`` describes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ..shared.streams import Fifo, buffered, moves, through
from . import layout
from .bus import bus_of
from .layout import END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, REQUEST_BYTES, TAG_BYTES

ADDRESS_BITS = layout.OFFSET_BITS + layout.PAGE_BITS + layout.INSTANCE_BITS

_REQUEST = data.StructLayout({"tag": 8 * TAG_BYTES, "address": 32, "value": 32})
#: Some bytes of an answer, the lowest first. After those that are its ``last`` comes the CRC.
_PART = data.StructLayout({"word": 32, "bytes": range(5), "last": 1})


def _crc() -> Any:
    crc = CRC32_ISO_HDLC(8).create()
    crc.__doc__ = "The CRC-32 of zlib, a byte at a time."
    return crc


class _Requests(wiring.Component):
    """Gives the frames that have the length of a request and the right CRC, and drops the rest."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(_REQUEST))})

    def elaborate(self, platform: Any) -> Module:
        m, byte = Module(), self.i.payload
        m.submodules.crc = crc = _crc()
        length = Signal(range(REQUEST_BYTES + 2))
        is_escaped = Signal()
        m.d.comb += self.i.ready.eq(~self.o.valid & ~crc.valid)
        m.d.sync += [
            crc.valid.eq(0),
            crc.start.eq(0),
            self.o.valid.eq(self.o.valid & ~self.o.ready),
        ]
        with m.If(moves(self.i)):
            m.d.sync += is_escaped.eq(byte == ESCAPE)
            with m.If(byte == END):
                m.d.sync += [crc.start.eq(1), length.eq(0)]
                m.d.sync += self.o.valid.eq((length == REQUEST_BYTES) & crc.match_detected)
            with m.Elif(byte != ESCAPE):
                plain = Mux(is_escaped, Mux(byte == ESCAPED_END, END, ESCAPE), byte)
                m.d.sync += [crc.data.eq(plain), crc.valid.eq(1)]
        with m.If(crc.valid & (length <= REQUEST_BYTES)):
            m.d.sync += length.eq(length + 1)
            with m.If(length < _REQUEST.size // 8):
                m.d.sync += self.o.payload.eq(Cat(self.o.payload.as_value()[8:], crc.data))
        return m


class _Answers(wiring.Component):
    """Sends an answer's parts, escaped, and then their CRC and the frame's end."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(_PART)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = _crc()
        part = Signal(_PART)
        is_check = Signal()
        is_escaped = Signal()
        byte = part.word[:8]
        must_escape = ((byte == END) | (byte == ESCAPE)) & ~is_escaped
        m.d.comb += crc.data.eq(byte)
        with m.If(part.bytes.any()):
            escaped = Mux(byte == END, ESCAPED_END, ESCAPED_ESCAPE)
            m.d.comb += self.o.payload.eq(Mux(must_escape, ESCAPE, Mux(is_escaped, escaped, byte)))
            m.d.comb += self.o.valid.eq(1)
            with m.If(self.o.ready):
                m.d.sync += is_escaped.eq(must_escape)
                with m.If(~must_escape):
                    m.d.comb += crc.valid.eq(1)
                    m.d.sync += [part.word.eq(part.word[8:]), part.bytes.eq(part.bytes - 1)]
        with m.Elif(part.last):
            m.d.sync += [part.word.eq(crc.crc), part.bytes.eq(4), part.last.eq(0), is_check.eq(1)]
        with m.Elif(is_check):
            m.d.comb += [self.o.payload.eq(END), self.o.valid.eq(1), crc.start.eq(1)]
            m.d.sync += is_check.eq(~self.o.ready)
        with m.Else():
            m.d.comb += self.i.ready.eq(1)
            with m.If(self.i.valid):
                m.d.sync += part.eq(self.i.payload)
        return m


class Link(wiring.Component):
    """Carries out each request on the bus, and answers it: with status 1 if a word was refused."""

    def __init__(self) -> None:
        port = stream.Signature(8)
        super().__init__({"i": In(port), "o": Out(port), "bus": Out(bus_of(ADDRESS_BITS))})

    def elaborate(self, platform: Any) -> Module:
        m, bus = Module(), self.bus
        waiting = through(m, "waiting", Fifo(8, layout.WAITING_BYTES, block=True), self.i)
        request = through(m, "requests", _Requests(), buffered(m, "bytes", waiting))
        m.submodules.answers = answers = _Answers()
        wiring.connect(m, answers.o, wiring.flipped(self.o))
        part, left = answers.i, Signal(range(layout.MOST_READ_WORDS + 1), name="words_left")
        word = Signal(32, reset_less=True)
        was_refused = Signal()
        m.d.comb += [
            bus.writes.eq(request.p.address[layout.WRITE_BIT]),
            bus.value.eq(request.p.value),
        ]
        with m.FSM(name="serving"):
            with m.State("beginning"):
                m.d.comb += [part.valid.eq(request.valid), part.p.word.eq(request.p.tag)]
                m.d.comb += part.p.bytes.eq(TAG_BYTES)
                m.d.sync += [bus.address.eq(request.p.address), was_refused.eq(0)]
                m.d.sync += left.eq(Mux(bus.writes, 1, request.p.value))
                with m.If(moves(part)):
                    m.next = "asking"
            with m.State("asking"):
                m.next = "ending"
                with m.If(left.any()):
                    m.d.comb += bus.starts.eq(1)
                    m.next = "listening"
            with m.State("listening"), m.If(bus.ends):
                m.d.sync += [word.eq(bus.answer), was_refused.eq(was_refused | bus.refused)]
                m.d.sync += [left.eq(left - 1), bus.address.eq(bus.address + 1)]
                m.next = "answering"
            with m.State("answering"):
                m.d.comb += [part.valid.eq(~bus.writes), part.p.word.eq(word), part.p.bytes.eq(4)]
                with m.If(part.ready):
                    m.next = "asking"
            with m.State("ending"):
                m.d.comb += [part.valid.eq(1), part.p.word.eq(was_refused), part.p.bytes.eq(1)]
                m.d.comb += [part.p.last.eq(1), request.ready.eq(part.ready)]
                with m.If(part.ready):
                    m.next = "beginning"
        return m
