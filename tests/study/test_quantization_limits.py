"""Floors, corners, designed messages and multipliers in the search for word lengths."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import entropy

from readchan.golden import InputError
from readchan.study import (
    Runner,
    design_from_dict,
    estimate_cost,
    load_design,
    probe_signals,
    quantize,
    required_snr,
    simulate,
    synthesize,
    verify,
)
from readchan.study.quantization.corners import read_corners
from readchan.study.quantization.messages import best_tables
from support.commands import readchan
from support.cores import require

CODE = {"block_rows": 3, "block_columns": 12, "circulant_size": 16}
CODED = design_from_dict({"channel": {"kind": "awgn"}, "code": CODE})
JITTER = design_from_dict(
    {
        "channel": {"kind": "pmr", "user_density": 1.0},
        "equalizer": {"taps": 9, "target_length": 3},
        "code": CODE,
    }
)
LOOSELY = {"target_fer": 0.05, "max_loss_db": 0.6, "min_errors": 100, "workers": 1}


@pytest.mark.long
def test_a_floor_limit_keeps_the_bits_that_the_waterfall_does_not_need(tmp_path):
    free = quantize(CODED, tmp_path / "free", **LOOSELY)
    held = quantize(CODED, tmp_path / "held", floor_snr_db=6, floor_fer=2e-5, **LOOSELY)
    counted = [
        simulate(r.design, 6, min_errors=30, max_frames=2_000_000, workers=1, seed=9)[0].fer
        for r in (free, held)
    ]
    assert held.met
    assert counted[1].value < 2e-5 < counted[0].low
    assert free.cost.area < held.cost.area < held.reference_cost.area
    assert free.floor.deep.fer.low > free.floor.deep_expected_fer
    page = (tmp_path / "held" / "report.html").read_text()
    assert page.index("The limit of 2e-05 is met") < page.index("<img") < page.index("<table")


def test_a_floor_that_no_words_reach_is_not_met(tmp_path):
    (tmp_path / "a.toml").write_text(CODED.to_toml())
    limits = "--target-fer", 0.1, "--max-loss-db", 1, "--floor-snr", 4, "--floor-fer", 1e-3
    words = "--min-errors", 30, "--workers", 1, "--out", tmp_path, "--json"
    found = readchan("quantize", tmp_path / "a.toml", *limits, *words, status=1).json
    assert not found["met"]
    assert found["corners"][0]["floor"]["fer"]["low"] > 1e-3
    assert "NOT met" in (tmp_path / "design.toml").read_text()


@pytest.mark.long
@pytest.mark.parametrize("detector", ["bcjr", "pdnp"])
def test_the_winner_meets_the_budget_at_every_corner(detector, tmp_path):
    design = JITTER.with_overrides({"detector.kind": detector})
    dense = {"channel.user_density": 1.4, "channel.jitter_fraction": 0.5}
    result = quantize(design, tmp_path, corners=[dense], **LOOSELY)
    assert result.met
    assert result.cost.area < result.reference_cost.area
    with Runner(workers=1, check_formats=False) as runner:
        for keys, corner in zip(({}, dense), result.corners, strict=True):
            fixed, golden = (
                required_snr(runner, each.with_overrides(keys), 0.05, model=model, seed=9)
                for each, model in ((result.design, "fixed"), (design, "golden"))
            )
            assert fixed.above(golden).low < 0.6
            assert corner.loss.golden.snr_db.value == pytest.approx(golden.snr_db.value, abs=0.2)


def test_corners_read_as_people_type_them():
    texts = "channel.user_density=1.3 snr=9.5", " channel.user_density = 1.3,SNR=9.5;"
    _, *corners = read_corners(JITTER, [*texts, {"channel.user_density": 1.3, "snr": 9.5}])
    assert {(each.of(JITTER).channel.user_density, each.snr_db) for each in corners} == {(1.3, 9.5)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"floor_fer": 1e-6}, "needs both"),
        ({"floor_snr_db": 9}, "needs both"),
        ({"corners": ["snr=9"]}, "needs both"),
        ({"floor_snr_db": 9, "floor_fer": 2}, "floor's failure rate"),
        ({"corners": ["snr=high"], "floor_fer": 1e-6}, "number of dB"),
        ({"corners": ["fixed.adc=s5/4"]}, "all corners share"),
        ({"corners": ["equalizer.taps=5"]}, "all corners share"),
        ({"corners": ["channel.densty=1.2"]}, "in the corner.*densty"),
        ({"corners": ["channel.user_density=1.1"] * 17}, "number of corners"),
    ],
)
def test_limits_that_make_no_sense_are_refused_at_once(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        quantize(JITTER, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_tables_keep_as_much_information_as_the_best_of_all_cuts():
    magnitudes = np.arange(14)
    right = 1e7 * np.exp(-np.square(magnitudes - 6) / 20)
    counts = np.array([right, right * np.exp(-magnitudes * 0.6)])

    def doubt(cuts):
        cells = np.add.reduceat(counts, (0, *cuts), axis=1)
        return cells.sum(axis=0) @ entropy(cells)

    best, tables = min(combinations(range(1, 14), 3), key=doubt), best_tables(counts, 4)
    cells = np.add.reduceat(counts, (0, *best), axis=1)
    assert tuple(round(8 * each + 0.5) for each in tables.thresholds) == best
    assert tables.levels == pytest.approx(np.log(cells[0] / cells[1]), abs=1e-3)


def test_designed_messages_beat_every_uniform_format_of_their_width(tmp_path):
    (tmp_path / "a.toml").write_text(CODED.to_toml())
    words = "--bits", 2, "--snr", 4, "--workers", 1, "--out", tmp_path / "b.toml"
    readchan("analyze", "messages", tmp_path / "a.toml", *words)
    designed = load_design(tmp_path / "b.toml")
    uniform = [CODED.with_overrides({"fixed.message": f"s2/{bits}"}) for bits in (-2, -1, 0)]
    with pytest.warns(UserWarning, match="fixed.message"):
        ours, *theirs = (simulate(d, 4, seed=9, workers=1)[0].fer for d in (designed, *uniform))
    assert designed.fixed.message.width == 2
    assert ours.high < min(each.low for each in theirs)
    require("icarus")
    assert not verify(designed, "ldpc", simulator="icarus", frames=2).mismatches


def test_wider_factors_cost_area_although_they_cost_no_logic():
    narrow, wide = (
        estimate_cost(JITTER.with_overrides({"fixed.tap": t}), "fir") for t in ("s10/6", "s14/6")
    )
    assert (narrow.luts, narrow.multipliers) == (wide.luts, 9)
    assert wide.area - narrow.area == 9 * 6 * 4


@pytest.mark.long
@pytest.mark.parametrize("core", ["fir", "bcjr", "ldpc"])
def test_the_multipliers_are_those_that_yosys_gives_a_dsp(core):
    assert estimate_cost(JITTER, core).multipliers == synthesize(JITTER, core, family="xc7").dsps


def test_noise_prediction_has_probes_and_a_cost():
    design = JITTER.with_overrides({"detector.kind": "pdnp", "detector.predictor_taps": 2})
    signals = {probe.signal for probe in probe_signals(design, frames=4)}
    assert signals == {
        key for key, value in design.to_dict()["fixed"].items() if "/" in str(value)
    } - {"target_tap", "prior"}
    # 32 branches with three weights and a square each; the taps; the decoder's lanes.
    assert estimate_cost(design).multipliers == 32 * 4 + 9 + 16
