"""What a simulator without metastability cannot fail on, and a real crossing would."""

from itertools import pairwise

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Fragment, Module
from amaranth.sim import Simulator

from readchan.hdl.shared.crossing import Crossing


def by_domain(fragment, side):
    """For each clock, the signals that its registers are, or those that they read."""
    clocks = {"sync": {}, "adc": {}}
    for domain, statements in fragment.statements.items():
        if domain != "comb":
            signals = getattr(statements, f"_{side}_signals")()
            clocks["sync" if domain == "sync" else "adc"] |= {s.name: s for s in signals}
    return clocks


def test_only_pointers_and_words_cross():
    fragment = Fragment.get(Crossing(4), None)
    own, read = (by_domain(fragment, side) for side in ("lhs", "rhs"))
    crossing = {
        clock: {name for name, signal in own[other].items() if read[clock].get(name) is signal}
        for clock, other in (("sync", "adc"), ("adc", "sync"))
    }
    words = {f"crossing_word_{at}" for at in range(16)}
    assert crossing == {"sync": {"write_pointer", *words}, "adc": {"read_pointer"}}


@pytest.mark.parametrize("period", [0.37, 1.013, 2.9])
def test_a_pointer_changes_one_bit_at_a_time_and_a_word_rests_before_it_is_read(period):
    crossing, rng, m = Crossing(8), np.random.default_rng(1), Module()
    m.domains += [ClockDomain("sync"), ClockDomain("adc")]
    m.submodules.crossing = fragment = Fragment.get(crossing, None)
    own, simulator = by_domain(fragment, "lhs"), Simulator(m)
    pointers, times = {"adc": [], "sync": []}, {"adc": {}, "sync": {}}

    def side(clock, port, wants, pointer):
        async def bench(ctx):
            for cycle in range(round(400 / (period if clock == "adc" else 1))):
                ctx.set(wants, int(rng.random() < 0.6))
                if clock == "adc":
                    ctx.set(port.payload, len(times[clock]) % 256)
                if ctx.get(port.valid & port.ready):
                    assert ctx.get(port.payload) == len(times[clock]) % 256
                    times[clock][len(times[clock])] = cycle + 0.5
                pointers[clock].append(ctx.get(own[clock][pointer]))
                await ctx.tick(clock)

        simulator.add_clock(1e-6 * (period if clock == "adc" else 1), domain=clock)
        simulator.add_testbench(bench)

    side("adc", crossing.i, crossing.i.valid, "write_pointer")
    side("sync", crossing.o, crossing.o.ready, "read_pointer")
    simulator.run()
    for values in pointers.values():
        assert len(set(values)) == 32
        assert {(a ^ b).bit_count() for a, b in pairwise(values)} == {0, 1}
    # Two edges for the pointer, one to read the word, and one to hand it over.
    assert min(given - times["adc"][at] * period for at, given in times["sync"].items()) > 3
