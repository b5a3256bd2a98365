"""The benches must notice a fault. Each is planted in a copy of the generators' source."""

import shutil
import sys
from importlib import import_module, util
from pathlib import Path

import pytest

from readchan import cosim, hdl
from support.cores import require, small_case
from support.options import OPTIONS, option_case

#: For each fault: the core or the option, the file, the right text and the wrong one.
FAULTS = {
    "tie between branches": (
        "sova",
        "sova",
        "wrapped(p, upper - lower)",
        "wrapped(p, upper - lower - 1)",
    ),
    "tie between states": (
        "sova",
        "sova",
        "wrapped(p, upper[0] - lower[0])[-1]",
        "~wrapped(p, lower[0] - upper[0])[-1]",
    ),
    "reliability across sectors": ("sova", "sova", "differs & in_sector", "differs"),
    "trace from the best end state": (
        "sova",
        "sova",
        "Mux(followed, best, 0)",
        "Mux(followed, best, 1)",
    ),
    "table threshold": ("bcjr", "bcjr", "size < threshold", "size <= threshold"),
    "warm-up ignored": (
        "bcjr",
        "bcjr",
        "window_is_next, handed, earlier",
        "window_is_next, earlier, earlier",
    ),
    "no known start state": (
        "bcjr",
        "bcjr",
        "following, to_boundary=step.first_is_next",
        "following, to_boundary=Const(0)",
    ),
    "metric bound": (
        "bcjr",
        "euclidean",
        "cost, p.branch_metric.max)",
        "cost, p.branch_metric.max - 1)",
    ),
    "square shifted too far": (
        "bcjr",
        "euclidean",
        "square.shift_right(p.square_dropped_bits)",
        "square.shift_right(p.square_dropped_bits + 1)",
    ),
    "lopsided LLR saturation": ("bcjr", "arithmetic", "word[0] | most_negative", "word[0]"),
    "missed stall": ("bcjr", "lockstep", "self.o.valid & self.o.ready", "self.o.valid"),
    "stall seen too late": ("fir", "lockstep", "room.eq(~filled[1])", "room.eq(~filled[2])"),
    "sum wraps": ("fir", "fir", "saturate(rounded, shape", "low_bits(rounded, shape"),
    "taps reversed": ("fir", "fir", "reversed(products)", "products"),
    "spare word overwritten": ("channel", "streams", "m.If(spare_empty)", "m.If(1)"),
    "second minimum lost": (
        "ldpc",
        "lane",
        "Mux(lowest, least, Mux",
        "Mux(lowest, second, Mux",
    ),
    "posterior overflows": (
        "ldpc",
        "lane",
        "Mux(limited, room, wanted)",
        "Mux(0, room, wanted)",
    ),
    "offset added": ("ldpc", "lane", "_bias(p) - offset", "_bias(p) + offset"),
    "rotation off by one": (
        "ldpc",
        "engine",
        "slot.from_rest, slot.rotation)",
        "slot.from_rest, slot.rotation + 1)",
    ),
    "stale messages": (
        "ldpc",
        "engine",
        "Mux(fresh, 0, messages.old)",
        "Mux(0, 0, messages.old)",
    ),
    "hazard between layers": ("ldpc", "plan", "self.gathered + 3 +", "self.gathered + 2 +"),
    "one iteration too many": ("ldpc", "decoder", "tested >= limit", "tested > limit"),
    "output overwritten": ("ldpc", "decoder", "m.If(~buffers.unloading)", "m.If(1)"),
    "settings of the wrong sector": (
        "ldpc",
        "buffers",
        "word_select(reading,",
        "word_select(~reading,",
    ),
    "counter survives reset": (
        "ldpc",
        "buffers",
        'name="given_beat"',
        'name="given_beat", reset_less=True',
    ),
    "feedback not extrinsic": ("channel", "feedback", "posterior - initial", "posterior"),
    "one pass too many": ("channel", "blocks", "passes >= values", "passes > values"),
    "the other minimum": (
        "compressed",
        "messages",
        "own.second, own.least",
        "own.least, own.second",
    ),
    "the next sector's code": ("codes", "buffers", "taken_code, self.settings.code", "0, 0"),
    "a long packet's rest is kept": (
        "framed receiver",
        "framing",
        "self.i.valid & ~is_surplus",
        "self.i.valid",
    ),
    # The order of sectors
    "a sector leaves when a later one ends": (
        "width 4",
        "loop",
        "has_ended.bit_select(oldest, 1)",
        "has_ended.any()",
    ),
    "the status of the last to end": (
        "width 4",
        "loop",
        "results.read_address.eq(oldest)",
        "results.read_address.eq(results.write_address)",
    ),
    "a retry takes a fresh sector's turn": (
        "crowded",
        "loop",
        "takes_fresh.eq(starts & is_first)",
        "takes_fresh.eq(starts & waiting.any())",
    ),
    "a slot is freed too soon": (
        "width 2",
        "loop",
        "moves(posteriors.read[-1]) & posteriors.read[-1].p.last",
        "moves(under_way.o) & (under_way.o.p.passes == 1)",
    ),
    "packets are collected in reverse": (
        "width 4",
        "widths",
        "    merged = stream",
        "    sources = sources[::-1]\n    merged = stream",
    ),
    # The clock crossing
    "full as for a binary pointer": (
        "crossing",
        "crossing",
        "Cat(freed[:-2], ~freed[-2:])",
        "Cat(freed[:-1], ~freed[-1:])",
    ),
    "full a word late": (
        "crossing",
        "crossing",
        "ready.eq(_gray(next_write)",
        "ready.eq(_gray(write_count)",
    ),
    "a binary pointer crosses": (
        "crossing",
        "crossing",
        "write_pointer.eq(_gray(next_write))",
        "write_pointer.eq(next_write)",
    ),
    "words are written on the wrong clock": ("crossing", "crossing", "m.d.adc +=", "m.d.sync +="),
    "a slow ADC misses the reset": (
        "crossing",
        "crossing",
        "waking = ClockDomain(async_reset=True,",
        "waking = ClockDomain(async_reset=False,",
    ),
}
QUICK = ("tie between branches", "missed stall", "rotation off by one", "full a word late")


@pytest.fixture
def generators_with(tmp_path):
    package, folder = "readchan.faulty_hdl", tmp_path / "hdl"

    def load(file, right, wrong):
        shutil.copytree(Path(hdl.__file__).parent, folder, ignore=shutil.ignore_patterns("*.pyc"))
        (source,) = folder.glob(f"**/{file}.py")
        assert source.read_text().count(right) == 1
        source.write_text(source.read_text().replace(right, wrong))
        spec = util.spec_from_file_location(package, folder / "__init__.py")
        sys.modules[package] = module = util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module, import_module(f"{package}.verilog.export").to_verilog

    yield load
    for name in [name for name in sys.modules if name.startswith(package)]:
        del sys.modules[name]


@pytest.mark.parametrize(
    "fault",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in FAULTS],
)
def test_the_bench_catches(fault, generators_with, tmp_path):
    require("icarus")
    name, *change = FAULTS[fault]
    generators, to_verilog = generators_with(*change)

    def caught(seed):
        core, runs = (option_case if name in OPTIONS else small_case)(name, seed)
        faulty = getattr(generators, core.build.func.__name__)(core.parameters, **core.options)
        verilog = to_verilog(core.framed(faulty), core.top(), resets_low=core.resets_low)
        (tmp_path / "faulty.v").write_text(verilog)
        return cosim.check(core, runs, "icarus", rtl=[tmp_path / "faulty.v"]).mismatches

    # The same configurations on which the true cores are tested.
    assert any(map(caught, range(6 if name in OPTIONS else 13)))
