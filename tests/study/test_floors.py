import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, norm

from readchan import fixed
from readchan.study import (
    Estimate,
    Limits,
    Runner,
    build_code,
    build_system,
    classify_failures,
    design_from_dict,
    estimate_floor,
    explain_floor,
    load_design,
    plugins,
    read_estimates,
    read_results,
)
from readchan.study.floors.aims import at_events, at_sets, log_gain, trapping_sets
from readchan.study.floors.noise import NoiseSpace
from readchan.study.floors.trapping import DEPTHS, Growth
from readchan.study.quantization.floor_check import check_floor
from readchan.study.quantization.yardstick import Waterfall
from support.commands import readchan
from support.cores import require
from support.plugins import EXAMPLES, own_register  # noqa: F401

JITTER = {"kind": "pmr", "user_density": 1.0}
QUICKLY = "--sampled-frames", 2000, "--max-repeats", 1, "--max-frames", 64


def array_coded(channel, **formats):
    code = {"kind": "array", "block_rows": 3, "block_columns": 13, "circulant_size": 13}
    return design_from_dict({"channel": channel, "code": code, "fixed": formats})


def estimated(design, snr_db, frames=4000, **options):
    with Runner(workers=1, check_formats=False) as runner:
        return estimate_floor(runner, design, snr_db, frames=frames, **options)


@pytest.mark.parametrize(
    ("channel", "keys", "snr_db", "model"),
    [
        ({"kind": "awgn"}, {}, 5.2, "fixed"),
        (JITTER, {"turbo.iterations": 2}, 8.5, "fixed"),
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in [
                ({"kind": "awgn"}, {}, 5.2, "golden"),
                ({"kind": "awgn"}, {"decoder.early_stop": False}, 5.2, "fixed"),
                ({"kind": "awgn"}, {"code.punctured": [0, 5]}, 5.4, "fixed"),
                ({"kind": "pr", "target": "dicode"}, {}, 7.3, "fixed"),
                ({"kind": "pr", "precoder": "1+D"}, {"turbo.iterations": 3}, 8.5, "fixed"),
                (JITTER, {"channel.jitter_fraction": 1.0}, 6.0, "golden"),
                (JITTER, {"channel.jitter_model": "exact"}, 9.0, "golden"),
                (JITTER, {"detector.kind": "pdnp"}, 8.5, "fixed"),
                ({"kind": "lorentzian", "user_density": 1.5}, {}, 8.5, "golden"),
                ({"kind": "awgn"}, {"defects.length": 4}, 5.7, "fixed"),
            ]
        ),
    ],
)
def test_an_estimate_is_within_a_factor_of_two_of_counting(channel, keys, snr_db, model):
    design = array_coded(channel).with_overrides(keys)
    with Runner(workers=1, check_formats=False) as runner:
        counted = runner.point(design, snr_db, Limits(min_errors=60, max_frames=10**6), model=model)
    found = estimated(design, snr_db, model=model)
    assert counted.frame_errors >= 60
    assert counted.fer.value < 3e-3
    assert 0.5 < found.fer.value / counted.fer.value < 2
    assert sum(found.causes.values()) == pytest.approx(1)
    assert sum(each.share for each in found.dominant if each.a) > 0.3


def uncoded(snr):
    return {"channel": {"kind": "awgn", "sector_bits": 512}}, 512 * norm.sf(math.sqrt(2 * snr))


def single_parity(snr):
    # Min-sum on one check finds the likeliest word, and this deep the union bound is within 1%.
    code = {"kind": "qc", "base_matrix": [[0] * 24], "circulant_size": 1}
    tables = {"channel": {"kind": "awgn"}, "code": code, "decoder": {"rule": "min-sum"}}
    return tables, math.comb(24, 2) * norm.sf(math.sqrt(4 * snr * 23 / 24))


def reed_solomon(snr):
    # More than t wrong symbols fail, unless all lie among the parity: 0.4% of such sectors.
    outer = {"kind": "reed-solomon", "symbol_bits": 5, "t": 2, "data_symbols": 27}
    wrong = 1 - norm.cdf(math.sqrt(2 * snr * 27 / 31)) ** 5
    return {
        "channel": {
            "kind": "awgn",
        },
        "outer_code": outer,
    }, binom.sf(2, 31, wrong)


@pytest.mark.parametrize(
    ("case", "snr_db", "cause"),
    [
        (uncoded, 14.9, "noise event"),
        (single_parity, 12.0, "codeword"),
        (reed_solomon, 11.0, "waterfall"),
    ],
)
def test_a_rate_near_1e_12_is_within_a_factor_of_two_of_the_closed_form(case, snr_db, cause):
    tables, truth = case(10 ** (snr_db / 10))
    found = estimated(design_from_dict(tables), snr_db, 8000, model="golden")
    assert 3e-13 < truth < 3e-12
    assert 0.5 < found.fer.value / truth < 2
    assert not found.at_least
    assert next(iter(found.causes)) == cause


def test_a_rate_that_can_be_counted_is_counted():
    tables, truth = uncoded(10)
    found = estimated(design_from_dict(tables), 10, 40_000, model="golden")
    assert found.fer.low < truth < found.fer.high < 1.2 * truth
    assert found.repeats == 6


def test_a_push_is_the_cheapest_noise_that_misleads_and_has_the_gain_that_it_is_given():
    system = build_system(array_coded(JITTER), model="golden", snr_db=9)
    space, (taps, target, _) = NoiseSpace(system), system.front_end.equalizer
    quiet = space.draw(0, np.arange(8))
    quiet.white[:] = 0

    def decisions(sectors):
        samples = space.read_back(0, sectors).samples
        matched = [np.correlate(np.convolve(row, taps, "valid"), target) for row in samples]
        return np.array(matched)[:, 50] * (1.0 - 2 * sectors.channel[:, 50])

    gradient = (
        np.array(
            [
                decisions(quiet._replace(white=quiet.white + unit))
                for unit in np.eye(space.size, dtype="f")
            ]
        ).T
        - decisions(quiet)[:, None]
    )
    rows, places, weights = at_events(space)["a run"].push(np.full(8, 50), quiet)
    along = np.bincount(rows, weights * gradient[rows, places])
    assert (-along / np.linalg.norm(gradient, axis=1) > 0.98).all()

    aims, noisy = at_sets(space, trapping_sets(space, 0.01))["3 runs"], space.draw(0, np.arange(2))
    noisy.white[:] *= 2
    expected = np.zeros(2)
    for aim, chance in enumerate(aims.chances):
        rows, places, weights = aims.push(chosen := np.full(2, aim), noisy)
        amplitudes = np.bincount(rows, weights * noisy.white[rows, places])
        gains = np.exp(log_gain(amplitudes) + aims.log_favours(chosen[:, None], noisy)[:, 0])
        expected += chance * gains * (amplitudes > 3.5)
    assert expected.all()
    assert aims.gains(noisy) == pytest.approx(expected, rel=1e-3)


def test_growth_finds_the_sets_of_fewest_odd_checks_that_brute_force_does():
    code = build_code(
        design_from_dict(
            {
                "channel": {"kind": "awgn"},
                "code": {"kind": "array", "block_rows": 3, "block_columns": 5, "circulant_size": 7},
            }
        )
    )
    matrix = code.to_dense().astype(int)
    for found in Growth(code, -DEPTHS[None], precoder=1).sets([1000] * 3, 1.0):
        every = np.array(list(combinations(range(code.n), found.runs.shape[1])))
        odd, ours = ((matrix[:, sets].sum(axis=2) % 2).sum(axis=0) for sets in (every, found.runs))
        assert ours[0] == odd.min()
        assert 7 * (ours == ours[0]).sum() == (odd == odd.min()).sum()


def test_an_estimate_is_the_same_on_any_workers_and_when_it_is_resumed(small):
    words = "analyze", "floor", small, "--snr", 9, *QUICKLY, "--json"
    first = readchan(*words, "--workers", 2, "--out", "r.csv").json["floors"]
    assert first[0]["fer"]["value"] < 1e-3
    stored, repeats = Path("r.csv").read_bytes(), sorted(Path("r.repeats").iterdir())
    repeats[0].unlink()
    repeats[1].write_bytes(repeats[1].read_bytes()[:-1])
    untouched = repeats[2].stat().st_mtime_ns
    assert readchan(*words, "--workers", 1, "--out", "r.csv").json["floors"] == first
    assert Path("r.csv").read_bytes() == stored
    assert repeats[2].stat().st_mtime_ns == untouched
    assert readchan(*words, "--workers", 1).json["floors"] == first


def test_the_kept_words_fail_in_the_plain_model_and_go_through_the_rtl(small):
    readchan("analyze", "floor", small, "--snr", 16, *QUICKLY, "--workers", 1, "--out", "r.csv")
    (estimate,), (path,) = read_estimates("r.csv"), Path("r.failures").iterdir()
    kept, system = np.load(path), build_system(load_design(small), snr_db=16)
    assert 0 < estimate.fer.value < 1e-9
    decided = system.extract(fixed.receive(system.hardware.receiver, kept["adc"]).bits)
    assert (decided != kept["user_bits"]).any(axis=1).all()
    assert kept["share"].sum() == pytest.approx(1)
    require("icarus")
    for core, passes in (("channel", 1), ("ldpc", 2)):
        replay = "verify", "--replay", "r.csv", "--core", core, "--sim", "icarus", "--json"
        (check,) = readchan(*replay).json["checks"]
        assert (check["frames"], check["mismatches"]) == (passes * len(kept["adc"]), 0)
    path.write_bytes(b"")
    assert "cannot read the failures" in readchan(*replay, status=2).err


def test_estimates_are_merged_and_drawn_beside_the_counts(small):
    readchan(
        "simulate", small, "--snr", "4,5", "--min-errors", 20, "--workers", 1, "--out", "a.csv"
    )
    readchan("analyze", "floor", small, "--snr", 9, *QUICKLY, "--workers", 1, "--out", "b.csv")
    readchan("merge", "a.csv", "b.csv", "--out", "all.csv")
    assert read_estimates("all.csv") == read_estimates("b.csv")
    assert [point.snr_db for point in read_results("all.csv")] == [4, 5, 9]
    (drawn,) = readchan("plot", "all.csv", "--out", "all.svg", "--json").json["estimates"]
    assert drawn["fer"]["value"] == read_estimates("b.csv")[0].fer.value
    assert "estimated" in Path("all.svg").read_text()
    readchan("plot", "all.csv", "--out", "ber.svg", "--kind", "ber")
    assert "estimated" not in Path("ber.svg").read_text()


def test_the_word_that_makes_a_floor_is_named():
    # Three messages of at most 1.5 cannot overturn a wrong LLR of 5.
    design = array_coded({"kind": "awgn"}, message="s3/1")
    found = estimated(design, 9, 2000, max_repeats=1)
    with Runner(workers=1) as runner:
        chief = explain_floor(runner, design, found)[0]
    assert (chief.cause, found.dominant[0][:3]) == ("noise event", ("lone bits", 1, 3))
    assert chief.cures[0].changes["fixed.message"] == "s4/1"
    assert min(chief.cures[0].saved, chief.golden_saves) > 0.9
    assert all(cure.saved < 0.5 for cure in chief.cures if "fixed.message" not in cure.changes)


def test_a_channel_that_cannot_be_aimed_at_gets_a_least_rate():
    plugins.load(EXAMPLES / "tapered_channel.py")
    design = array_coded({"kind": "tapered"})
    with Runner(workers=1, check_formats=False) as runner:
        counted = runner.point(design, 8.5, Limits(min_errors=30), model="golden").fer
    found = estimated(design, 8.5, 2000, model="golden", max_repeats=1)
    assert found.at_least
    assert found.fer.low < counted.high
    assert found.fer.value > counted.value / 3


def test_failures_are_classed_by_their_wrong_bits_and_unsatisfied_checks():
    design = array_coded({"kind": "awgn"}, posterior="s5/1", message="s3/1", channel_llr="s5/1")
    with Runner(workers=1, check_formats=False) as runner:
        point = runner.point(design, 5.5, Limits(min_errors=40))
    classes = classify_failures(design, point)
    assert sum(each.sectors for each in classes) == point.frame_errors
    assert sum(each.golden_fails_too for each in classes) < point.frame_errors
    matrix = build_code(design).to_dense().astype(int)
    for each in (each for each in classes if each.a):
        written, received = build_system(design, snr_db=5.5).run(0, [each.sector])
        wrong = (received.bits != written.codeword)[0]
        odd = matrix @ wrong % 2
        assert (wrong.sum(), odd.sum()) == (each.a, each.b)
        absorbing = (2 * odd @ matrix < matrix.sum(axis=0))[wrong].all()
        assert absorbing == (each.kind in ("absorbing set", "codeword"))


def test_only_a_rate_far_above_the_waterfall_is_called_a_floor():
    design = array_coded({"kind": "awgn"})
    with Runner(workers=1) as runner:
        upper, lower = (runner.point(design, snr, Limits(min_errors=400)).fer for snr in (3, 4))
        true = Waterfall.through(Estimate.exact(4), lower.value, 3, upper.value)
        steep = Waterfall(true.snr_db, true.fer, 3 * true.quantiles_per_db)
        checks = [
            check_floor(runner, design, design, each, frames=2000, seed=0) for each in (true, steep)
        ]
    assert checks[0].warning is None
    assert "error floor" in checks[1].warning


def test_the_command_can_count_alone_and_refuses_several_tracks():
    words = "--snr", 7.9, "--min-errors", 3, "--sampled-frames", 0, "--json"
    done = readchan("analyze", "floor", "pmr-512", *words)
    assert done.json["floors"] == []
    assert np.sum([each["sectors"] for each in done.json["points"][0]["failures"]]) >= 3
    assert "no single track" in readchan("analyze", "floor", "bpmr", *words, status=2).err


def test_noise_that_is_not_normal_is_counted(tmp_path):
    text = (EXAMPLES / "tapered_channel.py").read_text(encoding="utf-8")
    (tmp_path / "own.py").write_text(text.replace("rng.normal", "rng.laplace"), encoding="utf-8")
    plugins.load(tmp_path / "own.py")
    design = array_coded({"kind": "tapered"})
    seen, unseen = (estimated(design, snr, 200, model="golden", max_repeats=1) for snr in (3, 40))
    assert seen.fer.low > 0.1
    assert (unseen.fer.value, unseen.at_least) == (0, True)
