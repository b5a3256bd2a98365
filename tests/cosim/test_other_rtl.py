# amaranth: UnusedElaboratable=no
"""``verify --rtl`` on RTL that is not ours, and the manners of the drivers that it meets."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Assert, Mux, ResetSignal

from readchan import cosim, hdl
from readchan.cosim import Stimulus, Traffic
from readchan.cosim.simulators import verilator
from readchan.fixed import FirParameters, Format
from readchan.study import build_core, generate, load_design, verify
from support.commands import readchan
from support.cores import bench_output, require

LONG = pytest.mark.long
HERE = Path(__file__).parent
FIR = FirParameters(taps=(0,), adc=Format(12, 0), tap=Format(5, 3), sample=Format(12, 0))
#: The tap that turns each fault of optional_ports.sv on.
UNRESET = {"a bit": 1, "its inverse": 2, "all ones": 3, "all zeros": 4, "two words": 5, "an X": 6}
PARTIAL = {"tkeep": 7, "tstrb": 8}
CORRECT = 9


def check_fir(folder, simulator, tap, seed=0):
    require(simulator)
    core = cosim.fir_core(FIR, samples=6)
    (folder / "fir.v").write_text(core.verilog())
    words = np.random.default_rng(0).integers(-2048, 2048, (3, 6))
    stimulus = Stimulus({"adc": words}, [replace(FIR, taps=(tap,))])
    runs = [(stimulus, Traffic(gaps=0.2, stalls=0.2, seed=seed))]
    rtl = [HERE / "optional_ports.sv", folder / "fir.v"]
    return cosim.check(core, runs, simulator, rtl=rtl, top="mine")


SIMULATORS = ["icarus", "verilated", pytest.param("verilator", marks=LONG)]


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_systemverilog_with_optional_ports_passes(tmp_path, simulator):
    result = check_fir(tmp_path, simulator, CORRECT)
    # A sample and a tlast for each of 3 × 6 beats, however often they were run.
    assert (result.frames, result.values_compared, result.mismatches) == (3, 36, 0)


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("port", PARTIAL)
def test_an_output_that_disowns_a_byte_fails(tmp_path, simulator, port):
    result = check_fir(tmp_path, simulator, PARTIAL[port])
    assert result.mismatches
    assert port in result.details[0]


@pytest.mark.parametrize("fault", UNRESET)
@pytest.mark.parametrize(
    ("simulator", "seeds"),
    [("verilated", 8), *(pytest.param(name, 1, marks=LONG) for name in ("verilator", "icarus"))],
)
def test_an_output_that_depends_on_power_up_fails(tmp_path, simulator, seeds, fault):
    for seed in range(seeds):
        assert check_fir(tmp_path, simulator, UNRESET[fault], seed).mismatches, seed


def test_the_report_names_the_power_up(tmp_path):
    assert "all ones" in check_fir(tmp_path, "verilated", UNRESET["all ones"]).details[0]


@pytest.mark.parametrize("simulator", [pytest.param("icarus", marks=LONG), "verilated"])
def test_a_missing_port_is_named(small, simulator):
    require(simulator)
    Path("mine.v").write_text("module mine(input clk, rst, input [2:0] s_axis_tdata); endmodule")
    words = ("verify", small, "--core", "encoder", "--rtl", "mine.v", "--sim", simulator)
    assert "lacks these ports: s_axis_tdata (8 bits)" in readchan(*words, status=2).err


def test_cocotb_is_linked_with_flags_that_every_linker_has(tmp_path, monkeypatch):
    require("verilator")

    def show_options(folder, top, sources, options, **_):
        raise LookupError(options[options.index("-LDFLAGS") + 1])

    monkeypatch.setattr(verilator, "build", show_options)
    (tmp_path / "mine.v").write_text("module mine(input s_axis_tdata); endmodule")
    runs = [(Stimulus({"adc": np.zeros((1, 6), int)}), Traffic())]
    with pytest.raises(LookupError, match=r"^(-[Ll]\S+ ?)+$"):
        cosim.check(cosim.fir_core(FIR, samples=6), runs, "verilator", rtl=[tmp_path / "mine.v"])


def strict_channel(design, *, refuses=False):
    """A file in which the channel core sits behind strict_bus.v, and has its usual name."""
    core = build_core(design, "channel")
    ports, top = core.interface.ports, core.top()
    bridged = ("s_axil_aw", "s_axil_b", "s_axil_rvalid", "s_axil_rready", "m_axis_tdata")
    text = (HERE / "strict_bus.v").read_text()
    for mark, filling in {
        "PORTS": (
            f"{'input' if p.is_input else 'output'} [{p.width - 1}:0] {p.name}" for p in ports
        ),
        "CONNECTIONS": (
            f".{p.name}({'inner_' * p.name.startswith(bridged)}{p.name})" for p in ports
        ),
        "REFUSES": [str(int(refuses))],
    }.items():
        text = text.replace(f"`{mark}", ", ".join(filling))
    path = Path(f"{top}.v")
    path.write_text(core.verilog().replace(f"module {top}(", "module inner(") + text)
    return path


@pytest.mark.parametrize("refuses", [False, True])
def test_the_bundles_bench_keeps_to_axi(small, refuses):
    require("icarus")
    generate(load_design(small), "channel", ".", frames=1)
    strict_channel(load_design(small), refuses=refuses)
    assert ("FAIL" if refuses else "PASS") in bench_output(Path(), "readchan_channel")


@LONG
@pytest.mark.parametrize("refuses", [False, True])
@pytest.mark.parametrize("simulator", ["icarus", "verilated"])
def test_the_drivers_keep_to_axi(small, simulator, refuses):
    require(simulator)
    design = load_design(small)
    rtl = [strict_channel(design, refuses=refuses)]
    result = verify(design, "channel", simulator=simulator, frames=2, rtl=rtl)
    assert result.details[:1] == ("a register access was refused",) * refuses


def test_amaranths_runner_offers_nothing_during_reset():
    class Strict(hdl.FirEqualizer):
        def elaborate(self, platform):
            m = super().elaborate(platform)
            m.d.comb += Assert(~(ResetSignal() & self.i.valid))
            return m

    core = replace(cosim.fir_core(FIR, samples=6), build=lambda: Strict(FIR, samples=6))
    runs = [(Stimulus({"adc": np.ones((2, 6), int)}), Traffic(reset_at=3))]
    assert not cosim.check(core, runs, "amaranth").mismatches


def test_a_component_of_ones_own_with_a_divider_is_exported_too(tmp_path):
    class Dividing(hdl.FirEqualizer):
        def elaborate(self, platform):
            m = super().elaborate(platform)
            with m.If(self.taps[0] // self.taps[0] != 1):
                m.d.comb += self.o.valid.eq(0)
            return m

    assert_still_filters(tmp_path, Dividing)


def assert_still_filters(tmp_path, kind):
    require("icarus")
    (tmp_path / "own.v").write_text(hdl.to_verilog(kind(FIR, samples=6), "own"))
    stimulus = Stimulus({"adc": np.arange(12).reshape(2, 6)}, [replace(FIR, taps=(3,))])
    core, rtl = cosim.fir_core(FIR, samples=6), [tmp_path / "own.v"]
    assert not cosim.check(core, [(stimulus, Traffic())], "icarus", rtl=rtl).mismatches


def test_a_product_with_an_inverted_bit_is_exported_as_it_is_meant(tmp_path):
    class Gating(hdl.FirEqualizer):
        def elaborate(self, platform):
            m, is_idle = super().elaborate(platform), ~self.i.valid
            with m.If(is_idle * self.taps[0].as_unsigned() != Mux(is_idle, self.taps[0], 0)):
                m.d.comb += self.o.valid.eq(0)
            return m

    assert_still_filters(tmp_path, Gating)
