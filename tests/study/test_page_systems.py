import numpy as np
import pytest
from scipy.stats import norm

from readchan.golden import InputError
from readchan.study import build_system, code_bursts, design_from_dict, load_design, simulate
from support.commands import readchan

SMALL = {
    "channel": {"kind": "voronoi"},
    "defects": {"kind": "patch", "height": 8, "width": 8, "window": 5},
    "detector": {"strip_rows": 2},
    "code": {"kind": "2d", "tile": 16, "tile_rows": 2, "tile_columns": 4, "column_weight": 3},
    "decoder": {"iterations": 20},
    "turbo": {"iterations": 2},
}


def counted(design, snr_db, frames, model="golden", seed=0):
    limits = {"min_errors": 0, "max_frames": frames, "workers": 1, "seed": seed}
    return simulate(design, snr_db, model=model, **limits)[0]


def test_without_interference_a_page_has_the_closed_form_error_rate():
    design = design_from_dict({"channel": {"kind": "isi2d", "response": [[0.5]]}})
    ber = counted(design, 3, 16).ber
    assert ber.low < norm.sf(np.sqrt(2 * 10**0.3)) < ber.high


@pytest.mark.parametrize("model", ["golden", "fixed"])
def test_the_receiver_finds_a_defect_and_fills_it_in(model):
    point = counted(design_from_dict(SMALL), 18, 16, model)
    assert point.raw_bit_errors > 16 * 8 * 8 / 4
    assert point.frame_errors == 0


@pytest.mark.parametrize("kind", ["multi-row-sova", "ircsdf", "ga-ircsdf"])
def test_each_detector_works_in_the_turbo_loop(kind):
    tables = {key: SMALL[key] for key in ("code", "decoder")} | {"detector": {"kind": kind}}
    design = design_from_dict(tables | {"channel": {"kind": "isi2d"}, "turbo": {"iterations": 4}})
    alone = design.with_overrides({"turbo.iterations": 1})
    assert counted(design, 3.4, 16).bit_errors < counted(alone, 3.4, 16).bit_errors
    assert counted(design, 6, 16).frame_errors == 0


def test_a_page_does_not_depend_on_its_batch():
    system = build_system(design_from_dict(SMALL), model="fixed", snr_db=10)
    together, alone = system.run(0, [4, 5, 6]), system.run(0, [5])
    np.testing.assert_array_equal(together.received.posterior[1], alone.received.posterior[0])


def test_known_defects_are_labelled_as_a_bound():
    told = design_from_dict(SMALL).with_overrides({"defects.located": True})
    assert "bound" in build_system(told).snr_definition
    assert "bound" not in build_system(design_from_dict(SMALL)).snr_definition


def test_joint_gbp_makes_fewer_errors_than_detection_alone():
    joint = load_design("tdmr-gbp")
    alone = joint.with_overrides({"detector.kind": "gbp", "detector.steps": 60})
    assert counted(joint, 13, 16).ber.value < counted(alone, 13, 16).raw_ber.value / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector.kind": "joint-gbp"}, "GBP"),
        ({"defects.height": 200}, "does not fit"),
        ({"equalizer.taps": 4}, "odd"),
        ({"channel.rows": 64}, "128 rows"),
    ],
)
def test_what_cannot_be_built_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        build_system(load_design("tdmr-2d").with_overrides(changes), model="golden")


@pytest.mark.parametrize("trials", [16, pytest.param(1000, marks=pytest.mark.long)])
def test_the_fixed_decoder_recovers_noiseless_bursts_of_60_by_60(trials):
    facts = code_bursts(load_design("tdmr-2d"), size=(60, 60), decoder="fixed", trials=trials)
    assert (facts.largest_square, facts.tried, facts.failed) == (60, trials, 0)


def test_the_burst_command_draws_where_larger_bursts_fail(tmp_path):
    facts = readchan("code", "bursts", "tdmr-gbp", "--plot", tmp_path / "map.png", "--json").json
    assert facts["failed"] > 0
    assert facts["size"] == [facts["largest_square"] + 1] * 2
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_searched_shifts_are_printed_as_a_code_section(tmp_path):
    sizes = "--tile", 8, "--tile-rows", 2, "--tile-columns", 4, "--column-weight", 3
    text = readchan("code", "shifts", *sizes, "--trials", 10).out
    (tmp_path / "page.toml").write_text(f'[channel]\nkind = "isi2d"\n{text}', encoding="utf-8")
    side = readchan("code", "bursts", tmp_path / "page.toml", "--json").json["largest_square"]
    assert f"every {side}×{side} burst" in text


@pytest.mark.long
def test_the_report_of_a_page_has_its_pictures(tmp_path):
    (tmp_path / "page.toml").write_text(design_from_dict(SMALL).to_toml(), encoding="utf-8")
    result = readchan("run", tmp_path / "page.toml", "--out", tmp_path, "--json").json
    assert [check["mismatches"] for check in result["checks"]] == [0]
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") >= 4


@pytest.mark.long
def test_tdmr_2d_recovers_the_defects_that_it_finds_at_a_raw_ber_of_1e_4():
    design = load_design("tdmr-2d")
    assert 5e-5 < counted(design.with_overrides("defects="), 24, 64, "fixed").raw_ber.value < 2e-4
    assert counted(design, 24, 512, "fixed").fer.high < 0.01
