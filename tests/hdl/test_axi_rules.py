"""Register limits, and VALID during reset."""

from itertools import product

import pytest
from amaranth.sim import Simulator

from readchan.hdl.shared.ports import Register
from readchan.hdl.shared.registers import RegisterBank
from readchan.hdl.verilog.top import AxiTop
from readchan.study import build_core, load_design
from support.cores import bundle_design, bundles

OKAY, SLVERR = 0, 2
WORD = 0b1111


def simulate(m, bench):
    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def assert_writes(registers, writes):
    """Each write is (register, data, strobes, response, what the register then reads)."""
    bank, addresses = RegisterBank(registers), {r.name: r.address for r in registers}
    bus, seen = bank.bus, []

    async def bench(ctx):
        for name, data, strobes, _, _ in writes:
            levels = {"awaddr": addresses[name], "araddr": addresses[name], "wdata": data}
            levels |= {"wstrb": strobes, "awvalid": 1, "wvalid": 1, "bready": 1, "rready": 1}
            for port, level in levels.items():
                ctx.set(getattr(bus, port), level)
            await ctx.tick().until(bus.awready)
            for port, level in ((bus.awvalid, 0), (bus.wvalid, 0), (bus.arvalid, 1)):
                ctx.set(port, level)
            (response,) = await ctx.tick().sample(bus.bresp).until(bus.bvalid)
            await ctx.tick().until(bus.arready)
            ctx.set(bus.arvalid, 0)
            (value,) = await ctx.tick().sample(bus.rdata).until(bus.rvalid)
            seen.append((name, data, strobes, response, value))

    simulate(bank, bench)
    assert seen == writes


def test_the_receiver_refuses_settings_beyond_their_limits(small):
    writes = []
    for name in ("scale", "feedback_scale"):
        writes += [(name, 1, WORD, OKAY, 1), (name, 16, WORD, OKAY, 16)]
        writes += [(name, wrong, WORD, SLVERR, 16) for wrong in (0, 17, 31, 32 + 8, 0xFFFFFFFF)]
        writes += [(name, 17, 0b0001, SLVERR, 16), (name, 17, 0b1110, OKAY, 16)]
    for name, most in {"passes": 255, "iterations": 255, "offset": 31, "stall_input": 1}.items():
        writes += [(name, most, WORD, OKAY, most), (name, most + 1, WORD, SLVERR, most)]
    writes += [("passes", 0, WORD, SLVERR, 255), ("iterations", 0, WORD, OKAY, 0)]
    writes += [("identity", 0, WORD, SLVERR, 0x52434831)]
    assert_writes(build_core(load_design(small), "channel").interface.registers, writes)


def test_a_word_may_come_in_any_form_that_loses_no_bit():
    registers = [
        Register("s12", 0, 12, True, 0, True, ""),
        Register("s8", 4, 8, True, 0, True, ""),
        Register("u12", 8, 12, False, 0, True, ""),
    ]
    assert_writes(
        registers,
        [
            ("s12", 0xFFFFF800, WORD, OKAY, 0xFFFFF800),
            ("s12", 0x00000FFB, WORD, OKAY, 0xFFFFFFFB),
            ("s12", 0x0000FFFA, WORD, OKAY, 0xFFFFFFFA),
            ("s12", 0x000007FF, WORD, OKAY, 0x7FF),
            ("s12", 0xFFFFF7FF, WORD, SLVERR, 0x7FF),  # −2049
            ("s12", 0x00001000, WORD, SLVERR, 0x7FF),
            ("s12", 0x00001FFF, WORD, SLVERR, 0x7FF),
            ("s12", 0x7FFFFFFF, WORD, SLVERR, 0x7FF),
            ("s12", 0x80000001, WORD, SLVERR, 0x7FF),
            # −2, a byte at a time from the top, which a processor puts on every lane
            ("s12", 0xFFFFFFFF, 0b1000, OKAY, 0x7FF),
            ("s12", 0xFFFFFFFF, 0b0100, OKAY, 0x7FF),
            ("s12", 0xFFFFFFFF, 0b0010, OKAY, 0xFFFFFFFF),
            ("s12", 0xFEFEFEFE, 0b0001, OKAY, 0xFFFFFFFE),
            ("s12", 0x00050005, 0b0011, OKAY, 5),
            ("s12", 0xFF000000, 0b1000, OKAY, 5),
            ("s12", 0x12345678, 0b0000, OKAY, 5),
            ("s12", 0x00120000, 0b0100, SLVERR, 5),
            ("s8", 0x00000080, WORD, OKAY, 0xFFFFFF80),
            ("s8", 0xFFFFFF7F, WORD, SLVERR, 0xFFFFFF80),
            ("u12", 0x00000FFF, WORD, OKAY, 0xFFF),
            ("u12", 0xFFFFFFFE, WORD, SLVERR, 0xFFF),
            ("u12", 0xAB01AB01, 0b0001, OKAY, 0xF01),
            ("u12", 0x00001000, 0b0010, SLVERR, 0xF01),
        ],
    )


@pytest.mark.parametrize("name", bundles("codes", "pooled"))
def test_every_valid_falls_as_soon_as_reset_rises(small, name):
    core = build_core(*bundle_design(small, name))
    top = AxiTop(core.framed(core.build()), resets_low=core.resets_low)
    ports, reset, level = top.interface.ports, top.interface.reset, top.interface.reset_level
    unseen = {port.name for port in ports if port.name.endswith("valid") and not port.is_input}

    async def bench(ctx):
        for port in ports:
            if port.is_input and port.name.endswith(("valid", "ready")):
                ctx.set(getattr(top, port.name), 1)
        for _ in range(5000):
            ctx.set(getattr(top, reset), 1 - level)
            for clock, edge in product(top.interface.clocks, (0, 1)):
                ctx.set(getattr(top, clock), edge)
            for high in [name for name in unseen if ctx.get(getattr(top, name))]:
                ctx.set(getattr(top, reset), level)
                assert not ctx.get(getattr(top, high)), high
                ctx.set(getattr(top, reset), 1 - level)
                unseen.remove(high)
            if not unseen:
                return

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
    assert not unseen
