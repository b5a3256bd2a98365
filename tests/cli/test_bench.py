"""``readchan bench``, on a clock that the tests set."""

import json
from pathlib import Path

import pytest

from readchan.fixed import kernels
from readchan.study.analyses import benchmarks
from support.commands import readchan

QUICKLY = ("--seconds", 0, "--no-peers")


@pytest.fixture
def clock(monkeypatch):
    """Everything takes ``machine`` seconds, and the SOVA each of ``sova`` times that in turn."""
    state = {"machine": 1.0, "sova": []}

    def seconds_for(run):
        is_slowed = getattr(run, "func", None) is kernels.sova and state["sova"]
        return state["machine"] * (state["sova"].pop() if is_slowed else 1)

    monkeypatch.setattr(benchmarks, "_seconds_for", seconds_for)
    return state


@pytest.fixture
def saved(small, clock):
    Path("saved.json").write_text(readchan("bench", small, "--snr", 3, *QUICKLY, "--json").out)
    return "bench", small, *QUICKLY, "--against", "saved.json"


def test_every_model_and_peer_is_timed(small):
    speeds = readchan("bench", small, "--seconds", 0, "--json").json["speeds"]
    models = {speed["model"].split()[0] for speed in speeds}
    assert models == {"both", "fixed", "golden", "ldpc", "komm"}
    assert all(speed["bits_per_loop"] > 0 for speed in speeds)


def test_a_design_without_a_fixed_model_is_timed_in_golden(small):
    done = readchan("bench", small, "--set", "decoder.rule=sum-product", *QUICKLY, "--json")
    assert [speed["model"] for speed in done.json["speeds"]] == ["golden"]


def test_a_slower_machine_is_no_slowdown(saved, clock):
    clock["machine"] = 3.0
    done = readchan(*saved, "--json")
    assert [change["ratio"] for change in done.json["changes"]] == pytest.approx([1] * 11)
    assert done.json["snr_db"] == 3
    assert "warning" not in done.err


def test_a_slower_block_fails_and_is_named(saved, clock):
    clock["sova"] = [1.25] * 99
    done = readchan(*saved, status=1)
    assert done.err.endswith("SOVA (fixed) runs at 0.80 of its saved speed.\n")
    assert done.out.count("1.00\n") == 10
    readchan(*saved, "--tolerance", 0.25)


def test_a_passing_disturbance_is_timed_again(saved, clock):
    clock["sova"] = [2] * 6
    assert readchan(*saved).out.count("1.00\n") == 11


def test_a_run_under_other_conditions_gets_warnings(saved):
    run = json.loads(Path("saved.json").read_text())
    run["speeds"].append({"block": "gone", "model": "fixed", "bits_per_loop": 1})
    # As PowerShell's > saves it.
    Path("saved.json").write_text(json.dumps(run | {"processor": "z80"}), "utf-16")
    told = readchan(*saved, "--snr", 4, "--set", "turbo.iterations=3").err
    for caveat in ("another design", "is at 3 dB", "processor (z80)", "now: gone (fixed)"):
        assert caveat in told


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{", "", "Invalid JSON"),
        ("bits_per_loop", "other", "speeds.0.bits_per_loop: Field required"),
        ('"bits_per_loop": ', '"bits_per_loop": -', "greater than"),
    ],
)
def test_what_is_no_saved_run_is_refused(saved, old, new, cause):
    Path("saved.json").write_text(Path("saved.json").read_text().replace(old, new))
    told = readchan(*saved, status=2).err
    assert cause in told
    assert "Timing" not in told
