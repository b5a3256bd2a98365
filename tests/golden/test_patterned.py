"""Bit-patterned media: responses, noise, equalizers and detectors."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq

from readchan.golden.channels.islands import GaussianIsland, ReciprocityIsland
from readchan.golden.channels.patterned import patterned
from readchan.golden.detectors.tracks import patterned as multi_track
from readchan.golden.equalizers.multi_track import SHAPES, MultiTrackEqualizer, multi_track_gpr
from readchan.numerics.random import SectorStreams
from support.brute_force import noiseless_samples

MEDIUM = {"island_period_nm": 13.0, "track_pitch_nm": 18.82}
STRAYING = {"position_noise_nm": (1.0, 1.5), "size_noise": 0.05}
BITS = 4
WORDS = np.array(list(product((0, 1), repeat=BITS)))


def equalizer_of(target, side_target, mse):
    none = np.zeros(0)
    return MultiTrackEqualizer(none, np.array(target), mse, none, np.array(side_target), mse)


JOINT, PLAIN = equalizer_of((1, 0.6, 0.1), (0.3, 0.2), 0.4), equalizer_of((1, 0.5, 0.2), (), 0.5)


def read(channel, sectors, bits, heads, **shape):
    streams = SectorStreams(0, 0, range(sectors))
    tracks = channel.write(streams.bits(0, bits), streams, max(heads) + channel.side_tracks)
    return tracks, channel.read(tracks, streams, heads, **shape).astype(float)


@pytest.mark.parametrize(("pitch", "printed"), [(18.82, 0.2), (24.7, 0.0625), (18, 0.2294)])
def test_side_track_amplitudes_are_the_published_ones(pitch, printed):
    assert GaussianIsland()(np.zeros(1), pitch)[0] == pytest.approx(printed, abs=1e-4)


def test_the_reciprocity_integral_equals_its_fourier_form():
    """There the potential falls as e^(-k·y), and the head and the island are products of sincs."""
    k = (np.arange(1500) + 0.5) * 1e-3
    size = np.hypot(k[:, None], k)

    def box(width):
        return width * np.sinc(k * width / (2 * np.pi))

    def flux(along, across, side):
        by_x, by_z = box(10) * box(6) * box(side), box(15) * box(side)
        depth = np.exp(-10 * size) - np.exp(-30 * size)
        return by_x * np.cos(k * along) @ depth @ (by_z * np.cos(k * across))

    for along, across, scale in [(9, 0, 1), (0, 18, 1), (26, 18, 1), (60, 0, 1), (5, 5, 1.2)]:
        ours = ReciprocityIsland()(np.array([along]), across, scale)[0]
        assert ours == pytest.approx(flux(along, across, 11 * scale) / flux(0, 0, 11), abs=5e-4)


def test_the_two_responses_grow_alike_with_the_island():
    exact, centre = ReciprocityIsland(), np.zeros(1)
    along = 2 * brentq(lambda x: exact(centre + x, 0)[0] - 0.5, 0, 30)
    across = 2 * brentq(lambda z: exact(centre, z)[0] - 0.5, 0, 30)
    fitted = GaussianIsland(pw50_along_nm=along, pw50_across_nm=across)
    assert fitted(centre, 0, 1.1)[0] == pytest.approx(exact(centre, 0, 1.1)[0], abs=0.01)


def test_signal_and_noise_follow_the_pulses_autocorrelation():
    deviation = 1.5 / np.sqrt(8 * np.log(2))
    lags = np.arange(-8, 9)
    pulse = deviation * np.sqrt(np.pi) * np.exp(-(lags**2) / (4 * deviation**2))
    shape = {"samples": 4096, "lead": 0}
    tracks, clean = read(
        patterned(GaussianIsland(), snr_db=200, **MEDIUM), 8, 4096, [0, 1], **shape
    )
    levels = {at: 1.0 - 2.0 * np.pad(bits[0], 8) for at, bits in tracks.items()}
    expected = np.convolve(levels[1] + 0.2 * (levels[0] + levels[2]), pulse, "valid")
    np.testing.assert_allclose(clean[0, 1], expected, atol=1e-3)

    noise = read(patterned(GaussianIsland(), snr_db=10, **MEDIUM), 8, 4096, [0, 1], **shape)[1]
    noise -= clean
    measured = [np.mean(noise[..., lag:] * noise[..., : 4096 - lag]) for lag in range(4)]
    np.testing.assert_allclose(measured, pulse[8:12] / 10, atol=0.003)
    assert abs(np.mean(noise[:, 0] * noise[:, 1])) < 0.003


@pytest.mark.parametrize("deviations", [(0.2, 0, 0), (0, 0.2, 0), (0, 0, 0.01)])
def test_media_noise_is_that_of_islands_that_really_stray(deviations):
    """The covariance of two heads' samples, by quadrature over each island's stray."""
    island, time = GaussianIsland(), np.arange(-160, 161) / 16
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    expected = np.zeros((2, 2))
    for track, place in product((-1, 0, 1, 2), range(-6, 7)):
        seen = np.zeros((2, 3))
        for head, node in product((0, 1), range(3)):
            x, z, size = np.multiply(deviations, nodes[node])
            moved = island((time - place) * 13 - x, (head - track) * 18.82 - z, 1 + size)
            seen[head, node] = moved @ island(time * 13, 0) / 16 * (abs(head - track) <= 1)
        expected += np.cov(seen, aweights=weights, bias=True)
    straying = {"position_noise_nm": deviations[:2], "size_noise": deviations[2]}
    clean, noisy = (
        read(patterned(island, snr_db=200, **MEDIUM, **keys), 16, 4096, [0, 1], samples=4096)[1]
        for keys in ({}, straying)
    )
    measured = np.cov((noisy - clean).transpose(1, 0, 2).reshape(2, -1))
    np.testing.assert_allclose(measured, expected, atol=0.03 * expected.max())


def test_islands_are_miswritten_at_the_given_rate():
    right, wrong = (
        read(
            patterned(GaussianIsland(), snr_db=9, write_error_rate=rate, **MEDIUM),
            8,
            4096,
            [0],
            samples=1,
        )[0]
        for rate in (0, 0.1)
    )
    rates = [np.mean(right[track] != wrong[track]) for track in (-1, 0, 1)]
    np.testing.assert_allclose(rates, 0.1, atol=0.006)


@pytest.mark.parametrize("kind", SHAPES)
def test_each_equalizer_is_the_least_squares_fit_to_a_recording(kind):
    """The fit has free taps on each head and a free target on each track."""
    channel = patterned(GaussianIsland(), snr_db=12, **MEDIUM, **STRAYING)
    ours, bits = multi_track_gpr(channel, kind, taps=7), 1 << 16
    tracks, samples = read(channel, 1, bits, [-1, 0, 1], samples=bits + 8, lead=3)
    levels = {at: 1.0 - 2.0 * np.pad(tracks[at][0], 2) for at in (-1, 0, 1)}

    def delays(values, count, first):
        return [values[first - delay :][: bits + 2] for delay in range(count)]

    heads = (1, 0, 2) if kind.startswith("2d") else (1,)
    sides = (-1, 1) if kind in ("joint-track", "2d-2d") else ()
    columns = [column for head in heads for column in delays(samples[0, head], 7, 6)]
    wanted, *earlier = delays(levels[0], 3, 2)
    columns += [-a for a in earlier + [a for at in sides for a in delays(levels[at], 2, 2)]]
    fit, squares = np.linalg.lstsq(np.transpose(columns), wanted)[:2]
    expected = [ours.taps, *[ours.side_taps] * 2, ours.target[1:], *[ours.side_target] * 2]
    np.testing.assert_allclose(np.concatenate(expected), fit, atol=0.02)
    assert ours.mse == pytest.approx(squares[0] / bits, rel=0.02)
    error = ours.equalize(samples, 1) - noiseless_samples(ours.target, tracks[0])
    assert ours.effective_mse == pytest.approx(np.mean(error**2), rel=0.02)


def listed(equalizer, samples, own=None, left=None, right=None):
    """The centre track's posteriors, from all words on it and on each neighbour."""
    a, b, c = np.array(list(product(range(len(WORDS)), repeat=3))).T
    side = noiseless_samples(np.pad(equalizer.side_target, (0, 3))[:3], WORDS)
    levels = noiseless_samples(equalizer.target, WORDS)[a] + side[b] + side[c]
    weights = np.exp(-((samples - levels) ** 2).sum(axis=1) / (2 * equalizer.mse))
    for words, priors in ((a, own), (b, left), (c, right)):
        if priors is not None:
            weights *= priors[np.arange(BITS), WORDS[words]].prod(axis=1)
    return np.array([np.bincount(bit, weights) for bit in WORDS[a].T]) / weights.sum()


@pytest.mark.parametrize("equalizer", [PLAIN, JOINT, equalizer_of((1, 0.6, 0.1), (0.3,), 0.4)])
@pytest.mark.parametrize(("has_own", "has_sides"), list(product((False, True), repeat=2)))
def test_the_joint_bcjr_is_map_over_three_binary_tracks(equalizer, has_own, has_sides):
    rng = np.random.default_rng(0)
    samples, (own, *sides) = rng.normal(0, 1.5, (1, BITS + 2)), rng.dirichlet((1, 1), (3, BITS))
    known = multi_track.side_sum(*sides)[None] if has_sides else None
    ours = multi_track.detect_track(equalizer, samples, own[None] if has_own else None, known)
    expected = listed(equalizer, samples, own if has_own else None, *sides[: 2 * has_sides])
    np.testing.assert_allclose(ours[0], expected, rtol=1e-6)


def test_the_bound_is_map_given_the_side_tracks():
    rng = np.random.default_rng(1)
    samples, sides = rng.normal(0, 1.5, (1, BITS + 2)), rng.integers(0, 2, (2, BITS))
    left = multi_track.without_sides(JOINT, samples, 2.0 - 2.0 * sides.sum(axis=0)[None])
    expected = listed(JOINT, samples, None, *np.eye(2)[sides])
    np.testing.assert_allclose(multi_track.detect_track(*left)[0], expected, rtol=1e-6)


@pytest.mark.parametrize("first", [JOINT, PLAIN])
@pytest.mark.parametrize("rounds", [1, 2])
def test_multi_track_detection_is_map_stage_by_stage(first, rounds):
    rows = np.random.default_rng(2).normal(0, 1.5, (5, 1, BITS + 2))

    def equalized(equalizer, track):
        return rows[track] * equalizer.mse * 2

    alone = {track: listed(first, equalized(first, track)) for track in range(-2, 3)}
    aided = {
        track: listed(JOINT, equalized(JOINT, track), None, alone[track - 1], alone[track + 1])
        for track in (-1, 1)
    }
    sides = aided if rounds == 2 else alone
    known = multi_track.estimate_sides(first, JOINT, equalized, rounds=rounds)
    ours = multi_track.detect_track(JOINT, rows[0], None, known)[0]
    np.testing.assert_allclose(ours, listed(JOINT, rows[0], None, sides[-1], sides[1]), rtol=1e-6)
