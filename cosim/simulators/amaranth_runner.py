# amaranth: UnusedElaboratable=no
"""Running a core on Amaranth's own simulator. It needs no other program, but skips the Verilog."""

import random
from typing import Any

import numpy as np
from amaranth.hdl import ClockDomain, Fragment, Module, Signal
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
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.top = top = AxiTop(component)
    simulator = Simulator(Fragment.get(m, _UnforgivingRams(drive.traffic.seed)))
    simulator.add_clock(1e-8)
    captures = []

    async def bench(ctx: Any) -> None:
        if drive.traffic.reset_at:
            await _stream(ctx, top, drive, drive.traffic.reset_at)
            ctx.set(top.s_axis_tvalid, 0)
            ctx.set(domain.rst, 1)
            await ctx.tick()
            ctx.set(domain.rst, 0)
        captures.append(await _stream(ctx, top, drive, -1))

    simulator.add_testbench(bench)
    simulator.run()
    return captures[0]


async def _write_registers(ctx: Any, top: Any, writes: list[tuple[int, int]]) -> str | None:
    """Returns the trouble, if any. Our cores take an address and its data in the same cycle."""
    for address, value in writes:
        for name, level in {
            "awaddr": address,
            "wdata": value,
            "wstrb": 15,
            "awvalid": 1,
            "wvalid": 1,
            "bready": 1,
        }.items():
            ctx.set(getattr(top, f"s_axil_{name}"), level)
        await ctx.tick().until(top.s_axil_awready)
        ctx.set(top.s_axil_awvalid, 0)
        ctx.set(top.s_axil_wvalid, 0)
        (response,) = await ctx.tick().sample(top.s_axil_bresp).until(top.s_axil_bvalid)
        if response:
            return REFUSED
    return None


async def _stream(ctx: Any, top: Any, drive: Drive, cycles: int) -> Capture:
    trouble = await _write_registers(ctx, top, drive.writes)
    (sectors, per_sector, _), outputs = drive.data.shape, drive.interface.outputs
    beats, chance = (
        as_numbers(drive.data.reshape(sectors * per_sector, -1)),
        random.Random(drive.traffic.seed),
    )
    ports = [
        [getattr(top, f"{s.prefix}_t{part}", 0) for part in ("valid", "data", "user", "last")]
        for s in outputs
    ]
    given: list[list[tuple[int, ...]]] = [[] for _ in outputs]
    times = np.zeros((sectors, 3), np.int64)
    taken = cycle = idle = 0
    offering, refused = False, None
    while (
        cycle != cycles
        and not trouble
        and any(len(g) < sectors * n for g, n in zip(given, drive.output_beats, strict=True))
    ):
        sector, beat = divmod(taken, per_sector)
        if not offering:
            offering = sector < sectors and chance.random() >= drive.traffic.gaps
            ctx.set(top.s_axis_tvalid, offering)
            ctx.set(
                top.s_axis_tdata,
                beats[taken] if offering else chance.getrandbits(len(top.s_axis_tdata)),
            )
            for port, value in drive.settings[
                min(sector + (beat > 0), len(drive.settings) - 1)
            ].items():
                ctx.set(getattr(top, port), value)
        accepting = chance.random() >= drive.traffic.stalls
        ctx.set(top.m_axis_tready, accepting)
        _, _, ready, *levels = await ctx.tick().sample(
            top.s_axis_tready, *(p for stream in ports for p in stream)
        )
        idle += 1
        if offering and ready:
            times[sector, 0] += cycle * (beat == 0)
            taken, offering, idle = taken + 1, False, 0
        if refused and levels[:4] != refused:
            trouble = f"a word on offer changed in cycle {cycle}"
        refused = levels[:4] if levels[0] and not accepting else None
        for index, stream in enumerate(outputs):
            valid, *word = levels[4 * index : 4 * index + 4]
            if valid and (accepting or not stream.has_ready):
                sector, beat = divmod(len(given[index]), drive.output_beats[index])
                if index == 0 and sector < sectors:
                    times[sector, 1 + (beat > 0) :] = cycle
                given[index].append(tuple(word))
                idle = 0
        if idle > drive.patience:
            trouble = f"nothing moved for {idle} cycles"
        cycle += 1
    columns = ([[word[part] for word in words] for part in range(3)] for words in given)
    return Capture(
        [beats_from(s, *parts) for s, parts in zip(outputs, columns, strict=True)], trouble, times
    )
