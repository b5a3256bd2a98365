"""Patterned, shingled and parity-coded systems, from their designs."""

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.study import build_system, load_design
from readchan.study.analyses.targets import search_targets
from readchan.study.claims import list_claims
from readchan.study.claims.claim import Effort
from readchan.study.claims.flat_curves import AtRate
from readchan.study.design import design_from_dict
from readchan.study.runner import Runner
from support.commands import readchan

PARITY, ACROSS = "outer_code.kind=parity", "outer_code.layout=along-and-across"
THREE_CODES = "outer_code.interleavers=matrix,drp", "outer_code.block_length=5"
MULTI_TRACK = "detector.kind=multi-track"
SHORT = "outer_code.track_bits=512"


def system_of(preset, *overrides, snr_db, model="golden"):
    return build_system(load_design(preset, overrides), model=model, snr_db=snr_db)


def error_rate(preset, *overrides, snr_db, sectors=16, model="golden"):
    system = system_of(preset, *overrides, snr_db=snr_db, model=model)
    written, received = system.run(0, range(sectors))
    return np.mean(system.extract(received.bits) != written.user)


@pytest.mark.parametrize(
    ("choice", "snr_db", "published"),
    [
        ("equalizer.kind=single-track", 12, 6.8e-3),
        ("equalizer.kind=2d-1d", 11, 1.4e-3),
        ("detector.kind=known-sides", 10, 1.5e-3),
    ],
)
def test_patterned_media_have_the_error_rates_of_a_separate_program(choice, snr_db, published):
    rate = error_rate("bpmr", choice, snr_db=snr_db, sectors=1024)
    assert rate == pytest.approx(published, rel=0.15)


def test_each_round_of_side_detection_comes_nearer_the_bound():
    """The receivers see the same data and noise, so small differences show."""
    choices = (), (MULTI_TRACK,), (MULTI_TRACK, "detector.tracks=5"), ("detector.kind=known-sides",)
    alone, three, five, bound = (error_rate("bpmr", *keys, snr_db=10) for keys in choices)
    assert alone / 4 > three > five > bound
    hybrid = error_rate("bpmr", MULTI_TRACK, "detector.side_equalizer=2d-1d", snr_db=10)
    assert three > hybrid > bound


@pytest.mark.parametrize(
    ("preset", "overrides", "user_bits", "channel_bits"),
    [
        ("pmr-parity", (), 2304, 4096),
        ("pmr-parity", THREE_CODES, 2048, 4000),
        ("smr", (), 8 * 4096, 8 * 4096),
        ("smr", (PARITY,), 8 * 2304, 8 * 4096),
        ("smr", (PARITY, ACROSS), 6 * 3072, 8 * 4096),
    ],
)
def test_sectors_have_the_published_sizes(preset, overrides, user_bits, channel_bits):
    shown = readchan("show", preset, "--json", *(f"--set={each}" for each in overrides)).json
    assert (shown["user_bits"], shown["channel_bits"]) == (user_bits, channel_bits)


def test_parity_along_and_across_holds_in_both_directions():
    written = system_of("smr", PARITY, ACROSS, SHORT, snr_db=30).run(0, [0]).written.channel
    assert (written.reshape(8, -1, 4).sum(axis=2) % 2).all()
    assert (written.reshape(2, 4, -1).sum(axis=1) % 2).all()


@pytest.mark.parametrize(
    "design",
    [
        ("bpmr", MULTI_TRACK, "equalizer.kind=2d-2d", "channel.size_noise=0.02"),
        ("bpmr", "detector.kind=known-sides", "channel.response=reciprocity"),
        ("bpmr", "equalizer.kind=2d-1d", "channel.side_tracks=2", "equalizer.retrain=false"),
        ("smr", "channel.sector_bits=999", "channel.tracks=3", "equalizer.target_length=3"),
        ("smr", PARITY, SHORT, "channel.iti=[1,0.5]", "equalizer.retrain=false"),
        ("smr", PARITY, SHORT, "outer_code.decoding=ml", "outer_code.constrained=false"),
        ("smr", PARITY, SHORT, ACROSS, "outer_code.decoding=ml"),
        ("smr", PARITY, SHORT, ACROSS, "outer_code.constrained=false"),
        ("pmr-parity", SHORT, *THREE_CODES, "outer_code.decoding=ml"),
        ("pmr-parity", SHORT, "outer_code.interleavers=[]", "channel.kind=pr"),
    ],
)
def test_a_sector_is_recovered_and_depends_only_on_its_number(design):
    assert error_rate(*design, snr_db=35, sectors=2) == 0
    system = system_of(*design, snr_db=8)
    among, alone = (system.run(3, sectors).received for sectors in (range(10), [9]))
    np.testing.assert_array_equal(among.posterior[9], alone.posterior[0])


def test_each_parity_code_lowers_the_error_rate():
    def rate(*overrides):
        return error_rate("pmr-parity", *overrides, snr_db=16)

    inner, late = "outer_code.interleavers=[]", "outer_code.constrained=false"
    assert rate("outer_code=") > rate(inner, late) > rate(inner) > 2 * rate()


@pytest.mark.parametrize("layout", [(), (ACROSS,)])
def test_parity_lowers_the_error_rate_of_shingled_tracks(layout):
    shared = {"snr_db": 19, "sectors": 2}
    assert error_rate("smr", PARITY, *layout, **shared) < error_rate("smr", **shared) / 2


@pytest.mark.parametrize("decoding", ["map", "ml"])
def test_the_fixed_constrained_detector_is_near_the_golden_one(decoding):
    golden, fixed = (
        error_rate("pmr-parity", f"outer_code.decoding={decoding}", snr_db=14, model=model)
        for model in ("golden", "fixed")
    )
    assert fixed == pytest.approx(golden, rel=0.2)


@pytest.mark.parametrize(
    "simulator",
    ["amaranth", *(pytest.param(name, marks=pytest.mark.long) for name in ("icarus", "verilator"))],
)
def test_the_constrained_core_verifies(simulator):
    words = "--core", "bcjr", "--sim", simulator, "--frames", 2, "--snr", 12, "--json"
    (check,) = readchan("verify", "pmr-parity", "--set=outer_code.track_bits=64", *words).json[
        "checks"
    ]
    assert (check["mismatches"], check["values_compared"] >= 128) == (0, True)
    assert system_of("pmr-parity", snr_db=12).hardware.bcjr.parity.length == 4


def test_an_ldpc_code_clears_write_errors_and_gains_from_feedback():
    coded = "code.kind=qc", MULTI_TRACK, "channel.write_error_rate=0.002"
    once, turbo = (
        error_rate("bpmr", *coded, f"turbo.iterations={passes}", snr_db=8, sectors=8)
        for passes in (1, 4)
    )
    assert turbo < once / 2
    written, received = system_of("bpmr", *coded, snr_db=20).run(0, range(8))
    assert np.mean((received.raw_llr < 0) != written.channel) == pytest.approx(0.002, rel=0.4)
    assert np.abs(received.raw_llr).max() == pytest.approx(np.log(0.998 / 0.002))
    np.testing.assert_array_equal(received.bits, written.codeword)


def test_the_mean_squared_errors_are_in_the_published_order():
    single, joint, to_1d, to_2d = (
        readchan("analyze", "equalizer", "bpmr", f"--set=equalizer.kind={kind}", "--json").json
        for kind in ("single-track", "joint-track", "2d-1d", "2d-2d")
    )
    assert to_2d["mse"] < joint["mse"] < to_1d["mse"] < single["mse"] == single["effective_mse"]
    assert single["mse"] < joint["effective_mse"] < to_2d["effective_mse"]


def test_the_search_finds_an_ideal_channels_own_target():
    words = "--set=channel.kind=pr", "--set=outer_code=", "--set=equalizer.method=zero-forcing"
    limits = "--snr=6", "--largest=2", "--best=2", "--frames=32", "--workers=1", "--json"
    found = readchan("analyze", "targets", "pmr-parity", *words, *limits).json["targets"]
    assert found[0]["target"] == [1, 1, -1, -1]


@pytest.mark.parametrize("density", [1.0, 2.0])
def test_the_prediction_for_a_target_is_near_its_error_rate(density):
    design = load_design("pmr-parity", ["outer_code=", f"channel.channel_density={density}"])
    options = {"largest": 3, "symmetric": True, "length": 3, "best": 2, "workers": 1}
    for ranked in search_targets(design, snr_db=12 + 5 * density, frames=64, **options):
        assert 0.7 < ranked.predicted_ber / ranked.ber.value < 2


def test_a_crossing_is_found_where_the_closed_form_has_it():
    """Antipodal signalling has a bit error rate of 1e-3 at 6.79 dB."""
    design, at = (
        design_from_dict({"channel": {"kind": "awgn"}}),
        AtRate(rate=1e-3, errors=2000, quick_errors=1),
    )
    with Runner(workers=1) as runner:
        found = at.snr_db(design, Effort(runner, False, 0))
    assert found.value == pytest.approx(6.79, abs=0.06)


def test_each_coding_gain_is_also_claimed_at_equal_user_density():
    for group in ("pmr-parity", "smr-parity"):
        names = [claim.name for claim in list_claims(group)]
        assert names[1::2] == [f"{name}-equal-user-density" for name in names[::2]]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (("bpmr", MULTI_TRACK, "equalizer.kind=2d-1d"), "needs a target for the side tracks"),
        (("bpmr", MULTI_TRACK, "detector.tracks=4"), "3 or 5"),
        (("bpmr", "equalizer.kind=fir"), "does not go with"),
        (("bpmr", "channel.fly_height_nm=5"), "goes only with"),
        (("bpmr", "equalizer.target_length=8", "equalizer.side_target_length=4"), "shorten"),
        (("bpmr", PARITY, "outer_code.constrained=true"), "does not go with"),
        (("pmr-512", "equalizer.kind=2d-1d"), "does not go with"),
        (("pmr-512", PARITY, "outer_code.constrained=true"), r"leave \[code\] out"),
        (("pmr-parity", ACROSS), "needs shingled tracks"),
        (("pmr-parity", "outer_code.drp_step=6"), "share no factor"),
        (("pmr-parity", "outer_code.track_bits=15"), "at least 16"),
        (("smr", "channel.sector_bits=100"), "multiple of 8"),
        (("smr", PARITY, ACROSS, "channel.tracks=6"), "multiple of 4"),
        (
            ("smr", PARITY, "detector.kind=sova"),
            "needs a single track; take as detector.kind one of bcjr$",
        ),
        (("smr", "equalizer.target_length=8"), "shorten"),
    ],
)
def test_what_cannot_be_built_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        system_of(*design, snr_db=10).run(0, [0])


@pytest.mark.parametrize("preset", ["bpmr", "smr"])
def test_several_tracks_are_simulated_in_the_golden_model_alone(preset):
    words = "simulate", preset, "--snr=10", "--max-frames=1", "--workers=1", "--json"
    assert readchan(*words, "--model=golden").json["points"][0]["bit_errors"] > 0
    assert "--model golden" in readchan(*words, "--model=fixed", status=2).err
