"""A RAM of whole sectors, which several blocks read and write at once."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...shared.memory import Ram
from ...shared.streams import Fifo, counted, held, moves
from ...shared.widths import one_of, packet_stream

#: A reader may ask for so many words ahead, which covers the way to the RAM and back.
_READ_AHEAD = 8


class Store(wiring.Component):
    """A slot for each of some sectors. Its readers and its writers take turns at one RAM.

    A slot's number at ``fetch[r]`` brings its words to ``read[r]``. A packet at ``write[w]`` goes
    to the slot in its ``tag``, and can be fetched from the cycle after its last word. Of two that
    want the RAM, the one with the lower number has it.
    """

    def __init__(self, width: int, words: int, slots: int, *, readers: int, writers: int) -> None:
        self._width, self._words, self._slots = width, words, slots
        super().__init__(
            {
                "fetch": In(stream.Signature(range(slots))).array(readers),
                "read": Out(packet_stream(width)).array(readers),
                "write": In(packet_stream(width, range(slots))).array(writers),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The slots' words take turns, so that finding one takes no multiplier.
        m.submodules.ram = ram = Ram(self._width, self._words * self._slots, block=True)
        self._write(m, ram)
        self._read(m, ram)
        return m

    def _write(self, m: Module, ram: Ram) -> None:
        granted, addresses = _first_of(Cat(port.valid for port in self.write)), []
        for number, port in enumerate(self.write):
            offset = Signal(ram.address_width, name=f"write_offset_{number}")
            addresses.append(offset + port.p.tag)
            m.d.comb += port.ready.eq(granted[number])
            with m.If(granted[number]):
                m.d.sync += offset.eq(Mux(port.p.last, 0, offset + self._slots))
        word = Signal(self._width, name="written_word", reset_less=True)
        m.d.comb += ram.write_data.eq(word)
        m.d.sync += [
            ram.write_enable.eq(granted.any()),
            ram.write_address.eq(one_of(granted, addresses)),
            word.eq(one_of(granted, [port.p.word for port in self.write])),
        ]

    def _read(self, m: Module, ram: Ram) -> None:
        wants = Signal(len(self.read))
        addressed = Signal.like(wants)
        found = Signal.like(wants)
        arriving = Signal.like(wants)
        word = Signal(self._width, name="read_word", reset_less=True)
        granted, addresses = _first_of(wants), []
        for number, (fetch, port) in enumerate(zip(self.fetch, self.read, strict=True)):
            m.submodules[f"reader_{number}"] = reader = _Reader(ram, self._words, self._slots)
            wiring.connect(m, wiring.flipped(fetch), reader.fetch)
            wiring.connect(m, reader.o, wiring.flipped(port))
            m.d.comb += [
                wants[number].eq(reader.wants),
                reader.granted.eq(granted[number]),
                reader.arrives.eq(arriving[number]),
                reader.word.eq(word),
            ]
            addresses.append(reader.address)
        m.d.comb += ram.read_enable.eq(addressed.any())
        m.d.sync += [
            ram.read_address.eq(one_of(granted, addresses)),
            addressed.eq(granted),
            found.eq(addressed),
            arriving.eq(found),
            word.eq(ram.read_data),
        ]


class _Reader(wiring.Component):
    """Asks for a sector's words, as long as its queue will have room for them."""

    def __init__(self, ram: Ram, words: int, slots: int) -> None:
        self._words, self._slots = words, slots
        super().__init__(
            {
                "fetch": In(stream.Signature(range(slots))),
                "wants": Out(1),
                "address": Out(ram.address_width),
                "granted": In(1),
                "arrives": In(1),
                "word": In(ram.width),
                "o": Out(packet_stream(ram.width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = Fifo(len(self.word), _READ_AHEAD)
        is_busy = Signal()
        asked = held(m, self.granted, moves(self.o), _READ_AHEAD, "asked")
        _, asks_for_last = counted(m, self.granted, self._words, "next_word")
        _, gives_last = counted(m, moves(self.o), self._words, "given_word")
        m.d.comb += [
            self.fetch.ready.eq(~is_busy),
            self.wants.eq(is_busy & (asked < _READ_AHEAD)),
            queue.i.valid.eq(self.arrives),
            queue.i.payload.eq(self.word),
            queue.o.ready.eq(self.o.ready),
            self.o.valid.eq(queue.o.valid),
            self.o.p.word.eq(queue.o.payload),
            self.o.p.last.eq(gives_last),
        ]
        with m.If(~is_busy):
            m.d.sync += [is_busy.eq(self.fetch.valid), self.address.eq(self.fetch.payload)]
        with m.Elif(self.granted):
            m.d.sync += [is_busy.eq(~asks_for_last), self.address.eq(self.address + self._slots)]
        return m


def _first_of(requests: Value) -> Value:
    return Cat(request & ~requests[:at].any() for at, request in enumerate(requests))
