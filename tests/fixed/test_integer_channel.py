"""The integer channel, alone and within a design."""

from dataclasses import replace

import numpy as np
import pytest

from readchan import fixed
from readchan.fixed import Format, Taps, kernels
from readchan.numerics.errors import InputError
from readchan.numerics.random import SectorStreams
from readchan.study import (
    build_system,
    export_capture,
    load_design,
    probe_signals,
    simulate,
)
from readchan.study.floors.noise import NoiseSpace
from support.integer_channel import FarOut, random_channel

INTEGER = "channel.arithmetic=integer"


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_equals_the_plain_version(seed):
    rng = np.random.default_rng(seed)
    p, streams = random_channel(rng), (FarOut, SectorStreams)[seed % 2](seed, 3, range(52, 65))
    bits = rng.integers(0, 2, (len(streams), p.bits))
    plain = fixed.read_channel(p, bits, streams)
    np.testing.assert_array_equal(kernels.read_channel(p, bits, streams), plain, strict=True)


@pytest.mark.parametrize("bits", [127, 128, 129, 255, 400])
@pytest.mark.parametrize("first", [-30, 0, 30])
def test_long_filters_reach_across_the_kernels_blocks(bits, first):
    rng, streams = np.random.default_rng(bits), SectorStreams(bits, 3, range(19))
    signal, jitter, noise = (tuple(rng.integers(-500, 500, n).tolist()) for n in (60, 41, 33))
    p = replace(
        random_channel(rng),
        signal=Taps(signal, first),
        jitter=Taps(jitter, -first - 20),
        noise=Taps(noise, -32),
        shift=17,
        adc=Format(12, 2),
        bits=bits,
        samples=bits + 40,
    )
    written = rng.integers(0, 2, (len(streams), bits))
    plain = fixed.read_channel(p, written, streams)
    assert len(np.unique(plain)) > 100
    np.testing.assert_array_equal(kernels.read_channel(p, written, streams), plain, strict=True)


@pytest.mark.parametrize(
    ("name", "snr_db", "keys"),
    [
        ("pmr-512", 8.3, []),
        ("pmr-512", -5, ["channel.transition=erf", "channel.user_density=2"]),
        ("pmr-512", 14, ["channel.front_end=matched", "channel.precoder=1+D"]),
        ("pmr-512", 8.3, ["channel.front_end=direct", "channel.jitter_fraction=0"]),
        ("epr4-512", 6, ["channel.precoder=1+D^2"]),
        ("awgn-512", 4, []),
        ("awgn-512", -20, []),
    ],
)
def test_its_words_are_the_golden_channels_samples_for_the_same_numbers(name, snr_db, keys):
    design, streams = load_design(name, [INTEGER, *keys]), SectorStreams(1, snr_db, range(8))
    golden, ours = (build_system(design, model=m, snr_db=snr_db) for m in ("golden", "fixed"))
    bits = ours.write(streams).channel
    np.testing.assert_array_equal(golden.write(streams).channel, bits)
    words = ours.hardware.digitize(ours.read(bits, streams))
    np.testing.assert_array_equal(
        words, fixed.read_channel(ours.hardware.front.channel, bits, streams)
    )
    # The jitter's dropped taps add about 0.5% of its deviation, which is 5 to 20 words.
    differences = words - ours.hardware.digitize(golden.read(bits, streams)).astype(int)
    assert np.abs(differences).max() <= 1
    assert np.abs(differences).mean() < 0.06
    assert abs(differences.mean()) < 0.004


def test_the_raw_error_rate_is_that_of_the_floating_point_channel():
    ours, floating = (
        simulate(load_design("pmr-512", keys), 8.3, min_errors=0, max_frames=4096, workers=1)[0]
        for keys in ([INTEGER], [])
    )
    # 0.02 dB would be 1.4%, and each rate has a deviation of 0.25%.
    assert ours.raw_ber.value == pytest.approx(floating.raw_ber.value, rel=0.011)
    assert ours.raw_bit_errors != floating.raw_bit_errors


def snr_by_a_line(points, rate):
    """Where a line through the logarithms of the rates meets a rate, and that SNR's variance."""
    snrs, logs = zip(*((p.snr_db, np.log(p.fer.value / rate)) for p in points), strict=True)
    weights = np.sqrt([point.frame_errors for point in points])
    (slope, at_zero), covariance = np.polyfit(snrs, logs, 1, w=weights, cov="unscaled")
    row = np.array([-at_zero / slope, 1])
    return row[0], row @ covariance @ row / slope**2


@pytest.mark.long
@pytest.mark.parametrize(
    ("rate", "errors"), [(1e-3, {8.25: 1000, 8.3: 1000}), (1e-5, {8.45: 200, 8.52: 200, 8.56: 150})]
)
def test_the_curve_is_within_a_fiftieth_of_a_decibel(rate, errors):
    def needed(keys):
        design = load_design("pmr-512", keys)
        runs = (simulate(design, snr, min_errors=count, seed=1) for snr, count in errors.items())
        return snr_by_a_line([point for [point] in runs], rate)

    (ours, first), (floating, second) = needed([INTEGER]), needed([])
    assert abs(ours - floating) + 1.96 * np.sqrt(first + second) < 0.02


@pytest.mark.parametrize("name", ["sectors.npy", "sectors.int8"])
def test_a_capture_holds_the_words_that_were_counted(tmp_path, name):
    system, streams = (
        build_system(design := load_design("pmr-512", [INTEGER])),
        SectorStreams(0, 8.3, range(3)),
    )
    export_capture(design, path := tmp_path / name, frames=3)
    words = system.hardware.digitize(np.load(path)) if "npy" in name else np.fromfile(path, np.int8)
    due = fixed.read_channel(system.hardware.front.channel, system.write(streams).channel, streams)
    np.testing.assert_array_equal(words.ravel(), due.ravel())


def test_the_adcs_probe_sees_its_rounding():
    adc = probe_signals(load_design("pmr-512", [INTEGER]), frames=4)[0]
    assert adc.error_rms == pytest.approx(2**-5 / np.sqrt(12), rel=0.1)


def test_float_is_the_default_by_another_name():
    assert load_design("pmr-512", ["channel.arithmetic=float"]) == load_design("pmr-512")


def test_a_study_that_chooses_the_noise_gets_it(small):
    ours, floating = (
        NoiseSpace(build_system(load_design(small, keys))) for keys in ([INTEGER], [])
    )
    sectors = floating.draw(0, np.arange(4))
    np.testing.assert_array_equal(*(s.read_back(0, sectors).samples for s in (ours, floating)))


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        (["channel.jitter_model=exact"], "first-order jitter"),
        (["channel.nlts=0.1"], "write shifts"),
        (["channel.readers=2"], "one ideal reader"),
        (["defects.kind=media"], "without defects"),
        (["timing.kind=mueller-muller", 'fixed.float_stages=["timing"]'], "own clock"),
        (["channel.kind=lorentzian"], "arithmetic"),
    ],
)
def test_what_it_lacks_is_refused(keys, told):
    with pytest.raises(InputError, match=told):
        build_system(load_design("pmr-512", [*keys, INTEGER]))


def test_bad_parameters_are_refused():
    p = random_channel(np.random.default_rng(0))
    for change, told in (
        ({"signal": fixed.Taps((1 << 17,))}, "a tap of the signal"),
        ({"signal": fixed.Taps(())}, "signal filter's length"),
        ({"jitter": fixed.Taps((2**17 - 1,))}, "more than 32 bits"),
        ({"noise": fixed.Taps((1, 1))}, "last tap"),
        ({"shift": 0}, "shift"),
    ):
        with pytest.raises(InputError, match=told):
            replace(p, **change)
    with pytest.raises(InputError, match="2 sectors of 3 bits"):
        kernels.read_channel(p, np.zeros((2, 3), int), SectorStreams(0, 0, [0]))
