import json
import os

import numpy as np
import pytest
from scipy import special

from readchan import fixed
from readchan.numerics.random import SectorStreams
from readchan.study import (
    Runner,
    build_system,
    design_from_dict,
    load_design,
    quantization_loss,
    reproduce,
    required_snr,
    simulate,
)
from readchan.study.analyses.loss import NoCrossing
from readchan.study.claims.claim import verdict
from readchan.study.results import Estimate
from support.commands import start
from support.reference import reference_index

UNCODED = design_from_dict({"channel": {"kind": "awgn", "sector_bits": 100}})
EXACT = {"max_star": "exact", "window": 0, "target_gain": 1.0}


def point(design, snr_db, frames, model="golden"):
    return simulate(design, snr_db, model=model, min_errors=0, max_frames=frames, workers=1)[0]


def test_uncoded_rates_equal_the_closed_form():
    ours, ber = point(UNCODED, 6, 50_000), special.ndtr(-np.sqrt(2 * 10**0.6))
    assert ours.ber.low < ber < ours.ber.high
    assert ours.fer.low < 1 - (1 - ber) ** 100 < ours.fer.high


@pytest.mark.parametrize(
    ("channel", "snr_db", "ber"),
    [
        ({"kind": "pmr", "channel_density": 0.9712, "front_end": "matched"}, 4.5, 1.28e-2),
        ({"kind": "pmr", "channel_density": 1.3598, "front_end": "matched"}, 8.8, 1.56e-2),
        ({"kind": "pmr", "channel_density": 1.3598, "front_end": "whitened"}, 8.8, 1.56e-2),
        ({"kind": "pr", "target": "epr4", "snr_definition": "signal-to-variance"}, 8.6, 1.65e-2),
    ],
)
def test_raw_bit_error_rates_equal_those_of_an_independent_program(channel, snr_db, ber):
    design = design_from_dict({"channel": channel, "detector": EXACT})
    assert point(design, snr_db, 256).raw_ber.value == pytest.approx(ber, rel=0.05)


def test_both_models_read_the_same_sectors_in_any_batch():
    design = load_design("pmr-512")
    golden, ours = (
        build_system(design, model=model).run(7, range(70)) for model in ("golden", "fixed")
    )
    np.testing.assert_array_equal(golden.written.codeword, ours.written.codeword)
    assert np.mean((golden.received.raw_llr < 0) != (ours.received.raw_llr < 0)) < 0.01
    alone = build_system(design).run(7, [69, 3])
    np.testing.assert_array_equal(alone.received.posterior, ours.received.posterior[[69, 3]])


@pytest.mark.parametrize("preset", ["pmr-512", "pmr-4k", "epr4-512"])
def test_the_kernels_equal_the_plain_blocks_on_real_sectors(preset):
    design = load_design(preset)
    system = build_system(design, snr_db=design.design_snr_db - 0.6)
    streams = SectorStreams(0, system.snr_db, range(2 if preset == "pmr-4k" else 8))
    samples = system.read(system.write(streams).channel, streams)
    plain = fixed.receive(system.hardware.receiver, system.hardware.digitize(samples))
    assert plain.passes.max() > 1
    for name in ("raw_llr", "posterior", "iterations", "passes", "converged"):
        np.testing.assert_array_equal(getattr(system.receive(samples), name), getattr(plain, name))


@pytest.mark.parametrize(
    "target",
    [
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
        pytest.param({"READCHAN_VECTOR_BYTES": "32"}, marks=pytest.mark.long),
        pytest.param({"READCHAN_VECTOR_BYTES": "64"}, marks=pytest.mark.long),
    ],
    ids=["generic", "256-bit", "512-bit"],
)
def test_every_processor_counts_the_same(target):
    words = "simulate pmr-512 --snr 7.8 --min-errors 0 --max-frames 256 --workers 1 --json"
    (theirs,) = json.loads(start(*words.split(), env=os.environ | target).communicate()[0])[
        "points"
    ]
    ours = json.loads(json.dumps(point(load_design("pmr-512"), 7.8, 256, "fixed").to_dict()))
    for name in ("key", "frame_errors", "bit_errors", "raw_bit_errors", "iterations", "bursts"):
        assert theirs[name] == ours[name]


@pytest.mark.parametrize(("metric", "rate"), [("fer", 0.1), ("fer", 1e-2), ("ber", 1e-3)])
def test_the_required_snr_equals_the_closed_form(metric, rate):
    ber = rate if metric == "ber" else 1 - (1 - rate) ** 0.01
    with Runner(workers=1) as runner:
        found = required_snr(
            runner, UNCODED, rate, model="golden", metric=metric, min_errors=1000
        ).snr_db
    assert found.high - found.low < 0.15
    assert found.low < 10 * np.log10(special.ndtri(ber) ** 2 / 2) < found.high


def test_a_curve_that_never_falls_has_no_required_snr():
    design = design_from_dict(
        {"channel": {"kind": "pr", "sector_bits": 64}, "detector": {"target_gain": 4}}
    )
    with Runner(workers=1) as runner, pytest.raises(NoCrossing):
        required_snr(runner, design, 0.01, model="golden")


@pytest.mark.long
def test_pmr_512_loses_at_most_a_tenth_of_a_decibel():
    with Runner() as runner:
        assert 0 < quantization_loss(runner, load_design("pmr-512"), 1e-3).db.high < 0.1


@pytest.mark.parametrize(
    "name", ["worked-example", "wifi-min-sum/4dB", "wifi-sum-product/3.5dB", "wimax/1.5dB"]
)
def test_published_results_come_out(name):
    assert {finding.verdict for finding in reproduce(name, quick=True, workers=1)} == {"agrees"}


@pytest.mark.long
@pytest.mark.parametrize("name", ["wifi-min-sum", "wifi-sum-product", "wimax", "ethernet"])
def test_published_curves_come_out(name):
    if name == "ethernet":
        reference_index()
    assert [finding.verdict for finding in reproduce(name)] == ["agrees"] * 4


@pytest.mark.parametrize(
    ("published", "measured", "expected"),
    [
        ((2, 1.5, 2.5), (2.4, 2.2, 2.6), "agrees"),
        ((2, 1.5, 2.5), (0, -0.1, 0.1), "differs"),
        ((2, 1.5, 2.5), (1, 0, 2), "inconclusive"),
        ((0.5, 0.5, np.inf), (0.7, 0.6, 0.8), "agrees"),
        ((0.5, 0.5, np.inf), (0.5, 0.4, 0.6), "inconclusive"),
        ((2, 1.5, 2.5), None, "not comparable"),
    ],
)
def test_verdicts(published, measured, expected):
    assert verdict(Estimate(*published), measured and Estimate(*measured), 1.0) == expected
