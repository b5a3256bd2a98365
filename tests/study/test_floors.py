import numpy as np
import pytest

from readchan.study import (
    Estimate,
    Limits,
    Runner,
    build_code,
    build_system,
    classify_failures,
    design_from_dict,
    estimate_floor,
)
from readchan.study.quantization.floor_check import check_floor
from readchan.study.quantization.yardstick import Waterfall
from support.commands import readchan


def array_coded(channel, **formats):
    code = {"kind": "array", "block_rows": 3, "block_columns": 13, "circulant_size": 13}
    return design_from_dict({"channel": channel, "code": code, "fixed": formats})


@pytest.mark.parametrize(
    ("channel", "snr_db", "model"),
    [
        ({"kind": "awgn"}, 6.0, "fixed"),
        pytest.param({"kind": "awgn"}, 6.0, "golden", marks=pytest.mark.long),
        ({"kind": "pr", "target": "dicode"}, 7.3, "fixed"),
    ],
)
def test_importance_sampling_is_within_a_factor_of_two_of_counting(channel, snr_db, model):
    design = array_coded(channel)
    with Runner(workers=1) as runner:
        counted = runner.point(design, snr_db, Limits(min_errors=100), model=model).fer
        sampled = estimate_floor(runner, design, snr_db, model=model, frames=8000)
    assert counted.value < 1e-3
    assert 0.5 < sampled.fer.value / counted.value < 2
    assert sampled.dominant[0].a <= 8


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
        checks = [check_floor(runner, design, design, each, seed=0) for each in (true, steep)]
    assert checks[0].warning is None
    assert "error floor" in checks[1].warning


def test_the_command_counts_where_it_cannot_sample():
    done = readchan("analyze", "floor", "pmr-512", "--snr", 7.9, "--min-errors", 3, "--json")
    assert "white noise" in done.err
    assert done.json["floors"] == []
    assert np.sum([each["sectors"] for each in done.json["points"][0]["failures"]]) >= 3
