"""A serial port: eight bits, no parity, one stop bit."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

LEAST_BIT_CYCLES = 4
_FRAME_BITS = 10


class UartReceiver(wiring.Component):
    """Samples each bit in its middle. A byte is on offer for one cycle, if it has its stop bit."""

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__({"pin": In(1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        synchronizer = Signal(2, init=0b11, attrs={"ASYNC_REG": "TRUE"})
        timer = Signal(range(self._bit_cycles))
        left = Signal(range(_FRAME_BITS + 1))
        level = synchronizer[-1]
        m.d.sync += [synchronizer.eq(Cat(self.pin, synchronizer)), self.o.valid.eq(0)]
        with m.If(~left.any()):
            m.d.sync += timer.eq(self._bit_cycles // 2 - 1)
            with m.If(~level):
                m.d.sync += left.eq(_FRAME_BITS)
        with m.Elif(timer.any()):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._bit_cycles - 1), left.eq(left - 1)]
            with m.If(left == 1):
                m.d.sync += self.o.valid.eq(level)
            with m.Elif((left == _FRAME_BITS) & level):
                m.d.sync += left.eq(0)  # a glitch, and no start bit
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], level))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte, its lowest bit first."""

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__({"i": In(stream.Signature(8)), "pin": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self._bit_cycles))
        left = Signal(range(_FRAME_BITS + 1))
        waiting = Signal(8, reset_less=True)
        m.d.comb += self.i.ready.eq(~left.any())
        with m.If(self.i.ready):
            m.d.sync += timer.eq(self._bit_cycles - 1)
            with m.If(self.i.valid):
                m.d.sync += [self.pin.eq(0), waiting.eq(self.i.payload), left.eq(_FRAME_BITS)]
        with m.Elif(timer.any()):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._bit_cycles - 1), left.eq(left - 1)]
            m.d.sync += Cat(self.pin, waiting).eq(Cat(waiting, 1))
        return m
