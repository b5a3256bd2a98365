"""From the ADC's clock to the core's."""

from typing import Any

from amaranth.hdl import Cat, ClockDomain, ClockSignal, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import choose
from .streams import moves

#: Sixteen words are enough for a beat in every cycle of the slower clock.
_ADDRESS_BITS = 4
#: For a reader who is always ready to take all that has been written.
DRAINING_CYCLES = (1 << _ADDRESS_BITS) + 4
#: After reset: two cycles for the other side's pointer to fall, and two for it to cross.
_SETTLING_CYCLES = 4
_SYNCHRONIZER = {"async_reg": "true"}


def _gray(count: Value) -> Value:
    return count ^ count[1:]


def _synchronized(m: Module, domain: str, value: Value, name: str) -> Signal:
    for stage in ("metastable", "synchronized"):
        register = Signal(len(value), name=f"{name}_{stage}", attrs=_SYNCHRONIZER)
        m.d[domain] += register.eq(value)
        value = register
    return register


class Crossing(wiring.Component):
    """A queue in flip-flops, from the ADC's clock to the core's.

    Each side sees the other's pointer in Gray code, through two flip-flops. A word is read only
    once its pointer has crossed, and so has long been steady.

    Reset reaches the ADC's side at once, even if that clock stands still, and leaves it in step
    with that clock. ``i.ready`` is low until then.
    """

    def __init__(self, payload: Any) -> None:
        signature = stream.Signature(payload)
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        resets_adc = Signal(init=1)
        settling = Signal(_SETTLING_CYCLES, init=(1 << _SETTLING_CYCLES) - 1)
        m.d.sync += [resets_adc.eq(0), settling.eq(settling[1:])]
        m.domains.waking = waking = ClockDomain(async_reset=True, local=True)
        m.domains.writing = writing = ClockDomain(async_reset=True, local=True)
        is_awake = _synchronized(m, "waking", Value.cast(1), "awake")
        m.d.comb += [domain.clk.eq(ClockSignal("adc")) for domain in (waking, writing)]
        m.d.comb += [waking.rst.eq(resets_adc), writing.rst.eq(~is_awake)]

        write_count = Signal(_ADDRESS_BITS + 1)
        write_pointer = Signal.like(write_count)
        read_count = Signal.like(write_count)
        read_pointer = Signal.like(write_count)
        words = [
            Signal(len(Value.cast(self.i.p)), name=f"crossing_word_{at}", reset_less=True)
            for at in range(1 << _ADDRESS_BITS)
        ]
        next_write = (write_count + moves(self.i))[:-1]
        freed = _synchronized(m, "writing", read_pointer, "read_pointer")
        m.d.writing += [
            write_count.eq(next_write),
            write_pointer.eq(_gray(next_write)),
            self.i.ready.eq(_gray(next_write) != Cat(freed[:-2], ~freed[-2:])),
        ]
        for at, word in enumerate(words):
            with m.If(moves(self.i) & (write_count[:-1] == at)):
                m.d.adc += word.eq(self.i.payload)

        written = _synchronized(m, "sync", write_pointer, "write_pointer")
        crossed = Signal(len(words[0]), reset_less=True)
        has_word = (read_pointer != written) & ~settling[0]
        m.d.comb += self.o.payload.eq(crossed)
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += self.o.valid.eq(has_word)
            with m.If(has_word):
                m.d.sync += [
                    crossed.eq(choose(words, read_count[:-1])),
                    read_count.eq(read_count + 1),
                    read_pointer.eq(_gray((read_count + 1)[:-1])),
                ]
        return m
