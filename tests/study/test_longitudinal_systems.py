"""Designs with the Lorentzian channel, RAM-search detectors, concatenated and modulation codes."""

from itertools import pairwise

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.golden.analysis.error_events import union_bound
from readchan.numerics.random import SectorStreams
from readchan.study import build_system, load_design, simulate
from readchan.study.design import design_from_dict
from support.commands import readchan

RAM, SERIAL = "lorentzian-ram-search", "epr4-serial"


def point(design, snr_db, frames, model="golden"):
    keys = {"min_errors": 0, "max_frames": frames, "workers": 1}
    return simulate(design, snr_db, model=model, **keys)[0]


@pytest.mark.parametrize(("target", "precoder"), [("pr4", "1"), ("epr4", "1"), ("epr4", "1+D^2")])
def test_the_union_bound_meets_simulation_at_high_snr(target, precoder):
    channel = {"kind": "pr", "target": target, "precoder": precoder}
    design = design_from_dict(
        {"channel": channel, "detector": {"kind": "viterbi", "decision_depth": 64}}
    )
    ber = point(design, 10, 8000).ber
    assert ber.high < 1.4 * ber.low
    # Events overlap, most of all on EPR4, so the bound may still lie a little above.
    assert (
        ber.low
        < union_bound(design.channel.target, 10, design.channel.precoder_polynomial)
        < 1.25 * ber.high
    )


def test_ram_detectors_come_in_the_order_of_what_they_know():
    kinds = ["ideal-canceller", "nonlinear-ml", "rs-vd", "viterbi"]
    bers = {
        k: point(load_design(RAM, [f"detector.kind={k}"]), 17, 192).ber
        for k in [*kinds, "rs2", "ideal-rs2"]
    }
    for better, worse in [*pairwise(kinds), ("ideal-rs2", "rs2")]:
        assert bers[better].high < bers[worse].low


def test_fixed_rs_vd_is_close_to_golden_and_sign_training_to_the_mean():
    golden = point(load_design(RAM), 17, 192).bit_errors
    assert point(load_design(RAM), 17, 192, "fixed").bit_errors == pytest.approx(golden, rel=0.2)
    signs = load_design(RAM, ["detector.training=sign"])
    assert point(signs, 17, 192).bit_errors == pytest.approx(golden, rel=0.2)


@pytest.mark.parametrize("model", ["golden", "fixed"])
def test_rs_vd_learns_a_distortion_that_only_the_capture_knows(model, tmp_path):
    real = build_system(load_design(RAM, ["channel.asymmetry=0.3"]), model="golden", snr_db=19)
    streams = SectorStreams(0, 19.0, range(64))
    bits = real.write(streams).channel
    np.save(tmp_path / "capture.npy", 37 * real.read(bits, streams))
    np.savetxt(tmp_path / "training.txt", bits[:8], fmt="%d")
    errors = {}
    for kind in ("rs-vd", "viterbi"):
        readchan(
            *("decode", RAM, tmp_path / "capture.npy", "--training", tmp_path / "training.txt"),
            *("--set", "channel.partial_erasure=1", "--set", f"detector.kind={kind}"),
            *("--model", model, "--out", tmp_path / "bits.npy"),
        )
        errors[kind] = (np.load(tmp_path / "bits.npy")[8:] != bits[8:]).sum()
    assert errors["viterbi"] > 30
    assert errors["rs-vd"] < errors["viterbi"] / 2


@pytest.mark.parametrize("code", ["serial", "parallel"])
@pytest.mark.parametrize(
    ("detector", "decoder"), [("bcjr", "app"), ("bcjr", "sova"), ("sova", "app"), ("sova", "sova")]
)
def test_iterations_pay_with_either_algorithm_in_each_position(code, detector, decoder):
    keys = ["code.user_bits=512", "code.rate=4/5", "code.spread=11", f"code.kind={code}"]
    design = load_design(SERIAL, [*keys, f"detector.kind={detector}", f"decoder.kind={decoder}"])
    once, five_times = (
        point(design.with_overrides({"turbo.iterations": n}), 6.5, 64) for n in (1, 5)
    )
    assert once.raw_bit_errors == five_times.raw_bit_errors
    assert five_times.frame_errors < once.frame_errors / 5


def test_a_turbo_code_in_white_noise_iterates_by_default():
    design = design_from_dict(
        {"channel": {"kind": "awgn"}, "code": {"kind": "parallel", "rate": "1/2"}}
    )
    many, one = (
        point(design, 1.5, 16),
        point(design.with_overrides({"decoder.iterations": 1}), 1.5, 16),
    )
    assert (many.mean_iterations, many.bit_errors) == (8, 0)
    assert one.bit_errors > 500


@pytest.mark.parametrize("channel", ["pr", "pmr", "lorentzian"])
def test_a_serial_code_fills_in_a_thermal_asperity(channel):
    tables = {
        "channel": {"kind": channel, "precoder": "1+D^2+D^3"},
        "code": {"kind": "serial", "user_bits": 1024, "rate": "2/3"},
        "defects": {"kind": "thermal-asperity", "length": 20},
    }
    found = point(design_from_dict(tables), 25, 32)
    assert found.raw_bit_errors > 32 * 5
    assert found.bit_errors == 0


@pytest.mark.parametrize(("kind", "bits"), [("mtr", 5120), ("rll", 6144)])
@pytest.mark.parametrize("target", ["pr4", "e2pr4"])
def test_a_modulation_code_is_written_and_read_back(kind, bits, target):
    tables = {"channel": {"kind": "pr", "target": target}, "modulation": {"kind": kind}}
    design = design_from_dict(tables | {"detector": {"kind": "viterbi"}})
    barred = design.with_overrides({"modulation.in_trellis": True})
    for each, model in ((design, "fixed"), (barred, "golden")):
        system = build_system(each, model=model, snr_db=20)
        written, received = system.run(0, range(32))
        assert written.channel.shape == (32, bits)
        np.testing.assert_array_equal(system.extract(received.bits), written.user)


def test_the_mtr_constraint_in_the_trellis_removes_e2pr4s_nearest_event():
    tables = {"channel": {"kind": "pr", "target": "e2pr4"}, "modulation": {"kind": "mtr"}}
    design = design_from_dict(tables | {"detector": {"kind": "viterbi"}})
    barred = design.with_overrides({"modulation.in_trellis": True})
    assert point(barred, 9, 128).raw_ber.high < point(design, 9, 128).raw_ber.low / 2


def test_octal_polynomials_are_read_from_the_left():
    design = load_design(SERIAL, ['code.feedback="13"', 'code.feedforward="17"'])
    assert (design.code.feedback, design.code.feedforward) == ("1+D^2+D^3", "1+D+D^2+D^3")


@pytest.mark.parametrize(
    ("preset", "override", "message"),
    [
        (SERIAL, "code.spread=100", "lower the spread"),
        (SERIAL, "code.rate=3/5", r"k/\(k\+1\)"),
        (SERIAL, "code.feedback=23", "in quotes"),
        (SERIAL, "code.feedback=1+D+D^4", "must differ"),
        (SERIAL, "detector.kind=rs-vd", "does not go with"),
        (SERIAL, "modulation.kind=mtr", "does not go with"),
        (RAM, "detector.bits_behind=2", "at least the target's memory"),
        (RAM, "channel.precoder=1+D", "does not go with"),
    ],
)
def test_what_cannot_be_built_is_refused(preset, override, message):
    with pytest.raises(InputError, match=message):
        build_system(load_design(preset, [override]), model="golden")


def test_analyze_precoder_takes_the_designs_spread():
    found = readchan("analyze", "precoder", SERIAL, "--json").json
    best = found["precoders"][0]
    assert (found["spread"], len(found["precoders"]), len(found["union_bound"])) == (31, 7, 5)
    assert (best["precoder"], best["length"], best["squared_distance"]) == ("1+D+D^2+D^3", 33, 34)
    assert "1/128" in readchan("analyze", "precoder", SERIAL, "--spread", 11).out
    assert "no partial-response target" in readchan("analyze", "precoder", "awgn-512", status=2).err
