"""Building the emulator for a board."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from readchan.cosim import tools
from readchan.cosim.boards import bitstream
from readchan.cosim.boards.pll import dividers_for
from readchan.cosim.synthesis import Synthesis
from support.commands import readchan
from support.plugins import own_register  # noqa: F401

OWN_BOARD = re.search(
    r"(?s)```python\n(.*?)```",
    (Path(__file__).parents[2] / "docs" / "emulator.md").read_text("utf-8"),
)[1]
AREA = Synthesis(
    family="ecp5",
    luts=9000,
    lut_ram=0,
    flip_flops=1,
    brams=1,
    dsps=1,
    cells={},
    tools=(),
    logs="logs",
)


@pytest.mark.parametrize(
    ("family", "reference", "compared", "vco"),
    [("ecp5", 25, 10, 400), ("ecp5", 100, 10, 400), ("ecp5", 12, 10, 400), ("xc7", 100, 19, 800)],
)
def test_the_pll_stays_within_its_data_sheet_and_just_below_the_clock(
    family, reference, compared, vco
):
    for mhz in (25, 33.3, 50, 61, 75, 99.9, 200):
        found = dividers_for(family, reference, mhz)
        assert 0.98 * mhz <= reference / found.input * found.feedback / found.output <= mhz + 1e-6
        assert reference / found.input >= compared
        assert vco <= reference / found.input * found.feedback <= 2 * vco


def test_an_arty_gets_files_for_vivado_and_no_claim_of_timing(small):
    told = readchan("emulate", small, "--board", "Arty_A7", "--out", "a b", "--json").json
    assert (told["is_built"], told["fmax_mhz"], told["megabits_per_second"]) == (False, None, None)
    assert 1000 < told["luts"] < 20_000
    files = {Path(name).name: Path(name).read_text() for name in told["files"]}
    assert {*re.findall(r'add_files "?([\w.]+)', files["readchan_board.tcl"])} == {
        name for name in files if name.endswith(".v")
    }
    for pin in ("E3", "A9", "D10", "C2", "H5"):
        assert f"LOC {pin} " in files["readchan_board.xdc"]
    assert "PLLE2_BASE" in files["readchan_board.v"]
    assert "Not built here" in readchan("emulate", small, "--board", "arty-a7").out


@pytest.mark.long
@pytest.mark.parametrize(
    ("board", "part"), [("ulx3s", "LFE5U-85F"), ("ecpix5", "LFE5UM5G-85F"), ("versa", "LFE5UM-45F")]
)
def test_a_bitstream_meets_the_clock_that_its_pll_makes(small, board, part):
    Path("mine.py").write_text(OWN_BOARD)
    told = readchan("emulate", small, "--board", board, "--plugin", "mine.py", "--json").json
    assert told["fmax_mhz"] > told["clock_mhz"]
    assert told["megabits_per_second"] > 0
    log = Path(told["logs"], "nextpnr.log").read_text()
    assert f"Derived frequency constraint of {told['clock_mhz']:.1f} MHz for net clk" in log
    tools.run(["yowasp-ecpunpack", "readchan_board.bit", "unpacked"], Path("board"))
    assert f".device {part}\n" in Path("board/unpacked").read_text()


@pytest.mark.parametrize(
    ("area", "told"),
    [
        (
            {"luts": 50_000, "dsps": 80},
            "50,000 of 43,848 LUTs and 80 of 72 multipliers; take fewer",
        ),
        ({}, "reaches 40 MHz, and its clock is 50 MHz; take --clock-mhz 38"),
    ],
)
def test_a_design_that_does_not_fit_or_misses_timing_leaves_no_files(
    small, monkeypatch, area, told
):
    monkeypatch.setattr(bitstream, "synthesize_verilog", lambda *_, **__: replace(AREA, **area))
    monkeypatch.setattr(bitstream, "routed", lambda *_: replace(AREA, fmax_mhz=40.0))
    Path("mine.py").write_text(OWN_BOARD)
    assert (
        told in readchan("emulate", small, "--board", "versa", "--plugin", "mine.py", status=2).err
    )
    assert not list(Path("board").iterdir())


def test_a_bitstream_needs_no_verilator(small, monkeypatch):
    def packed(built, *_):
        return replace(built, files={"a.bit": b"bits"}, synthesis=replace(AREA, fmax_mhz=70.0))

    monkeypatch.setattr(bitstream, "synthesize_verilog", lambda *_, **__: AREA)
    monkeypatch.setattr(bitstream, "_packed", packed)
    monkeypatch.setattr(tools, "why_unavailable", lambda name: f"no {name}")
    done = readchan("emulate", small, "--board", "ulx3s", "--json")
    assert (done.json["fmax_mhz"], done.json["megabits_per_second"]) == (70, None)
    assert "not timed: no verilator" in done.err
    assert Path("board/a.bit").read_bytes() == b"bits"


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("emulate small.toml --board ulx3", 'did you mean "ulx3s"'),
        ("emulate small.toml --board ulx3s --clock-mhz 5", "clock in MHz"),
        ("emulate small.toml --board ulx3s --clock-mhz nan", "clock in MHz"),
        ("emulate small.toml --board ulx3s --set hardware.instances=65", "instances"),
        ("emulate small.toml --board ulx3s --set decoder.iterations=9000", "counters"),
        ("emulate awgn-512 --board ulx3s --set hardware.instances=64", "kbit of RAM"),
        ("emulate bpmr --board ulx3s", "awgn, pr and pmr"),
        ("emulate drive-4k --board ulx3s", "one ideal reader"),
        ("emulate pmr-512 --board ulx3s --set outer_code.kind=reed-solomon", "one of its codes"),
        ("emulate pmr-512 --board ulx3s --set decoder.schedule=flooding", "layered"),
        ("emulate small.toml --board ulx3s --set code=", r"needs a [code]"),
        ("simulate small.toml --model board", "--port"),
        ("simulate small.toml --port sim", "--model board"),
        ("simulate small.toml --model board --port nowhere", "cannot open the port nowhere"),
        ("simulate small.toml --model board --port small.toml", "cannot open the port"),
    ],
)
@pytest.mark.usefixtures("small")
def test_what_cannot_be_emulated_is_refused(words, told):
    assert told in readchan(*words.split(), status=2).err
