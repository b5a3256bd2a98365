"""A bundle's FuseSoC targets, run as its data sheet says."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from readchan.cosim import tools
from readchan.study import generate
from support.cores import BUNDLES, bundle_design, require

LONG = pytest.mark.long


def bundle(small, name):
    design, core = bundle_design(small, name)
    generate(design, core, "bundle", name="acme", frames=2)
    return f"acme_{core}"


def fusesoc(*words):
    homes = {f"XDG_{kind}_HOME": str(Path.cwd()) for kind in ("CACHE", "CONFIG", "DATA")}
    return subprocess.run(
        [tools.find("fusesoc"), "--cores-root", "bundle", "run", "--target", *words],
        env=os.environ | homes | {"PATH": tools.search_path(), "MAKEFLAGS": ""},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def each_bundle(quick, *before):
    return [pytest.param(*before, name, marks=[LONG] * (name != quick)) for name in BUNDLES]


@pytest.mark.parametrize(
    ("tool", "name"), [*each_bundle("fir", "icarus"), *each_bundle(None, "verilator")]
)
def test_sim_passes_and_fails_with_the_bench(small, tool, name):
    require(tool)
    top = bundle(small, name)
    words = ("sim", *["--tool", tool] * (tool != "icarus"), top)
    done = fusesoc(*words)
    assert (done.returncode, "PASS" in done.stdout) == (0, True), done.stdout
    vectors = Path("bundle", f"{top}_m_axis.hex")
    vectors.write_text("1" + vectors.read_text()[1:])  # tlast on the first beat
    done = fusesoc(*words)
    assert (done.returncode, "FAIL: 1 wrong" in done.stdout) == (1, True), done.stdout


@pytest.mark.parametrize("name", each_bundle("fir"))
def test_lint_passes_and_fails_with_the_verilog(small, name):
    require("verilator")
    top = bundle(small, name)
    done = fusesoc("lint", top)
    assert done.returncode == 0, done.stdout
    verilog = Path("bundle", f"{top}.v")
    latch = "reg held; always @* if (rst) held = clk;\nendmodule"
    verilog.write_text(verilog.read_text().replace("endmodule", latch, 1))
    done = fusesoc("lint", top)
    assert (done.returncode, "LATCH" in done.stdout) == (1, True), done.stdout


def test_synth_sets_up_a_script_for_the_core(small):
    done = fusesoc("synth", "--setup", bundle(small, "fir"))
    assert done.returncode == 0, done.stdout
    script = "".join(path.read_text() for path in Path("build").rglob("*.tcl"))
    assert all(part in script for part in ("acme_fir.v", "synth_xilinx", "set top acme_fir"))


@LONG
@pytest.mark.parametrize(
    ("name", "options", "flip_flop"),
    [*((name, [], "FDRE") for name in BUNDLES), ("ldpc", ["--arch", "ecp5"], "TRELLIS_FF")],
)
def test_synth_gives_a_netlist(small, name, options, flip_flop):
    if not tools.find("yosys"):
        pytest.skip("FuseSoC needs a yosys with Tcl, which the WebAssembly build lacks")
    top = bundle(small, name)
    done = fusesoc("synth", top, *options)
    assert done.returncode == 0, done.stdout
    (netlist,) = Path("build").rglob(f"{top}*.json")
    modules = json.loads(netlist.read_text())["modules"]
    assert "m_axis_tdata" in modules[top]["ports"]
    assert flip_flop in {cell["type"] for m in modules.values() for cell in m["cells"].values()}
