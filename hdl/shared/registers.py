"""A bank of 32-bit registers on AXI4-Lite."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import low_bits
from .ports import ADDRESS_BITS, Register, word_limits

_OKAY, _SLAVE_ERROR = 0, 2

#: As the manager sees it.
AXI_LITE = wiring.Signature(
    {
        **{"awaddr": Out(ADDRESS_BITS), "awvalid": Out(1), "awready": In(1)},
        **{"wdata": Out(32), "wstrb": Out(4), "wvalid": Out(1), "wready": In(1)},
        **{"bresp": In(2), "bvalid": In(1), "bready": Out(1)},
        **{"araddr": Out(ADDRESS_BITS), "arvalid": Out(1), "arready": In(1)},
        **{"rdata": In(32), "rresp": In(2), "rvalid": In(1), "rready": Out(1)},
    }
)


class RegisterBank(wiring.Component):
    """The registers, on AXI4-Lite.

    ``values[name]`` is each one's signal: driven here if writable, else from outside. One whose
    bits a write clears has ``events[name]``, which sets them.

    Signed registers read back sign-extended. An address with no register, a write to one that
    cannot be written, or a value beyond its limits, gets SLVERR and changes nothing. The low two
    bits of an address are ignored.
    """

    def __init__(self, registers: Sequence[Register]) -> None:
        self._registers = registers
        self.values = {
            r.name: Signal(Shape(r.width, r.signed), init=r.default, name=r.name) for r in registers
        }
        self.events = {
            r.name: Signal(r.width, name=f"{r.name}_events")
            for r in registers
            if r.on_write == "clear"
        }
        super().__init__({"bus": In(AXI_LITE)})

    def elaborate(self, platform: Any) -> Module:
        m, bus = Module(), self.bus
        # Ready rises a cycle after both halves of a write are there, so no input feeds an output.
        writes = Signal()
        reads = Signal()
        m.d.comb += [bus.awready.eq(writes), bus.wready.eq(writes), bus.arready.eq(reads)]
        m.d.sync += [
            writes.eq(bus.awvalid & bus.wvalid & ~writes & ~bus.bvalid),
            reads.eq(bus.arvalid & ~reads & ~bus.rvalid),
            bus.bvalid.eq(writes | (bus.bvalid & ~bus.bready)),
            bus.rvalid.eq(reads | (bus.rvalid & ~bus.rready)),
        ]
        writable = [register for register in self._registers if register.writable]
        fits = {
            shape: self._fits(m, *shape)
            for shape in sorted({(r.width, r.signed) for r in writable})
        }
        m.d.sync += [self.values[r.name].eq(0) for r in writable if r.on_write == "pulse"]
        m.d.sync += [self.values[n].eq(self.values[n] | bits) for n, bits in self.events.items()]
        with m.If(writes):
            m.d.sync += bus.bresp.eq(_SLAVE_ERROR)
            with m.Switch(bus.awaddr[2:]):
                for register in writable:
                    with m.Case(register.address // 4):
                        self._write(m, register, fits[register.width, register.signed])
        with m.If(reads):
            m.d.sync += bus.rresp.eq(_OKAY)
            with m.Switch(bus.araddr[2:]):
                for register in self._registers:
                    with m.Case(register.address // 4):
                        m.d.sync += bus.rdata.eq(
                            low_bits(self.values[register.name], Shape(32, False))
                        )
                with m.Default():
                    m.d.sync += [bus.rdata.eq(0), bus.rresp.eq(_SLAVE_ERROR)]
        return m

    def _write(self, m: Module, register: Register, allowed: Value) -> None:
        bus, value = self.bus, self.values[register.name]
        word = Cat(Mux(bus.wstrb[at // 8], bus.wdata[at], value[at]) for at in range(len(value)))
        number, (least, most) = low_bits(word, value.shape()), register.limits
        lowest, highest = word_limits(register.width, register.signed)
        # Linters object to a comparison that always holds.
        if least > lowest:
            allowed &= number >= least
        if most < highest:
            allowed &= number <= most
        if register.on_write == "clear":
            cleared = Cat(bus.wstrb[at // 8] & bus.wdata[at] for at in range(len(value)))
            word = value & ~cleared | self.events[register.name]
        with m.If(allowed):
            m.d.sync += [value.eq(word), bus.bresp.eq(_OKAY)]

    def _fits(self, m: Module, width: int, signed: bool) -> Signal:
        """Whether the bits written above a word are 0, or extend its sign to some whole byte.

        Bytes without a strobe say nothing, so a word may come a byte at a time, in any order.
        """
        bus, fits = self.bus, Signal(name=f"fits_{'s' if signed else 'u'}{width}")
        strobed = Cat(strobe.replicate(8) for strobe in bus.wstrb)

        def has_ones_up_to(end: int) -> Value:
            return ~((bus.wdata ^ (1 << end) - 1) & strobed)[width:].any()

        ends = [end for end in (8, 16, 24, 32) if signed and end > width]
        may_be_negative = (bus.wdata | ~strobed)[width - 1]
        extended = may_be_negative & Cat(map(has_ones_up_to, ends)).any()
        m.d.comb += fits.eq(has_ones_up_to(width) | extended)
        return fits
