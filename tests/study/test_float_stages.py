"""Stages in floating point within the fixed model, and chains that mix them."""

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.study import build_core, build_system, load_design, probe_signals, verify
from readchan.study.quantization.signals import widened
from support.commands import readchan
from support.cores import require

SMALL = ["code.block_rows=3", "code.block_columns=12", "code.circulant_size=16"]
TIMING = "timing.kind=mueller-muller"


def received(design, model, snr_db, sectors=32):
    return build_system(design, model=model, snr_db=snr_db).run(0, range(sectors)).received


def test_a_refusal_names_the_stage_and_the_key_that_would_let_it_run():
    with pytest.raises(InputError) as refusal:
        build_system(load_design("pmr-512", [TIMING]))
    assert str(refusal.value) == (
        'pmr-512 has no fixed model, as timing.kind = "mueller-muller" has none; use --model '
        'golden, or set fixed.float_stages = ["timing"]'
    )


@pytest.mark.parametrize(
    "floats",
    ["equalizer", "detector", "decoder", "equalizer,decoder", "equalizer,detector,decoder"],
)
def test_with_wide_words_every_mixture_gives_the_golden_llrs(floats):
    design = widened(load_design("pmr-512", [*SMALL, "turbo.iterations=2", "decoder.iterations=1"]))
    golden = received(design, "golden", 7)
    mixed = received(design.with_overrides({"fixed.float_stages": floats}), "fixed", 7)
    step = design.fixed.posterior.step if mixed.posterior.dtype.kind == "i" else 1
    assert golden.passes.max() == 2
    alike = mixed.passes == golden.passes
    assert alike.mean() > 0.9
    # Wide words have steps of 1/64, and scaled samples of 1/128.
    assert np.abs(mixed.posterior * step - golden.posterior)[alike].mean() < 0.1


def test_results_say_which_stages_were_floating_point(small):
    words = "simulate", "pmr-512", "--set", TIMING, "--set", 'fixed.float_stages=["timing"]'
    words += "--max-frames", 4, "--snr", 11
    assert "pmr-512 fixed (timing in floating point)" in readchan(*words, "--out", "r.csv").out
    (point,) = readchan(*words, "--json").json["points"]
    assert (point["float_stages"], point["frame_errors"]) == (["timing"], 0)
    assert readchan(*words, "--model", "golden", "--json").json["points"][0]["float_stages"] == []
    readchan("plot", "r.csv", "--out", "r.svg")
    assert "(timing in floating point)" in small.with_name("r.svg").read_text()


def test_other_commands_say_so_too_and_name_only_sections_that_are_there(small):
    keys = "--set", "fixed.float_stages=timing,detector"
    readchan("simulate", small, "--max-frames", 4, "--capture", "c.npy")
    for words in (("analyze", "signals", small), ("bench", small, "--seconds", 0.01, "--no-peers")):
        assert "(detector in floating point) at" in readchan(*words, *keys).out
        assert readchan(*words, *keys, "--json").json["float_stages"] == ["detector"]
    decoded = readchan("decode", small, "c.npy", "--model", "fixed", *keys, "--json")
    assert decoded.json["float_stages"] == ["detector"]


def test_a_misspelt_stage_and_an_unstudied_one_are_named():
    with pytest.raises(InputError, match='did you mean "decoder"'):
        load_design("pmr-512", ["fixed.float_stages=decodr"])
    with pytest.raises(InputError, match=r'float_stages = \["detector", "timing"\]'):
        probe_signals(load_design("lorentzian-ram-search", [TIMING]), 9)


def test_a_stage_in_floating_point_has_no_core_and_the_others_keep_theirs(small):
    require("icarus")
    design = load_design(small, ["fixed.float_stages=detector"])
    with pytest.raises(InputError, match=r"\[detector\] in floating point; its cores are ldpc"):
        build_core(design, "channel")
    check = verify(design, "ldpc", simulator="icarus", snr_db=2)
    assert check.values_compared
    assert not check.mismatches


@pytest.mark.parametrize("floats", ["detector", "decoder"])
def test_cores_take_their_turns_in_the_loop_as_the_kernels_do(small, floats):
    require("verilator")
    design = load_design(small, [f"fixed.float_stages={floats}"])
    fixed = received(design, "fixed", 2)
    assert fixed.passes.max() > 1
    for ours, theirs in zip(received(design, "rtl", 2), fixed, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("preset", "keys", "snr_db"),
    [
        ("awgn-512", [], 4),
        ("epr4-512", [], 6),
        ("epr4-512", ["channel.precoder=1+D^2", "defects.length=200"], 6),
        ("lorentzian-ram-search", ["detector.kind=bcjr"], 16),
        ("pmr-512", ["defects.length=400", "defects.amplitude=0.5", "defects.located=false"], 8),
    ],
)
def test_timing_recovery_costs_little_on_any_single_track(preset, keys, snr_db):
    def raw_errors(more):
        system = build_system(load_design(preset, keys + more), model="golden", snr_db=snr_db)
        written, got = system.run(0, range(24))
        return np.count_nonzero((got.raw_llr < 0) != written.channel)

    ideal = raw_errors([])
    assert ideal > 300
    # The noise differs. Errors come in bursts, so 300 are good to about 10%.
    assert 0.75 * ideal < raw_errors([TIMING, "timing.clock_offset_ppm=200"]) < 1.35 * ideal
