"""The benches must notice a fault. Each is planted in a copy of the generators' source."""

import shutil
import sys
from importlib import import_module, util
from pathlib import Path

import pytest

from readchan import cosim, hdl
from support.cores import require, small_case

#: For each fault: the core, the file, the right text and the wrong one.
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
    "warm-up ignored": ("bcjr", "bcjr", "window_is_next, start, own", "window_is_next, 0, own"),
    "no known start state": (
        "bcjr",
        "bcjr",
        "to_boundary=step.first_is_next",
        "to_boundary=Const(0)",
    ),
    "metric bound": (
        "bcjr",
        "branch_metrics",
        "cost, p.branch_metric.max)",
        "cost, p.branch_metric.max - 1)",
    ),
    "square shifted too far": (
        "bcjr",
        "branch_metrics",
        "shift_right(p.square_dropped_bits)",
        "shift_right(p.square_dropped_bits + 1)",
    ),
    "lopsided LLR saturation": ("bcjr", "arithmetic", "word[0] | most_negative", "word[0]"),
    "missed stall": ("bcjr", "lockstep", "self.o.valid & self.o.ready", "self.o.valid"),
    "stall seen too late": ("fir", "lockstep", "ready.eq(~filled[1])", "ready.eq(~filled[2])"),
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
    "offset added": ("ldpc", "lane", "bias - offset", "bias + offset"),
    "rotation off by one": (
        "ldpc",
        "engine",
        "slot.from_rest, slot.rotation)",
        "slot.from_rest, slot.rotation + 1)",
    ),
    "stale messages": (
        "ldpc",
        "engine",
        "Mux(fresh, 0, messages.read_data)",
        "messages.read_data",
    ),
    "hazard between layers": ("ldpc", "engine", "self.gathered + 3 +", "self.gathered + 2 +"),
    "one iteration too many": ("ldpc", "decoder", "tested >= limit", "tested > limit"),
    "output overwritten": ("ldpc", "decoder", "m.If(~unloading)", "m.If(1)"),
    "settings of the wrong sector": (
        "ldpc",
        "decoder",
        "word_select(reading,",
        "word_select(~reading,",
    ),
    "counter survives reset": (
        "ldpc",
        "decoder",
        "Signal(range(beats)),",
        "Signal(range(beats), reset_less=True),",
    ),
    "feedback not extrinsic": ("channel", "feedback", '"posterior") - initial', '"posterior")'),
    "one pass too many": (
        "channel",
        "receiver",
        "sector.passes >= values",
        "sector.passes > values",
    ),
}
QUICK = ("tie between branches", "missed stall", "rotation off by one")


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
        core, runs = small_case(name, seed)
        faulty = getattr(generators, core.build.func.__name__)(core.parameters, **core.options)
        (tmp_path / "faulty.v").write_text(to_verilog(faulty, core.top()))
        return cosim.check(core, runs, "icarus", rtl=[tmp_path / "faulty.v"]).mismatches

    # The same configurations on which the true cores are tested.
    assert any(map(caught, range(13)))
