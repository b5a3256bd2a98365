"""All that is the same on every board."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..shared.streams import feed, through
from .bus import branch, bus_of
from .core import LAMPS
from .layout import OFFSET_BITS, PAGE_BITS
from .link import Link
from .uart import UartReceiver, UartTransmitter

LEDS = ("heartbeat", *LAMPS)
#: The heartbeat's period is 2^this cycles: about a second.
_HEARTBEAT_BITS = 26


class EmulatorTop(wiring.Component):
    """The serial link, and behind it so many instances of the Verilog module ``core``.

    ``leds`` has, from its lowest bit: a heartbeat, and whether any instance is running, has had a
    sector fail in this range, or is stuck.
    """

    def __init__(self, core: str, *, instances: int, bit_cycles: int) -> None:
        self._core, self._instances, self._bit_cycles = core, instances, bit_cycles
        super().__init__({"rx": In(1), "tx": Out(1), "leds": Out(len(LEDS))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._bit_cycles)
        m.submodules.transmitter = transmitter = UartTransmitter(self._bit_cycles)
        link = Link()
        feed(m, through(m, "link", link, receiver.o), transmitter.i)
        m.d.comb += [receiver.pin.eq(self.rx), self.tx.eq(transmitter.pin)]
        buses, lamps = zip(*(self._instance(m, at) for at in range(self._instances)), strict=True)
        branch(m, link.bus, buses, OFFSET_BITS + PAGE_BITS, "instance")
        heartbeat = Signal(_HEARTBEAT_BITS)
        lit = (Cat(each[at] for each in lamps).any() for at in range(len(LAMPS)))
        m.d.sync += [heartbeat.eq(heartbeat + 1), self.leds.eq(Cat(heartbeat[-1], *lit))]
        return m

    def _instance(self, m: Module, number: int) -> tuple[Any, Signal]:
        bus = bus_of(OFFSET_BITS + PAGE_BITS).create(path=(f"bus_{number}",))
        lamps = Signal(len(LAMPS), name=f"lamps_{number}")
        # A register of its own keeps the reset off the long way across the chip.
        reset = Signal(reset_less=True, name=f"reset_{number}")
        m.d.sync += reset.eq(ResetSignal())
        ports = {
            f"{'i' if member.flow == Out else 'o'}_bus_{name}": getattr(bus, name)
            for name, member in bus.signature.members.items()
        }
        ports |= {f"o_{name}": lamp for name, lamp in zip(LAMPS, lamps, strict=True)}
        m.submodules[f"emulator_{number}"] = Instance(
            self._core, i_clk=ClockSignal(), i_rst=reset, **ports
        )
        return bus, lamps
