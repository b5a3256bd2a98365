"""The tutorials, followed to the letter."""

import subprocess
from pathlib import Path

import pytest

from support.cores import require
from support.tutorials import TUTORIALS, follow

LONG = pytest.mark.long


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    require("icarus")
    monkeypatch.chdir(tmp_path)


def test_every_tutorial_is_followed_here():
    names = {path.stem for path in TUTORIALS.glob("*.md")}
    assert names == {"own-decoder", "own-blocks", "alist-to-fpga", "capture-to-formats"}


def test_ones_own_decoder_passes_and_fails_with_the_named_fault():
    assert "PASS=1 FAIL=0" in follow("own-decoder")
    with pytest.raises(subprocess.CalledProcessError) as failure:
        follow("own-decoder", changes={", 63 - sign * t[j]);": ", 63);"})
    assert "AssertionError: sector" in failure.value.stdout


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


@LONG
def test_a_capture_leads_to_a_report_and_verilog():
    follow("capture-to-formats")
    known, decoded = (Path(name).read_text().splitlines() for name in ("known.txt", "bits.txt"))
    assert decoded == known[1:]
    assert Path("study/report.html").is_file()
    assert Path("rtl/readchan_channel.v").is_file()
