"""The tutorials, followed to the letter."""

import re
import subprocess
from pathlib import Path

import pytest

from readchan.study import read_results
from support.cores import require
from support.shell import shared_runtime
from support.tutorials import TUTORIALS, follow

LONG = pytest.mark.long


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    require("icarus")
    monkeypatch.chdir(tmp_path)


def test_every_tutorial_is_followed_here():
    names = {path.stem for path in TUTORIALS.glob("*.md")}
    assert names == {
        "own-decoder",
        "own-blocks",
        "alist-to-fpga",
        "capture-to-formats",
        "preset-to-board",
    }


@pytest.fixture
def _quick_verilator(monkeypatch, tmp_path_factory):
    require("verilator")
    monkeypatch.setenv("OBJCACHE", shared_runtime(tmp_path_factory.getbasetemp()))
    monkeypatch.setenv("MAKEFLAGS", "OPT_GLOBAL=-O0 OPT_FAST=-O0")


@pytest.mark.usefixtures("_quick_verilator")
def test_ones_own_decoder_is_matched_and_both_halves_find_the_named_fault():
    output = follow("own-decoder")
    assert output.count("Matched 400 of 400") == 2
    assert "PASS: my_decoder equals the C model" in output
    for told in ("iterations = 4", "early_stop = false", "m - (m >> 2)", "twos-comp", '"whole"'):
        assert told in output

    wrapping = {"clip(t[j] + sign * size, -64, 63)": "t[j] + sign * size"}
    keep_found = {"readchan match design.toml": "true"}
    for skipped, told in (
        ({}, "No match"),
        ({"readchan match found.toml": "true"}, r"sector \d+, bit \d+: the model has"),
    ):
        with pytest.raises(subprocess.CalledProcessError) as failure:
            follow("own-decoder", changes=wrapping | keep_found | skipped)
        assert re.search(told, failure.value.stdout)


def test_ones_own_blocks_run_among_ours():
    output = follow("own-blocks")
    assert "design golden, decoder.cap=1" in output
    assert "design fixed (decoder in floating point)" in output
    assert Path("mine.png").is_file()


@pytest.mark.parametrize("routed", [False, pytest.param(True, marks=LONG)])
def test_an_alist_becomes_a_bundle(routed):
    output = follow("alist-to-fpga", changes={} if routed else {"readchan synth": "true"})
    assert "PASS" in output
    assert ("MHz" in output) == routed
    assert Path("rtl/acme_ldpc.core").is_file()


@pytest.mark.parametrize("routed", [False, pytest.param(True, marks=LONG)])
def test_a_preset_gives_a_curve_on_the_simulated_board(routed):
    require("verilator")
    on_a_board = {
        "openFPGALoader": "true",
        "readchan simulate pmr-512 --model board --port /dev": "true /dev",
    }
    follow("preset-to-board", changes=on_a_board | ({} if routed else {"readchan emulate": "true"}))
    board, model = read_results("curve.csv"), read_results("model.csv")
    assert board == model
    assert board[0].frame_errors > board[1].frame_errors > 0
    assert Path("curve.png").is_file()
    assert Path("board/readchan_board.bit").is_file() == routed


@LONG
def test_a_capture_leads_to_a_report_and_verilog():
    follow("capture-to-formats")
    known, decoded = (Path(name).read_text().splitlines() for name in ("known.txt", "bits.txt"))
    assert decoded == known[1:]
    assert Path("study/report.html").is_file()
    assert Path("rtl/readchan_channel.v").is_file()
