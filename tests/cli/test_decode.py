import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from readchan.study import build_code, build_system, load_design
from readchan.study.captures import export_capture
from support.commands import readchan

EXAMPLES = Path(__file__).parents[2] / "examples"
TIMING = ("timing.kind=mueller-muller", "timing.clock_offset_ppm=200")

pytestmark = pytest.mark.usefixtures("small")


def simulated(design, snr_db, sectors, *overrides):
    """A capture's values, and its user bits, which are also in known.npy."""
    loaded = load_design(design, overrides)
    export_capture(loaded, "c.npy", frames=sectors, bits="known.npy", snr_db=snr_db)
    return np.load("c.npy"), np.load("known.npy")


def decode(design, values, *options, overrides=(), status=0):
    np.save("c.npy", values)
    sets = [word for override in overrides for word in ("--set", override)]
    words = ("decode", design, "c.npy", "--out", "out.npy", "--json", *sets, *options)
    return readchan(*words, status=status)


def decoded_bits():
    return np.load("out.npy").tolist()


@pytest.mark.parametrize(
    ("design", "snr_db", "model", "capture"),
    [
        ("pmr-512", 7.7, "golden", "c.csv"),
        ("pmr-512", 7.7, "fixed", "c.hex"),
        ("wimax-576", 1.5, "golden", "c.float32"),
        ("wimax-576", 1.5, "fixed", "c.int8"),
    ],
)
def test_an_exported_capture_decodes_as_it_was_simulated(design, snr_db, model, capture):
    shared = ("--model", model, "--snr", snr_db, "--json")
    export = ("--max-frames", 16, "--capture", capture, "--capture-bits", "known.txt")
    (point,) = readchan("simulate", design, *shared, *export, "--workers", 1).json["points"]
    files = ("--out", "bits.txt", "--llrs", "llr.csv", "--status", "status.csv")
    result = readchan("decode", design, capture, *shared, *files).json
    wrong = np.loadtxt("bits.txt") != np.loadtxt("known.txt")
    assert 0 < point["frame_errors"] == wrong.any(axis=1).sum() < result["frames"] == 16
    assert point["bit_errors"] == wrong.sum()

    expected = build_system(load_design(design), model=model, snr_db=snr_db).run(0, range(16))
    llr = expected.received.posterior / (4 if model == "fixed" else 1)
    np.testing.assert_allclose(np.loadtxt("llr.csv", delimiter=","), llr, atol=1e-3)
    with Path("status.csv").open() as file:
        converged = [row["converged"] == "1" for row in csv.DictReader(file)]
    assert converged == expected.received.converged.tolist()
    assert result["converged"] == sum(converged)


@pytest.mark.long
@pytest.mark.parametrize("holds", ["samples", "llr"])
def test_the_rtl_decodes_a_punctured_and_shortened_code_as_the_fixed_model_does(holds):
    overrides = ["code.punctured=[40, 41]", "code.shortened=[0, 1, 2]"]
    source = [*overrides, "channel.kind=awgn"] if holds == "llr" else overrides
    values, _ = simulated("small.toml", 4, 20, *source)
    results = []
    for model in ("fixed", "rtl"):
        options = ("--model", model, "--snr", 4, "--llrs", "llr.npy")
        assert decode("small.toml", values, *options, overrides=overrides).json["holds"] == holds
        results.append((decoded_bits(), np.load("llr.npy").tolist()))
    assert results[0] == results[1]


def test_an_archive_holds_every_result_and_where_the_user_bits_lie():
    overrides = ("code.punctured=[570]", "code.shortened=0:24")
    _, known = simulated("wimax-576", 4, 3, *overrides)
    sets = ("--set", overrides[0], "--set", overrides[1])
    readchan("decode", "wimax-576", "c.npy", "--out", "all.npz", *sets)
    readchan("code", "convert", "wimax-576", "--out", "h.npz", "--positions", "places.txt", *sets)
    results, places = np.load("all.npz"), np.loadtxt("places.txt", int)
    assert results["information_positions"].tolist() == places.tolist() == list(range(24, 288))
    assert results["bits"].tolist() == (results["llr"][:, places] < 0).tolist() == known.tolist()
    assert not build_code(load_design("wimax-576")).syndrome(results["llr"] < 0).any()
    assert results["start"].tolist() == [0, 551, 1102]


@pytest.mark.parametrize(
    ("design", "snr_db", "model", "overrides"),
    [
        ("pmr-512", 9, "golden", []),
        ("pmr-512", 9, "fixed", ["detector.kind=pdnp"]),
        ("pmr-512", 11, "golden", ["channel.precoder=1+D"]),
        ("epr4-512", 7, "golden", []),
    ],
)
def test_training_finds_delay_polarity_gain_and_offset(design, snr_db, model, overrides):
    samples, known = simulated(design, snr_db, 6, *overrides)
    np.save("pattern.npy", known[:3])
    before = np.random.default_rng(0).normal(size=777)
    capture = 40 - 250 * np.concatenate([before, samples.ravel(), before[:100]])
    options = ("--training", "pattern.npy", "--model", model)
    done = decode(design, capture, *options, overrides=overrides)
    found = done.json["alignment"]
    assert (found["delay"], found["polarity"]) == (777, -1)
    assert (found["gain"], found["offset"]) == (pytest.approx(250, 0.02), pytest.approx(40, abs=5))
    assert decoded_bits() == known.tolist()
    assert "last 100 values" in done.err


def test_training_fits_the_equalizer_to_a_channel_that_the_design_does_not_describe():
    samples, known = simulated("pmr-512", 10, 4, "channel.front_end=matched")
    assert decode("pmr-512", samples).json["converged"] == 0
    result = decode("pmr-512", samples, "--training", "known.npy").json
    assert decoded_bits() == known.tolist()
    best = readchan("analyze", "equalizer", "pmr-512", "--snr", 10, "--json").json
    assert result["equalizer"]["target"] == pytest.approx(best["target"], abs=0.05)


def test_a_pattern_may_be_part_of_a_sector_or_lie_before_the_sectors():
    samples, known = simulated("pmr-512", 10, 3)
    np.save("pattern.npy", known[0, :2000])
    decode("pmr-512", samples.ravel()[5:], "--training", "pattern.npy")
    assert decoded_bits() == known.tolist()
    decode("pmr-512", samples, "--training", "pattern.npy", "--skip", 4631)
    assert decoded_bits() == known[1:].tolist()
    np.save("pattern.npy", known[0, 2000::-1])
    assert (
        "not in the capture"
        in decode("pmr-512", samples, "--training", "pattern.npy", status=2).err
    )


def test_samples_at_another_level_are_scaled_with_a_warning():
    samples, known = simulated("pmr-512", 10, 3)
    assert "not at the design's level" in decode("pmr-512", 128 + 90 * samples).err
    assert decoded_bits() == known.tolist()


@pytest.mark.parametrize("options", [(), ("--training", "known.npy")])
def test_an_oversampled_capture_is_cut_at_its_sync_marks(options):
    records, known = simulated("pmr-512", 9.5, 4, *TIMING, "timing.gain_spread_db=0")
    idle = np.random.default_rng(0).normal(1, 0.1, 1234)
    # It begins and ends within a sector, and the gaps differ.
    pieces = [records[3, 9000:], records[0], idle, *records[1:], records[0, :9000]]
    capture = np.rint(20 - 60 * np.concatenate(pieces)).astype(np.int16)
    done = decode("pmr-512", capture, *options, overrides=TIMING[:1])
    assert decoded_bits() == known.tolist()
    assert "cut short" in done.err
    wrong_rate = (TIMING[0], "timing.oversampling=5")
    assert "timing.oversampling" in decode("pmr-512", capture, overrides=wrong_rate, status=2).err


@pytest.mark.parametrize(
    ("design", "change", "message"),
    [
        ("wimax-576", lambda llr: llr.ravel()[:-1], "no whole number of sectors of 576 LLRs"),
        ("wimax-576", lambda llr: llr < 0, "0/1 bits, not LLRs"),
        ("wimax-576", lambda llr: 1 / (1 + np.exp(llr)), "probabilities"),
        (
            "wimax-576",
            lambda llr: -llr,
            "opposite sign (here an LLR is ln P(0)/P(1)); add --invert",
        ),
        ("wimax-576", lambda llr: np.vstack([*[llr] * 200, llr * np.nan]), "is nan"),
        ("wimax-576", lambda llr: 0 * llr, "all 0"),
        # Every check of this code has even degree, so the complement would pass for a codeword.
        ("pmr-512", lambda samples: -samples, "add --invert"),
    ],
)
def test_a_bad_capture_is_named_and_leaves_the_old_output(design, change, message):
    values, _ = simulated(design, 9 if design == "pmr-512" else 3, 4)
    Path("out.npy").write_text("old")
    assert message in decode(design, change(values), status=2).err
    assert Path("out.npy").read_text() == "old"
    assert not list(Path().glob(".*"))


def test_inverted_llrs_decode_with_the_cure_that_is_named():
    llr, known = simulated("wimax-576", 3, 4)
    decode("wimax-576", -llr, "--invert")
    assert decoded_bits() == known.tolist()


def test_an_output_may_not_take_the_place_of_the_capture():
    simulated("wimax-576", 3, 1)
    assert "named twice" in readchan("decode", "wimax-576", "c.npy", "--out", "c.npy", status=2).err


def test_a_designs_name_stays_in_the_comment_of_a_csv(small):
    export_capture(load_design(small.rename('a,=1+1;"\n5.toml')), "c.csv", frames=2)
    with Path("c.csv").open() as file:
        assert [len(row) for row in csv.reader(file)] == [1, 49, 49]


def test_memory_does_not_grow_with_the_capture():
    llr, _ = simulated("wifi-648", 8, 2000)
    words, peaks = np.clip(llr, -60, 60).astype(np.int8).tobytes(), []
    for copies in (4, 4, 14):  # Each has several whole batches.
        Path("c.int8").write_bytes(words * copies)
        tracemalloc.start()
        done = readchan(
            "decode", "wifi-648", "c.int8", "--model", "fixed", "--out", "o.bin", "--json"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert done.json["converged"] == 2000 * copies
    assert peaks[2] < peaks[1] + len(words)


def test_the_shipped_example_is_labelled_and_decodes():
    capture, known = EXAMPLES / "simulated-capture.csv", EXAMPLES / "simulated-capture-bits.txt"
    assert capture.read_text().startswith("# Simulated")
    for options in ((), ("--training", known)):
        readchan("decode", "pmr-512", capture, "--out", "out.npy", *options)
        assert decoded_bits() == np.loadtxt(known).tolist()


def test_llrs_after_a_skip_are_still_told_by_their_length():
    values, known = simulated("small.toml", 7, 3, "channel.kind=awgn")
    result = decode("small.toml", np.append(np.ones(5), values), "--skip", 5).json
    assert (result["holds"], decoded_bits()) == ("llr", known.tolist())


@pytest.mark.parametrize(
    "options", [("--word-bits", 6), ("--format", "int16"), ("--variable", "other")]
)
def test_an_option_that_cannot_apply_is_refused(options):
    values, _ = simulated("small.toml", 7, 3)
    assert options[0] in decode("small.toml", values, *options, status=2).err
