"""Bad captures, made from simulated sectors whose bits are known, and good ones that look odd."""

import csv
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from readchan.numerics.errors import InputError
from readchan.numerics.random import SectorStreams
from readchan.study import build_system, decode_capture, fit_channel, load_design
from support.commands import readchan

pytestmark = pytest.mark.usefixtures("small")

BLANK, OFFSET, MISALIGNED, INVERTED, CLIPPED, TOO_LARGE, TOO_SMALL = range(1, 8)
SNR_DB = {"wifi-648": 5.5, "wimax-576": 3, "pmr-512": 9.5, "epr4-512": 8, "pmr-parity": 16}


@cache
def system_of(design, snr_db):
    return build_system(load_design(design), model="golden", snr_db=snr_db)


def simulated(design, sectors=4, snr_db=None, change=lambda user: user):
    """Samples, or for white noise LLRs, and the user bits."""
    system = system_of(design, snr_db or SNR_DB[design])
    streams = SectorStreams(1, 0, range(sectors))
    user, _, written = system.write(streams)
    if system.coding.encoder:
        written = system.coding.encoder.encode(user := change(user.copy()))
    gain = 1 if system.design.detector else 2 / system.medium.channel.noise.energy
    return gain * system.read(written, streams), user


class Decoded:
    def __init__(self, design, values, model="fixed", **options):
        np.save("c.npy", values)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.result = decode_capture(
                load_design(design), "c.npy", out="o.npz", model=model, **options
            )
        self.warnings = "\n".join(str(warning.message) for warning in caught)
        with np.load("o.npz") as stored:
            self.bits, self.converged = stored["bits"], stored["converged"].tolist()
            self.faults = stored.get("fault", np.zeros(0)).tolist()


def advice(text, option):
    return text.split(f"{option} ")[1].split()[0].rstrip(";")


def test_offset_binary_is_refused_and_decodes_with_the_zero_that_is_named():
    llr, known = simulated("wifi-648", 2)
    np.clip(np.rint(128 + 4 * llr), 0, 255).astype(np.uint8).tofile("c.uint8")
    refusal = readchan("decode", "wifi-648", "c.uint8", status=2).err
    assert "no LLR is negative" in refusal
    assert "--offset (it seems to be 128)" in refusal
    readchan("decode", "wifi-648", "c.uint8", "--offset", 128, "--out", "o.txt")
    assert np.loadtxt("o.txt").tolist() == known.tolist()


@pytest.mark.parametrize(
    ("change", "lacking"),
    [
        (lambda llr: llr + 1000, "negative"),
        (lambda llr: llr - 50, "positive"),
        (np.abs, "negative"),
        (np.exp, "negative"),
        (lambda llr: 255.0 * (llr < 0), "negative"),
        (lambda llr: 1.0 * (llr < 0), "negative"),
        (lambda llr: 100 / (1 + np.exp(llr)), "negative"),
        (lambda llr: -np.logaddexp(0, -llr), "positive"),
    ],
)
def test_llrs_of_one_sign_are_refused(change, lacking):
    with pytest.raises(InputError, match=f"no LLR is {lacking}.*--offset"):
        Decoded("wimax-576", change(simulated("wimax-576")[0]))


def test_hard_decisions_decode_with_the_options_that_are_named():
    llr, known = simulated("wimax-576", snr_db=7)
    done = Decoded("wimax-576", 1.0 * (llr < 0), "golden", offset=0.5, invert=True, scale=8)
    assert done.bits.tolist() == known.tolist()


@pytest.mark.parametrize("snr_db", [5, 12, 100])
def test_the_all_zero_codeword_still_decodes(snr_db):
    llr, _ = simulated("wifi-648", 20, snr_db, np.zeros_like)
    done = Decoded("wifi-648", np.minimum(llr, 100))
    assert (done.result.converged, done.bits.any(), done.warnings) == (20, False, "")
    assert any("no LLR is negative" in note for note in done.result.notes) == (snr_db > 5)


def noise(size):
    return np.random.default_rng(0).normal(size=size)


@pytest.mark.parametrize(
    ("design", "spoil", "fault"),
    [
        ("wifi-648", lambda x: 0, BLANK),
        ("wifi-648", lambda x: 5, BLANK),
        ("wifi-648", lambda x: 1e-3 * noise(len(x)), BLANK),
        ("wifi-648", lambda x: np.where(np.arange(len(x)) < 10, x, 9), BLANK),
        ("wifi-648", lambda x: x + 128, OFFSET),
        ("wimax-576", lambda x: np.roll(x, 1), MISALIGNED),
        ("pmr-512", lambda x: 0, BLANK),
        ("pmr-512", lambda x: 1, BLANK),
        ("pmr-512", lambda x: 0.05 * noise(len(x)), BLANK),
        ("pmr-512", lambda x: x * (np.arange(len(x)) < 300), BLANK),
        ("pmr-512", lambda x: np.roll(x, -1), MISALIGNED),
        ("pmr-512", lambda x: -x, INVERTED),
        ("pmr-512", lambda x: np.clip(x, -0.3, 0.3) * 2, CLIPPED),
        ("pmr-512", lambda x: 3 * x, TOO_LARGE),
        ("epr4-512", lambda x: 0, BLANK),
        ("epr4-512", lambda x: -x, INVERTED),
    ],
)
def test_one_bad_sector_is_named_and_spoils_no_other(design, spoil, fault):
    values, known = simulated(design)
    values[1] = spoil(values[1])
    done = Decoded(design, values)
    assert done.converged == [True, False, True, True]
    assert (done.faults, done.result.converged) == ([0, fault, 0, 0], 3)
    assert np.delete(done.bits, 1, 0).tolist() == np.delete(known, 1, 0).tolist()
    assert "sector 1" in done.warnings


def test_a_blank_sector_is_good_in_no_output():
    llr, _ = simulated("wifi-648", 2)
    llr[1] = 0
    np.savetxt("c.txt", llr)
    done = readchan("decode", "wifi-648", "c.txt", "--status", "s.csv")
    assert "1 converged, 1 blank" in done.out
    assert "sector 1: blank" in done.err
    with Path("s.csv").open() as file:
        rows = [(row["converged"], row["fault"]) for row in csv.DictReader(file)]
    assert rows == [("1", "0"), ("0", "1")]
    result = readchan("decode", "wifi-648", "c.txt", "--json").json
    assert (result["converged"], result["faults"]) == (1, {"blank": 1})


def test_faults_are_found_in_every_piece_of_a_long_capture():
    llr, _ = simulated("wimax-576", 1000, 5)
    llr[:40] = llr[500] = 0
    slipped = np.insert(llr.ravel(), 900 * 576, 1)[:-1]
    done = Decoded("wimax-576", slipped, "golden")
    assert done.faults == [BLANK] * 40 + [0] * 460 + [BLANK] + [0] * 399 + [MISALIGNED] * 100
    assert advice(done.warnings, "--skip") == str(900 * 576 + 1)


@pytest.mark.parametrize(
    ("design", "late"),
    [
        ("pmr-512", 1),
        ("pmr-512", -1),
        ("pmr-512", 5),
        ("epr4-512", -2),
        ("wimax-576", 1),
        ("wifi-648", -30),
    ],
)
def test_a_capture_that_is_off_names_the_skip_that_mends_it(design, late):
    values, known = simulated(design, 3)
    capture = np.roll(values.ravel(), -late)
    done = Decoded(design, capture)
    assert done.result.converged == 0
    skip = int(advice(done.warnings, "--skip"))
    assert skip == -late % values.shape[1]
    mended = Decoded(design, capture, skip=skip, holds=done.result.holds)
    assert mended.bits.tolist() == (known[1:] if late > 0 else known[:2]).tolist()
    assert mended.result.converged == 2


def test_the_guards_tell_of_a_shift_where_no_code_does():
    samples, _ = simulated("pmr-parity", 8)
    assert advice(Decoded("pmr-parity", np.roll(samples, 2)).warnings, "--skip") == "2"


def test_training_leaves_out_a_blank_sector_and_those_after_a_slip():
    samples, known = simulated("pmr-512", 6)
    np.save("known.npy", known)
    samples[2] = 0
    capture = 7 - 100 * np.delete(np.pad(samples.ravel(), (50, 1)), 50 + 4 * 4631)
    done = Decoded("pmr-512", capture, training="known.npy")
    assert done.converged == [True, True, False, True, False, False]
    assert "sectors 2, 4-5 of the training pattern" in done.warnings
    assert done.result.alignment.gain == pytest.approx(100, rel=0.02)
    skip = int(advice(done.warnings, "--skip"))
    mended = Decoded("pmr-512", capture, training="known.npy", skip=skip)
    assert mended.bits.tolist() == known[4:].tolist()


def test_a_note_says_when_nothing_tells_the_sign():
    # All checks of this code have even degree; some of the other's have not.
    np.save("c.npy", -simulated("wifi-648")[0])
    assert "cannot tell the sign" in readchan("decode", "wifi-648", "c.npy").err
    for design in ("wimax-576", "pmr-512", "epr4-512"):
        assert Decoded(design, simulated(design, 1)[0]).result.notes == []


@pytest.mark.parametrize(("design", "options"), [("epr4-512", {}), ("pmr-512", {"scale": 1})])
def test_inverted_samples_are_not_counted_though_they_converge(design, options):
    done = Decoded(design, -simulated(design, 2)[0], **options)
    assert done.result.converged == 0
    assert "add --invert" in done.warnings


@pytest.mark.parametrize(
    ("gain", "fault", "verb", "is_outside"),
    [
        (6, TOO_LARGE, "of the LLRs saturate", lambda llr: abs(llr) > 15.75),
        (0.02, TOO_SMALL, "of them round to 0", lambda llr: abs(llr) < 0.125),
        (1e-4, TOO_SMALL, "of them round to 0", lambda llr: abs(llr) < 0.125),
    ],
)
def test_llrs_out_of_range_name_the_scale_that_mends_them(gain, fault, verb, is_outside):
    llr, known = simulated("wimax-576", 20)
    done = Decoded("wimax-576", gain * llr)
    assert f"{is_outside(gain * llr).mean():.0%} {verb}" in done.warnings
    assert done.faults == [0 if good else fault for good in done.converged]
    assert done.result.converged < 10
    mended = Decoded("wimax-576", gain * llr, scale=float(advice(done.warnings, "--scale")))
    assert (mended.bits.tolist(), mended.warnings) == (known.tolist(), "")


def test_samples_that_saturate_the_adc_name_the_scale_that_mends_them():
    samples, _ = simulated("pmr-512", 2)
    done = Decoded("pmr-512", samples, scale=4)
    assert "saturate the ADC" in done.warnings
    assert float(advice(done.warnings, "--scale")) == pytest.approx(1, abs=0.05)


def test_clipped_llrs_draw_a_warning():
    words = np.clip(np.rint(100 * simulated("wifi-648", 20, 6)[0]), -127, 127).astype(np.int8)
    share = np.mean(abs(words) == 127)
    assert f"{share:.0%} of the LLRs lie at ±127" in Decoded("wifi-648", words, "golden").warnings


def test_clipped_samples_draw_a_warning_from_the_decoder_and_the_fit():
    samples, known = simulated("epr4-512", 2, 12)
    message = f"{np.mean(abs(samples) >= 2.5):.0%} of the samples lie at the highest or the lowest"
    assert message in Decoded("epr4-512", np.clip(samples, -2.5, 2.5)).warnings
    np.save("known.npy", known)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        fit_channel(load_design("epr4-512"), "c.npy", "known.npy")
    assert message in str(caught[0].message)


def padded(user):
    user[:, 100:], user[1] = 0, 0
    return user


@pytest.mark.parametrize(
    ("design", "sectors", "snrs"),
    [
        ("wifi-648", 200, (3, 5.5, 9, 100)),
        ("wimax-576", 200, (1, 3, 100)),
        ("pmr-512", 8, (7.8, 100)),
        ("epr4-512", 4, (5.3, 100)),
        ("pmr-parity", 8, (16,)),
    ],
)
def test_good_captures_draw_no_alarm(design, sectors, snrs):
    for snr_db in snrs:
        done = Decoded(design, simulated(design, sectors, snr_db)[0])
        assert (done.warnings, done.faults) == ("", [0] * sectors)


@pytest.mark.parametrize(
    ("design", "snr_db"), [("wifi-648", 8), ("wifi-648", 100), ("pmr-512", 10), ("epr4-512", 20)]
)
def test_data_that_is_mostly_zeros_is_not_blank(design, snr_db):
    values, known = simulated(design, 3, snr_db, padded)
    done = Decoded(design, values, scale=1)
    assert (done.warnings, done.result.converged, done.bits.tolist()) == ("", 3, known.tolist())


@pytest.mark.long
def test_the_rtl_is_screened_too():
    samples, _ = simulated("small.toml", 12, 10)
    samples[5] = 0
    assert Decoded("small.toml", samples, "rtl", snr_db=10).faults == [0] * 5 + [BLANK] + [0] * 6
