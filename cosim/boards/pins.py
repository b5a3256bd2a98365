"""The emulator on a board's pins, through its platform from amaranth-boards."""

from collections.abc import Sequence
from typing import Any

from amaranth.build import ResourceError
from amaranth.hdl import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Signal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from ...hdl.emulator.top import LEDS
from ...numerics.errors import InputError
from .emulator import TOP
from .pll import Dividers, add_pll

#: The cycles for which the reset outlasts its cause.
_RESET_CYCLES = 8


class BoardTop(Elaboratable):  # type: ignore[misc]
    """Takes the board's usual clock, its first UART, and any reset button and LEDs."""

    def __init__(
        self, family: str, dividers: Dividers, held_high: Sequence[tuple[str, str]]
    ) -> None:
        self._family, self._dividers, self._held_high = family, dividers, held_high

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def buffer(name: str, direction: str, port: Any) -> Any:
            m.submodules[name] = made = io.Buffer(direction, port)
            return getattr(made, direction)

        m.domains.sync = domain = ClockDomain()
        reference = buffer("oscillator", "i", platform.request(platform.default_clk, dir="-"))
        resets = ~add_pll(m, self._family, self._dividers, reference, domain.clk)
        if platform.default_rst:
            resets |= buffer("button", "i", platform.request(platform.default_rst, dir="-"))
        m.submodules.reset = ResetSynchronizer(resets, stages=_RESET_CYCLES)
        # The cores' reset is synchronous, at its start too.
        reset = Signal(init=1, reset_less=True)
        m.d.sync += reset.eq(domain.rst)
        if not (uart := _requested(platform, "uart", 0)):
            raise InputError(
                f"{type(platform).__name__} has no UART; add a UARTResource to its resources"
            )
        leds = Signal(len(LEDS))
        for number, lit in enumerate(leds):
            coloured = _requested(platform, "rgb_led", number)
            plain = _requested(platform, "led", number)
            if (port := getattr(coloured, "g", None) if plain is None else plain) is not None:
                m.d.comb += buffer(f"led_{number}", "o", port).eq(lit)
        for name, part in self._held_high:
            m.d.comb += buffer(
                f"{name}_{part}", "o", getattr(platform.request(name, dir="-"), part)
            ).eq(1)
        m.submodules.emulator = Instance(
            TOP,
            i_clk=ClockSignal(),
            i_rst=reset,
            i_rx=buffer("rx", "i", uart.rx),
            o_tx=buffer("tx", "o", uart.tx),
            o_leds=leds,
        )
        return m


def _requested(platform: Any, name: str, number: int) -> Any:
    try:
        return platform.request(name, number, dir="-")
    except ResourceError:
        return None
