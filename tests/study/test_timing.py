import numpy as np
import pytest
from scipy import signal

from readchan.golden import InputError, SovaParameters
from readchan.golden.channels import perpendicular
from readchan.golden.channels.interpolation import low_pass
from readchan.golden.channels.oversampled import OversampledChannel
from readchan.golden.channels.perpendicular import Noises
from readchan.golden.detectors import viterbi
from readchan.numerics.random import SectorStreams
from readchan.study import Runner, build_system, load_design, required_snr

TIMING = {"timing.kind": "mueller-muller", "timing.clock_offset_ppm": 200}


def read(changes=(), snr_db=9.0, sectors=8):
    design = load_design("pmr-512").with_overrides(TIMING | dict(changes))
    system = build_system(design, model="golden", snr_db=snr_db)
    streams = SectorStreams(0, snr_db, range(sectors))
    written = system.write(streams)
    return system, streams, written, system.read(written.channel, streams)


@pytest.mark.parametrize("exact", [False, True])
def test_the_waveform_is_the_sum_of_its_transitions(exact):
    rng, density = np.random.default_rng(0), 1.4
    bits, shifts = rng.integers(0, 2, (1, 60), np.uint8), rng.normal(size=(1, 61))
    channel = OversampledChannel(
        channel_density=density, noises=Noises(0, 0.01), exact_jitter=exact
    )
    samples = channel.signal(bits, shifts, starts=np.array([3.3]), period=0.27, samples=300)
    sizes = np.diff(1.0 - 2.0 * np.pad(bits[0], 1))
    times = (np.arange(300)[:, None] * 0.27 - 3.3 - np.arange(61)) / density
    steps = np.tanh(np.log(3) * (times + exact * 0.1 * shifts))
    steps += (not exact) * 0.1 * shifts * np.log(3) / np.cosh(np.log(3) * times) ** 2
    np.testing.assert_allclose(samples[0], 1 + (steps + 1) @ sizes / 2, atol=1e-4)


def test_the_noise_in_the_band_is_that_of_the_plain_channel():
    changes = {"channel.jitter_fraction": 0, "timing.gain_spread_db": 0}
    system, streams, written, _ = read(changes)
    noise = system.read(0 * written.channel, streams)[:, 700:] - 1
    plain = perpendicular(
        channel_density=1.2238 / system.setup.rate,
        snr_db=9,
        jitter_fraction=0,
        front_end="direct",
    )
    # White over four times the band. 145,000 samples give a variance to 0.4%.
    assert noise.var() / 4 == pytest.approx(plain.noise.energy, rel=0.015)
    filtered = signal.lfilter(low_pass(np.arange(-24, 25) / 4) / 4, 1, noise)
    assert filtered.var() == pytest.approx(system.medium.channel.noise.energy, rel=0.03)


@pytest.mark.parametrize(("oversampling", "ppm"), [(4, 200), (2.5, -500)])
def test_the_loops_follow_the_clock_at_any_gain_polarity_and_offset(oversampling, ppm):
    changes = {"timing.oversampling": oversampling, "timing.clock_offset_ppm": ppm}
    system, streams, written, samples = read(changes)
    samples = 700 - 300 * samples
    times = system.timing.recover(samples).times
    # The preamble, sync mark and pad take 138 bits, and the equalizer begins 10 before the data.
    bits = (
        system.medium.clocks(streams, system.span)[0][:, None] + 128.5 + np.arange(times.shape[1])
    )
    error = times / (oversampling * (1 + ppm * 1e-6)) - bits
    assert np.abs(error).max() < 0.25
    assert np.sqrt(np.mean(error[:, 2500:] ** 2)) < 0.04
    assert np.array_equal(system.extract(system.receive(samples).bits), written.user)


def test_without_the_timing_loop_the_sectors_are_lost():
    system, _, _, samples = read({"timing.phase_gain": 0, "timing.frequency_gain": 0})
    assert not system.receive(samples).converged.any()


def test_the_tentative_decisions_are_the_shared_viterbi_detectors():
    system, _, _, samples = read(snr_db=7, sectors=2)
    recovered, (_, target, mse) = system.timing.recover(samples), system.timing.loops.equalizer
    detector = SovaParameters(target=target, noise_variance=mse, decision_depth=6)
    expected = viterbi(detector, recovered.equalized)
    np.testing.assert_array_equal(recovered.bits[:, :-8], expected[:, :-8])


def test_the_lms_adapts_to_another_density():
    _, _, written, samples = read({"channel.user_density": 1.0}, snr_db=16)
    errors = []
    for step in (0, 0.05):
        system = read({"timing.lms_step": step}, snr_db=16)[0]
        ideal = signal.lfilter(system.timing.loops.equalizer.target, 1, 1.0 - 2.0 * written.channel)
        errors.append(
            np.mean((system.timing.recover(samples).equalized[:, :-3] - ideal)[:, 2000:] ** 2)
        )
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("samples", ["flat", "noise", "spike"])
def test_a_record_without_a_sector_fails_to_decode_and_no_more(samples):
    system = read(sectors=1)[0]
    values = np.random.default_rng(0).normal(size=(2, system.samples_per_sector))
    values *= samples != "flat"
    values[:, 5000] = 1e30 * (samples == "spike")
    recovered = system.timing.recover(values)
    assert np.isfinite(recovered.equalized).all()


@pytest.mark.parametrize(
    ("changes", "model", "message"),
    [
        ({}, "fixed", "--model golden"),
        ({"channel.kind": "smr"}, "golden", "single track"),
        ({"timing.sync_mark": "0x1f"}, "golden", "sync_mark"),
        ({"timing.preamble_periods": 1}, "golden", "64 bits"),
    ],
)
def test_what_the_front_end_cannot_do_is_refused(changes, model, message):
    with pytest.raises(InputError, match=message):
        build_system(load_design("pmr-512").with_overrides(TIMING | changes), model=model)


@pytest.mark.long
def test_recovered_timing_costs_less_than_three_tenths_of_a_decibel():
    ideal = load_design("pmr-512")
    with Runner() as runner:
        needed = required_snr(runner, ideal, 1e-2, model="golden")
        recovered = required_snr(runner, ideal.with_overrides(TIMING), 1e-2, model="golden")
    assert (recovered.snr_db - needed.snr_db).high < 0.3
