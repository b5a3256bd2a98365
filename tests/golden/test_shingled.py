"""The shingled channel against its formula, and each stage of detection against all words."""

from itertools import product

import numpy as np
import pytest

from readchan.golden.channels.shingled import shingled
from readchan.golden.detectors.tracks.shingled import (
    ShingledParameters,
    across_tracks,
    along_tracks,
)
from readchan.golden.trellises import ParityConstraint
from readchan.numerics.random import SectorStreams
from support.brute_force import noiseless_samples

TARGET, ITI, VARIANCES = (0.4, 1.0, 0.9, 0.3), (1.0, 0.6), (0.5, 0.7, 0.9)


def words_of(length):
    return np.array(list(product((0, 1), repeat=length)))


def marginals(symbols, weights, count):
    return np.array([np.bincount(column, weights, count) for column in symbols.T]) / weights.sum()


@pytest.mark.parametrize(("bits", "parity"), [(5, None), (8, ParityConstraint(length=4))])
@pytest.mark.parametrize("tracks", [1, 3])
def test_along_the_tracks_each_read_is_map(bits, parity, tracks):
    samples = np.random.default_rng(bits).normal(0, 1.5, (2, tracks + 1, bits + 3))
    parameters = ShingledParameters(
        target=TARGET, iti=ITI, noise_variances=VARIANCES, parity=parity
    )
    ours, words = along_tracks(parameters, samples), words_of(bits)
    if parity:
        words = words[(words.reshape(-1, 2, 4).sum(axis=2) % 2 == 1).all(axis=1)]
    alone = noiseless_samples(TARGET, words)
    a, b = np.divmod(np.arange(len(words) ** 2), len(words))
    middle = words[a] + 2 * words[b], ITI[0] * alone[a] + ITI[1] * alone[b], VARIANCES[1]
    first, last = (3 * words, ITI[1] * alone, VARIANCES[0]), (3 * words, 1.6 * alone, VARIANCES[2])
    for read, (pairs, levels, variance) in enumerate([first, *[middle] * (tracks - 1), last]):
        weights = np.exp(-((samples[1, read] - levels) ** 2).sum(axis=1) / (2 * variance))
        np.testing.assert_allclose(ours[1, read], marginals(pairs, weights, 4), 1e-6, 1e-30)


def test_across_the_tracks_each_column_is_map():
    pairs, words = np.random.default_rng(0).dirichlet(np.ones(4), (2, 9, 3)), words_of(8)
    seen = np.column_stack([3 * words[:, 0], words[:, :-1] + 2 * words[:, 1:], 3 * words[:, -1]])
    ours = across_tracks(pairs)
    for sector, column in product(range(2), range(3)):
        weights = pairs[sector, np.arange(9), column, seen].prod(axis=1)
        np.testing.assert_allclose(ours[sector, :, column], marginals(words, weights, 2), 1e-9)


def test_a_read_is_two_tracks_of_transitions_with_a_guard_band_and_a_wide_last_track():
    bits = np.random.default_rng(0).integers(0, 2, (1, 3, 40), np.uint8)
    channel = shingled(channel_density=1.5, snr_db=200, iti=ITI)
    steps = np.diff(1.0 - 2.0 * np.pad(bits[0], ((0, 0), (1, 1))))
    since = np.arange(-4, 46)[:, None] + 0.5 - np.arange(41)
    track = 1 + steps @ np.tanh(np.log(3) * since / 1.5).T / 2
    medium = np.vstack([np.ones(50), track, track[-1]])
    ours = channel.read(bits, SectorStreams(0, 0, [0]), samples=50, lead=4)[0]
    np.testing.assert_allclose(ours, ITI[0] * medium[:-1] + ITI[1] * medium[1:], atol=2e-3)


@pytest.mark.parametrize("jitter_model", ["first-order", "exact"])
def test_the_noise_has_its_power_and_neighbouring_reads_share_a_tracks_jitter(jitter_model):
    streams = SectorStreams(0, 30, range(8))
    bits = streams.bits(0, 4 * 4096).reshape(8, 4, 4096)
    clean, noisy = (
        shingled(channel_density=1.0, snr_db=snr_db, iti=ITI, jitter_model=jitter_model).read(
            bits, streams, samples=4096
        )
        for snr_db in (200, 30)
    )
    noise = (noisy - clean).transpose(1, 0, 2).reshape(5, -1)
    # 32768 correlated samples give each entry to about 0.015.
    covariance, jitter = np.cov(noise) * 1000, 0.8 / 1.36
    powers = [0.2 + 0.36 * jitter, 1, 1, 1, 0.2 + 2.56 * jitter]
    np.testing.assert_allclose(np.diag(covariance), powers, rtol=0.05)
    np.testing.assert_allclose(np.diag(covariance, 1)[:3], 0.6 * jitter, atol=0.04)
    np.testing.assert_allclose(np.diag(covariance, 2), 0, atol=0.04)
