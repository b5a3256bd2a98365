"""The cocotb bench: AXI drivers around a core's Verilog."""

import itertools
import logging
import random
from collections.abc import Coroutine, Iterator
from typing import TYPE_CHECKING, Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamMonitor,
    AxiStreamSink,
    AxiStreamSource,
)

from ..hdl.shared.ports import ADC_CLOCK, CONTROL_PREFIX, Interface, Stream
from . import ports
from .scoreboard import Score, compare
from .stimulus import (
    NO_ANSWER,
    PARTIAL_BEAT,
    REFUSED,
    Capture,
    Drive,
    Stimulus,
    Traffic,
    as_numbers,
    beats_from,
)

if TYPE_CHECKING:
    from .core import Core

__all__ = ["Bench"]

_PERIOD_NS = 10
_POLL_CYCLES = 64


def port_widths(dut: Any, interface: Interface) -> dict[str, int]:
    names = ports.known_names(interface)
    return {name: len(getattr(dut, name)) for name in names if hasattr(dut, name)}


class _WordBus(AxiStreamBus):  # type: ignore[misc]
    """Leaves out ``tkeep``, with which the drivers would cut each beat into bytes."""

    def __init__(self, dut: Any, stream: Stream) -> None:
        self._optional_signals = ["tvalid", "tlast", "tid", "tdest", "tuser"]
        self._optional_signals += ["tready"] * stream.has_ready
        super().__init__(dut, stream.prefix)


class Bench:
    """Drives any ``dut`` that has a core's ports. It starts the clock, and resets before each run.

    ``source``, ``sinks`` and ``control`` are cocotbext-axi's drivers, for tests of your own.
    Optional inputs such as ``tkeep`` are tied off, and an output's ``tkeep`` must be all ones.
    """

    source: Any
    sinks: list[Any]
    control: Any

    def __init__(self, dut: Any, interface: Interface) -> None:
        self.dut, self.interface = dut, interface
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        self._reset, self._is_powered_up = getattr(dut, interface.reset), False
        self._reset.value = level = interface.reset_level
        Clock(dut.clk, _PERIOD_NS, "ns").start(start_high=False)
        self._adc_clock: Any = None
        self._set_adc_period(1)

        self._trouble: str | None = None
        widths = port_widths(dut, interface)
        self._apply(ports.tied_inputs(interface, widths))

        def driver(kind: Any, stream: Stream) -> Any:
            clock = getattr(dut, interface.input_clock) if stream is interface.input else dut.clk
            return kind(_WordBus(dut, stream), clock, self._reset, level, byte_lanes=1)

        self.source = driver(AxiStreamSource, interface.input)
        self.sinks = [
            driver(AxiStreamSink if s.has_ready else AxiStreamMonitor, s) for s in interface.outputs
        ]
        for stream, sink in zip(interface.outputs, self.sinks, strict=True):
            if qualifiers := ports.byte_qualifiers(stream, widths):
                cocotb.start_soon(self._watch_qualifiers(sink.bus, qualifiers))
        self.control = None
        if interface.registers:
            self.control = AxiLiteMaster(
                AxiLiteBus.from_prefix(dut, CONTROL_PREFIX[:-1]), dut.clk, self._reset, level
            )

    async def check(
        self, core: "Core", stimulus: Stimulus, traffic: Traffic | None = None
    ) -> Score:
        """Run a stimulus, and compare every output value with the core's model."""
        return compare(
            self.interface, core.expected(stimulus), await self.run(core.drive(stimulus, traffic))
        )

    async def reset(self) -> None:
        """One cycle of reset is all that a core may need."""
        self._reset.value = self.interface.reset_level
        await RisingEdge(self.dut.clk)
        if self._adc_clock and not self._is_powered_up:
            # Without X, an asynchronous reset that is high from the start has no edge to act on.
            await ClockCycles(self._adc_clock.signal, 3)
            await RisingEdge(self.dut.clk)
        self._is_powered_up = True
        for driver in (self.source, *self.sinks):
            driver.clear()
        self._reset.value = 1 - self.interface.reset_level
        await RisingEdge(self.dut.clk)

    def _set_adc_period(self, periods: float) -> None:
        if self._adc_clock:
            self._adc_clock.stop()
        if ADC_CLOCK in self.interface.clocks:
            self._adc_clock = Clock(self.dut.adc_clk, 2 * round(500 * _PERIOD_NS * periods), "ps")
            self._adc_clock.start(start_high=False)

    async def run(self, drive: Drive) -> Capture:
        traffic = drive.traffic
        self._set_adc_period(traffic.adc_period)
        for driver, chance in ((self.source, traffic.gaps), (self.sinks[0], traffic.stalls)):
            driver.set_pause_generator(
                _pauses(chance, traffic.seed + (driver is self.source)) if chance else None
            )
            driver.pause = False
        retuning = await self._start(drive)
        if traffic.reset_at:
            await ClockCycles(self.dut.clk, traffic.reset_at)
            retuning.cancel()
            retuning = await self._start(drive)
        stopped = await self._wait(drive)
        self._trouble = self._trouble or stopped
        retuning.cancel()
        streams = []
        for stream, sink in zip(self.interface.outputs, self.sinks, strict=True):
            frames = [sink.recv_nowait(compact=False) for _ in range(sink.count())]
            last = [at == len(frame) - 1 for frame in frames for at in range(len(frame))]
            data, user = (
                [v for frame in frames for v in getattr(frame, name) or ()]
                for name in ("tdata", "tuser")
            )
            streams.append(beats_from(stream, data, user, last))
        registers = {}
        for register in self.interface.registers if not self._trouble else ():
            if answer := await self._access(self.control.read(register.address, 4), drive):
                registers[register.name] = int.from_bytes(answer.data, "little")
        return Capture(streams, self._trouble, None, registers)

    async def _access(self, transfer: Coroutine[Any, Any, Any], drive: Drive) -> Any:
        """The answer to a register's read or write, if one comes."""
        try:
            answer = await with_timeout(transfer, drive.patience * _PERIOD_NS, "ns")
        except SimTimeoutError:
            self._trouble = NO_ANSWER
            return None
        if answer.resp != AxiResp.OKAY:
            self._trouble = REFUSED
        return answer

    async def _watch_qualifiers(self, bus: Any, qualifiers: dict[str, int]) -> None:
        while True:
            await RisingEdge(self.dut.clk)
            if bus.tvalid.value == 1 and self._reset.value != self.interface.reset_level:
                for name, value in qualifiers.items():
                    if getattr(self.dut, name).value != value:
                        self._trouble = PARTIAL_BEAT

    async def _start(self, drive: Drive) -> Any:
        self._apply(drive.settings[0])
        await self.reset()
        self._trouble = None
        for address, value in drive.writes if self.control else ():
            await self._access(self.control.write(address, value.to_bytes(4, "little")), drive)
        for sector, (beats, *_) in zip(drive.data, drive.lengths, strict=True):
            self.source.send_nowait(AxiStreamFrame(as_numbers(sector[:beats])))
        return cocotb.start_soon(self._retune(drive.settings))

    def _apply(self, settings: dict[str, int]) -> None:
        for port, value in settings.items():
            getattr(self.dut, port).value = value

    async def _retune(self, settings: list[dict[str, int]]) -> None:
        """Each sector's settings appear right after the first beat of the sector before."""
        bus, begins = self.source.bus, True
        for following in settings[1:]:
            while True:
                await RisingEdge(self.dut.clk)
                if bus.tvalid.value and bus.tready.value:
                    began, begins = begins, bool(bus.tlast.value)
                    if began:
                        break
            self._apply(following)

    async def _wait(self, drive: Drive) -> str | None:
        sectors, counted, waited = len(drive.data), 0, 0
        traffic = drive.traffic
        slowest = (1 - max(traffic.gaps, traffic.stalls)) / max(traffic.adc_period, 1)
        while min(sink.count() for sink in self.sinks) < sectors:
            await Timer(_POLL_CYCLES * _PERIOD_NS, "ns")
            frames = sum(min(sink.count(), sectors) for sink in self.sinks)
            counted, waited = frames, 0 if frames > counted else waited + _POLL_CYCLES
            if waited > drive.patience / slowest:
                return f"no sector was completed in {waited} cycles"
        await ClockCycles(self.dut.clk, _POLL_CYCLES)
        return (
            "output went on after the last sector"
            if any(sink.active for sink in self.sinks)
            else None
        )


def _pauses(chance: float, seed: int) -> Iterator[bool]:
    """Mostly single cycles, but now and then a long pause, which fills or drains every buffer."""
    generator = random.Random(seed)
    while True:
        paused = generator.random() < chance
        yield from itertools.repeat(paused, 40 if generator.random() < 0.005 else 1)
