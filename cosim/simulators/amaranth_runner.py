# amaranth: UnusedElaboratable=no
"""Running a core on Amaranth's own simulator. It needs no other program, but skips the Verilog."""

import random
from typing import Any

from amaranth.hdl import Const, Fragment, Module, Signal
from amaranth.sim import Simulator

from ...hdl.shared.memory import Ram
from ...hdl.verilog.top import AxiTop
from ..stimulus import REFUSED, Capture, Drive, as_numbers, beats_from


class _UnforgivingRams:
    """A platform whose RAMs power up random, and garble a word that is read while written."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def get_ram(self, ram: Ram) -> Module:
        m, inner = Module(), Ram(ram.width, ram.depth)
        m.submodules.inner = inner.inferred(
            [self._random.getrandbits(ram.width) for _ in range(ram.depth)]
        )
        m.d.comb += [
            getattr(inner, name).eq(getattr(ram, name))
            for name in ram.signature.members
            if name != "read_data"
        ]
        garbled = Signal(reset_less=True, init=1)
        with m.If(ram.read_enable):
            m.d.sync += garbled.eq(ram.write_enable & (ram.write_address == ram.read_address))
        noise = self._random.getrandbits(ram.width) | 1
        m.d.comb += ram.read_data.eq(inner.read_data ^ (garbled.replicate(ram.width) & noise))
        return m


def run_on_amaranth(component: Any, drive: Drive) -> Capture:
    interface = drive.interface
    top = AxiTop(component, resets_low=not interface.reset_level)
    simulator = Simulator(Fragment.get(top, _UnforgivingRams(drive.traffic.seed)))
    captures = []

    async def bench(ctx: Any) -> None:
        reset = getattr(top, interface.reset)
        for cycles in [drive.traffic.reset_at] * bool(drive.traffic.reset_at) + [-1]:
            ctx.set(top.s_axis_tvalid, 0)
            ctx.set(reset, interface.reset_level)
            _tick(ctx, top.clk)
            ctx.set(reset, 1 - interface.reset_level)
            captures.append(_stream(ctx, top, drive, cycles))

    simulator.add_testbench(bench)
    simulator.run()
    return captures[-1]


def _tick(ctx: Any, clock: Signal, *watched: Any) -> list[int]:
    """Returns the levels before the edge."""
    ctx.set(clock, 0)
    levels = [ctx.get(each) for each in watched]
    ctx.set(clock, 1)
    return levels


def _write_registers(ctx: Any, top: Any, writes: list[tuple[int, int]]) -> str | None:
    """Returns the trouble, if any. Our cores take an address and its data in the same cycle."""
    for address, value in writes:
        levels = {"awaddr": address, "wdata": value, "wstrb": 15}
        for name, level in (levels | dict.fromkeys(("awvalid", "wvalid", "bready"), 1)).items():
            ctx.set(getattr(top, f"s_axil_{name}"), level)
        while _tick(ctx, top.clk, top.s_axil_awready) == [0]:
            pass
        ctx.set(top.s_axil_awvalid, 0)
        ctx.set(top.s_axil_wvalid, 0)
        while not (answer := _tick(ctx, top.clk, top.s_axil_bvalid, top.s_axil_bresp))[0]:
            pass
        if answer[1]:
            return REFUSED
    return None


class _Source:
    """Offers a drive's beats, and random bits in the gaps."""

    def __init__(self, ctx: Any, top: Any, drive: Drive, chance: random.Random) -> None:
        self._ctx, self._top, self._drive, self._chance = ctx, top, drive, chance
        self.sector = self.beat = 0
        self._is_offering = False

    def offer(self) -> None:
        ctx, top, drive, sector = self._ctx, self._top, self._drive, self.sector
        if self._is_offering:
            return
        self._is_offering = sector < len(drive.data) and self._chance.random() >= drive.traffic.gaps
        word = self._chance.getrandbits(len(top.s_axis_tdata))
        if self._is_offering:
            (word,) = as_numbers(drive.data[sector, self.beat : self.beat + 1])
            ctx.set(top.s_axis_tlast, int(self.beat == drive.lengths[sector, 0] - 1))
        ctx.set(top.s_axis_tvalid, self._is_offering)
        ctx.set(top.s_axis_tdata, word)
        settings = drive.settings[min(sector + (self.beat > 0), len(drive.settings) - 1)]
        for port, value in settings.items():
            ctx.set(getattr(top, port), value)

    def is_taken(self, ready: int) -> bool:
        if not (self._is_offering and ready):
            return False
        self._is_offering, self.beat = False, (self.beat + 1) % self._drive.lengths[self.sector, 0]
        self.sector += not self.beat
        return True


def _stream(ctx: Any, top: Any, drive: Drive, cycles: int) -> Capture:
    trouble = _write_registers(ctx, top, drive.writes)
    outputs, chance = drive.interface.outputs, random.Random(drive.traffic.seed)
    source, has_adc_clock = _Source(ctx, top, drive, chance), len(drive.interface.clocks) > 1
    parts = ("valid", "data", "user", "last")
    ports = [getattr(top, f"{s.prefix}_t{part}", Const(0)) for s in outputs for part in parts]
    given: list[list[tuple[int, ...]]] = [[] for _ in outputs]
    due, cycle, idle, adc_edge, refused = drive.lengths.sum(axis=0)[1:], 0, 0, 0.0, None
    while cycle != cycles and not trouble and (due > list(map(len, given))).any():
        idle += 1
        while has_adc_clock and adc_edge <= cycle:
            source.offer()
            idle *= not source.is_taken(*_tick(ctx, top.adc_clk, top.s_axis_tready))
            adc_edge += drive.traffic.adc_period
        if not has_adc_clock:
            source.offer()
        accepting = chance.random() >= drive.traffic.stalls
        ctx.set(top.m_axis_tready, accepting)
        ready, *levels = _tick(ctx, top.clk, top.s_axis_tready, *ports)
        idle *= has_adc_clock or not source.is_taken(ready)
        if refused and levels[:4] != refused:
            trouble = f"a word on offer changed in cycle {cycle}"
        refused = levels[:4] if levels[0] and not accepting else None
        for index, stream in enumerate(outputs):
            valid, *word = levels[4 * index : 4 * index + 4]
            if valid and (accepting or not stream.has_ready):
                given[index].append(tuple(word))
                idle = 0
        if idle > drive.patience:
            trouble = f"nothing moved for {idle} cycles"
        cycle += 1
    columns = ([[word[part] for word in words] for part in range(3)] for words in given)
    return Capture(
        [beats_from(s, *parts) for s, parts in zip(outputs, columns, strict=True)], trouble
    )
