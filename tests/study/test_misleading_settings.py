"""Settings that give a wrong impression draw a warning, and only those."""

import re
import warnings

import numpy as np
import pytest

from readchan import fixed
from readchan.golden import InputError
from readchan.study import build_system, design_from_dict, load_design, quantize, run, simulate
from readchan.study.runner.plausibility import weak_messages
from support.commands import readchan

SHORT = ("--max-frames", 64, "--workers", 1)
TINY_CODE = "code.block_rows=3 code.block_columns=8 code.circulant_size=17"
PAGE = "detector.kind=multi-row-sova defects.kind=patch defects.height=5 defects.width=5"


def overturns_a_saturated_llr(design):
    """The plain decoder on the all-zero word at full scale, with one user bit wrong."""
    system = build_system(design)
    p = system.hardware.decoder
    llr = np.full((1, p.code.n), p.channel_llr.max)
    # The tie that a posterior of 0 is would favour this word.
    llr[0, 0] *= -1
    return fixed.decode_ldpc(p, llr).posterior[0, 0] > 0


@pytest.mark.parametrize(
    "overrides",
    [
        "fixed.message=s6/2",
        "fixed.message=s5/2",
        "fixed.message=s4/1",
        "fixed.message=s5/2 fixed.channel_llr=s6/2",
        "fixed.message=s5/2 fixed.posterior=s6/2",
        "fixed.message=s5/2 code.block_rows=5 code.block_columns=20",
        "fixed.message=s6/2 code.block_rows=2",
        "fixed.posterior=s7/2 decoder.scale=0.125",
    ],
)
def test_messages_are_called_weak_if_they_cannot_overturn_a_saturated_llr(overrides):
    design = load_design("awgn-512", overrides.split())
    assert bool(weak_messages(design)) == (not overturns_a_saturated_llr(design))


@pytest.mark.parametrize("command", ["simulate", "generate"])
def test_a_command_warns_of_weak_messages(command, small):
    options = SHORT if command == "simulate" else ("--core", "ldpc")
    done = readchan(command, small, "--set", "fixed.message=s5/2", *options)
    # Three messages of 15 quarters, against 63 quarters.
    assert re.search(r"warning: .*fixed.message .*degree 3 .* 11.25 .* 15.75", done.err)


def _results(design, model):
    system = build_system(design, model=model, snr_db=design.design_snr_db - 3)
    written, received = system.run(0, range(4))
    return [array.tolist() for array in (*written, *received)]


@pytest.mark.parametrize(
    ("preset", "model", "beside", "idle"),
    [
        ("awgn-512", "fixed", "decoder.rule=offset-min-sum", "decoder.scale=0.5"),
        ("awgn-512", "golden", "decoder.rule=sum-product", "decoder.offset=2"),
        ("awgn-512", "fixed", "decoder.rule=min-sum", "fixed.decoder_rounding=half-up"),
        ("pmr-512", "fixed", "detector.kind=sova", "detector.window=2"),
        ("pmr-512", "fixed", "detector.kind=sova", "detector.max_star=table"),
        ("pmr-512", "fixed", "detector.kind=bcjr", "detector.decision_depth=3"),
        ("pmr-512", "fixed", "detector.window=0", "detector.warm_up=0"),
        ("pmr-512", "fixed", "turbo.iterations=1", "turbo.feedback_scale=1"),
        ("pmr-512", "fixed", "turbo.iterations=1", "fixed.prior=s3/0"),
        ("pmr-512", "fixed", "equalizer.source=statistics", "equalizer.training_sectors=1"),
        ("pmr-512", "fixed", "channel.jitter_fraction=0", "channel.jitter_model=exact"),
        ("lorentzian-ram-search", "fixed", "detector.training=mean", "detector.step=0.5"),
        ("pmr-parity", "fixed", "outer_code.interleavers=matrix", "outer_code.drp_start=5"),
        ("bpmr", "golden", "channel.size_noise=0", "channel.island_nm=5"),
        ("pmr-512", "fixed", "detector.kind=pdnp", "fixed.target_tap=s5/2"),
        ("pmr-gf32", "golden", "code.n=60 code.m=12 code.bit_degrees=3", "code.ace=false"),
        ("bpmr", "golden", "equalizer.kind=2d-1d", "equalizer.side_target_length=1"),
        ("tdmr-gbp", "golden", f"{PAGE} defects.located=true", "defects.threshold=0.9"),
        ("tdmr-gbp", "golden", f"{PAGE} channel.medium=four-grain", "channel.boundary_nm=0"),
    ],
)
def test_an_override_that_changes_no_result_draws_a_warning(preset, model, beside, idle):
    overrides = beside.split() + TINY_CODE.split() * preset.endswith("512")
    with warnings.catch_warnings(action="error"):
        without = load_design(preset, overrides)
    key, cause = idle.partition("=")[0], beside.split()[-1].partition("=")[0]
    with pytest.warns(UserWarning, match=f"{key} has no effect with {cause} ="):
        design = load_design(preset, [*overrides, idle])
    assert design != without
    assert _results(design, model) == _results(without, model)


def test_a_sweep_of_a_key_without_effect_warns_once(small):
    words = "--set", "decoder.rule=offset-min-sum", "--sweep", "decoder.scale=0.5,0.75,1"
    assert readchan("simulate", small, *words, *SHORT).err.count("decoder.scale has no effect") == 1


def test_whether_a_key_has_an_effect_depends_on_what_is_made(small):
    depth, message = ("--set", "detector.decision_depth=5"), ("--set", "fixed.message=s7/2")
    assert "no effect" in readchan("simulate", small, *depth, *SHORT).err
    assert "no effect" not in readchan("generate", small, *depth, "--core", "sova").err
    assert "no effect" not in readchan("simulate", small, *message, *SHORT).err
    done = readchan("simulate", small, *message, "--model", "golden", *SHORT)
    assert "fixed.message has no effect on the golden model" in done.err
    tuned = "simulate", small, "--set", "equalizer.design_snr_db=5", *SHORT
    assert "no effect" not in readchan(*tuned).err
    assert "equalizer.retrain = true" in readchan(*tuned, "--snr", 4).err


def test_a_run_names_the_key_when_its_verilog_is_set_far_from_its_curve(tmp_path):
    tables = {
        "channel": {"kind": "pr", "target": "dicode", "sector_bits": 16},
        "equalizer": {"taps": 1, "target": "dicode", "design_snr_db": 1},
        "detector": {"window": 4, "warm_up": 2, "decision_depth": 4, "reliability_depth": 3},
    }
    effort = {"target_fer": 0.05, "min_errors": 16, "simulators": "amaranth", "workers": 1}
    far = run(design_from_dict(tables), tmp_path, **effort)
    (note,) = far.notes
    advised = float(re.search(r"equalizer.design_snr_db = (\d+\.\d)", note)[1])
    assert advised == pytest.approx(far.loss.fixed.snr_db.value, abs=0.05)
    assert "design_snr_db" in (tmp_path / "report.html").read_text()
    near = far.design.with_overrides({"equalizer.design_snr_db": advised})
    assert run(near, tmp_path / "near", **effort).notes == []


def test_a_sweep_goes_on_past_the_snr_at_which_the_taps_outgrow_their_words():
    done = readchan("simulate", "pmr-512", "--snr", "10:24:2", *SHORT, "--json")
    points = done.json["points"]
    assert [point["snr_db"] for point in points] == list(range(10, 25, 2))
    assert not any(point["frame_errors"] for point in points)
    (held_db,) = re.findall(r"warning: .* at 16 dB, fixed.tap .* for ([\d.]+) dB", done.err)
    assert 14 < float(held_db) < 16
    design = load_design("pmr-512")
    at_16, held = (build_system(design, snr_db=db).hardware for db in (16, float(held_db)))
    assert (at_16.fir, at_16.bcjr) == (held.fir, held.bcjr)


def test_words_too_narrow_at_the_designs_own_snr_are_refused_after_the_other_points():
    words = "simulate", "pmr-512", "--set", "equalizer.design_snr_db=16", "--snr", "16,12"
    done = readchan(*words, *SHORT, "--json", status=2)
    assert [point["snr_db"] for point in done.json["points"]] == [12]
    assert "at 16 dB, fixed.tap is s9/6, too narrow" in done.err
    with pytest.raises(InputError, match="too narrow"):
        simulate(load_design("pmr-512", ["fixed.tap=s5/6"]), 16, max_frames=1)


def test_quantize_writes_its_winner_before_the_evidence(tmp_path):
    def give_up(stage):
        if stage == "Measuring what each bit buys":
            raise KeyboardInterrupt

    design = load_design("awgn-512", TINY_CODE.split())
    with pytest.raises(KeyboardInterrupt):
        quantize(design, tmp_path, target_fer=0.1, max_loss_db=0.5, workers=1, progress=give_up)
    assert "The budget of 0.5 dB is met" in (tmp_path / "design.toml").read_text()
    assert load_design(tmp_path / "design.toml").fixed.posterior.width < 8
