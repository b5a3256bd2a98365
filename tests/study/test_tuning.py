import pytest

from readchan.golden import InputError
from readchan.study import Runner, design_from_dict, load_design, required_snr, simulate, tune
from readchan.study.tuning.mistuning import mistuning
from support.commands import readchan

WRECKED = {
    "channel.user_density": 1.45,
    "channel.jitter_fraction": 0.7,
    "channel.transition": "erf",
}
SHORT = {"code.block_rows": 3, "code.block_columns": 15, "code.circulant_size": 32}


def needs(design, fer):
    with Runner(check_formats=False, workers=1) as runner:
        return required_snr(runner, design, fer, min_errors=400, seed=77).snr_db.value


def test_settings_that_are_far_off_are_mended_and_the_gain_is_true(tmp_path):
    # On an ideal target in white noise the right levels are the target's own.
    tables = {"channel": {"kind": "pr", "target": "dicode"}, "detector": {"target_gain": 1.7}}
    given = design_from_dict(tables).with_overrides(SHORT | {"decoder.scale": 0.3125})
    (path := tmp_path / "a.toml").write_text(given.to_toml())
    words = "--target-fer", 0.05, "--out", tmp_path / "b.toml", "--workers", 1, "--json"
    found, tuned = readchan("tune", path, *words).json, load_design(tmp_path / "b.toml")
    assert (
        found["keys"]["detector.target_gain"]
        == tuned.detector.target_gain
        == pytest.approx(1, abs=0.15)
    )
    assert tuned.decoder.scale >= 0.6875
    assert found["gain_db"] == pytest.approx(needs(given, 0.05) - needs(tuned, 0.05), abs=0.2)
    assert found["gain_db"] > 1
    assert "replace" in readchan("tune", path, "--out", path, status=2).err


def test_kept_and_idle_keys_are_left_alone():
    design = design_from_dict({"channel": {"kind": "pr", "target": "dicode"}}).with_overrides(
        SHORT | {"decoder.rule": "offset-min-sum", "detector.target_gain": 1.5}
    )
    found = tune(
        design,
        target_fer=0.2,
        model="golden",
        keep=["detector.target_gain"],
        min_errors=16,
        workers=1,
    )
    assert found.keys.keys() == {"detector.target_gain", "decoder.offset"}
    assert found.design.detector.target_gain == 1.5
    with pytest.raises(InputError, match="target_gain"):
        tune(design, keep=["detector.target_gian"])
    with pytest.raises(InputError, match="no setting"):
        tune(design_from_dict({"channel": {"kind": "awgn"}}))


def test_only_a_plainly_mistuned_design_gets_a_warning():
    preset = load_design("pmr-512")
    with Runner(workers=1) as runner:
        assert mistuning(runner, preset, "fixed", 7.6, 0) is None
        warning = mistuning(runner, preset.with_overrides(WRECKED), "fixed", 14, 0)
    assert "fails 64 of 64 sectors, and 0 with detector.target_gain = 1.01" in warning


@pytest.mark.long
def test_run_warns_of_a_mistuned_design(tmp_path):
    keys = [word for key, value in WRECKED.items() for word in ("--set", f"{key}={value}")]
    words = "--target-fer", 0.1, "--min-errors", 16, "--sim", "verilated", "--out", tmp_path
    assert "is mistuned" in readchan("run", "pmr-512", *keys, *words).err
    assert "is mistuned" in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_pmr_512_is_mended_for_another_channel():
    tuned = tune(load_design("pmr-512", WRECKED)).design
    assert simulate(tuned, 14, min_errors=0, max_frames=2000)[0].frame_errors == 0


@pytest.mark.long
def test_pmr_512_is_found_again_from_plain_settings():
    plain = {"detector.target_gain": 1, "decoder.scale": 1, "turbo.feedback_scale": 1}
    plain |= {"fixed.adc_full_scale": 1.5, "equalizer.design_snr_db": 12}
    preset = load_design("pmr-512")
    assert needs(tune(preset.with_overrides(plain)).design, 1e-3) < needs(preset, 1e-3) + 0.03
