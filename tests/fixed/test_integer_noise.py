"""The integer channel's generator."""

from itertools import combinations, islice

import numpy as np
import pytest
from scipy import stats

from readchan.fixed import noise
from readchan.fixed.kernels import noise as kernels
from readchan.fixed.parameters.noise import (
    DATA_SEED,
    JITTER_SEED,
    LARGEST_NORMAL,
    NOISE_SEED,
    NORMAL,
)
from readchan.numerics.random import SectorStreams
from support.integer_channel import FarOut, state_that_gives

SECTORS, COUNT = 1024, 4096


def test_the_words_are_those_of_the_published_generator():
    assert list(islice(noise.random_words([1, 2, 3, 4]), 10)) == [
        *(11520, 0, 5927040, 70819200, 2031721883),
        *(1637235492, 1287239034, 3734860849, 3729100597, 4258142804),
    ]


def test_any_four_words_can_follow_one_another():
    """There are as many states as such words, so each four are equally likely."""
    for words in np.random.default_rng(0).integers(0, 2**32, (50, 4)).tolist():
        assert list(islice(noise.random_words(state_that_gives(words)), 4)) == words


@pytest.fixture(scope="module")
def chances():
    """The exact probability of each size, in words."""
    octave, place = np.divmod(np.arange(64 << 15), 1 << 15)
    # So many leading zeros have this chance. The last octave takes all that is left.
    weights = 2.0 ** -np.minimum(octave + 1, 63) / 2**15
    return np.bincount(noise.size_at(octave, place), weights)


def test_every_tail_is_true_out_to_nine_sigma(chances):
    beyond = np.cumsum(chances[::-1])[::-1][1:]
    edges = (np.arange(len(beyond)) + 0.5) * NORMAL.step
    errors = np.abs(beyond / (2 * stats.norm.sf(edges)) - 1)
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    # A line strays up to 4e-4σ from the curve, and at x that changes a tail by x times as much.
    assert errors[edges <= 9].max() < 3e-3
    assert 9.1 < len(chances) * NORMAL.step < LARGEST_NORMAL * NORMAL.step


def test_the_moments_are_a_normal_numbers(chances):
    sizes = np.arange(len(chances)) * NORMAL.step
    assert [chances @ sizes**power for power in (2, 4, 6)] == pytest.approx([1, 3, 15], rel=1e-4)


@pytest.mark.parametrize("view", [noise, kernels])
def test_each_leading_zero_halves_the_tail(view):
    first = view.normal_words(FarOut(0, 0, range(65)), NOISE_SEED, 1)[:, 0] * NORMAL.step
    octaves, found = np.minimum(np.arange(65), 63), -np.log2(2 * stats.norm.sf(np.abs(first)))
    assert ((found > octaves - 0.01) & (found < octaves + 1.01)).all()
    assert 20 < (first < 0).sum() < 45


@pytest.mark.parametrize("kind", [SectorStreams, FarOut])
def test_the_kernels_equal_the_plain_versions(kind):
    for sectors, count in ((range(65), 100), ([64], 1), ([17, 3, 40], 33)):
        streams = kind(5, 8.5, sectors)
        for name in ("normal_words", "random_bits"):
            plain, fast = (
                getattr(view, name)(streams, JITTER_SEED, count) for view in (noise, kernels)
            )
            np.testing.assert_array_equal(fast, plain, strict=True)


def test_a_sectors_numbers_do_not_depend_on_the_others():
    many, one = SectorStreams(1, 8.5, [2**40, 7, 9]), SectorStreams(1, 8.5, [7])
    longer, shorter = (kernels.normal_words(s, NOISE_SEED, n) for s, n in ((many, 900), (one, 50)))
    np.testing.assert_array_equal(longer[1, :50], shorter[0])


def drawn(stream, seed=1, snr_db=8.3):
    streams = SectorStreams(seed, snr_db, range(SECTORS))
    if stream == DATA_SEED:
        return 1.0 - 2 * kernels.random_bits(streams, stream, COUNT)
    return kernels.normal_words(streams, stream, COUNT) * NORMAL.step


def test_the_drawn_numbers_fill_the_exact_distribution(chances):
    words = np.rint(np.concatenate([drawn(JITTER_SEED), drawn(NOISE_SEED)]) / NORMAL.step)
    starts = np.arange(0, int(4.5 / NORMAL.step), 32)
    counts = np.add.reduceat(np.bincount(np.abs(words.ravel()).astype(int)), starts)
    assert stats.chisquare(counts, np.add.reduceat(chances, starts) * words.size).pvalue > 1e-3


def assert_uncorrelated(first, second):
    """At every lag within a sector and between sectors at once, but for a signal with itself."""
    spectra = [np.fft.rfft2((x - x.mean()) / x.std()) for x in (first, second)]
    scores = np.fft.irfft2(spectra[0] * spectra[1].conj()).ravel() / np.sqrt(first.size)
    scores = scores[first is second :]
    # Of four million standard normal scores, one passes 6.3 with a chance of 1e-3.
    assert np.abs(scores).max() < 6.3
    assert scores.std() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("power", [1, 2])
def test_no_noise_is_correlated_with_itself_another_or_the_data(power):
    noises = [drawn(stream) ** power for stream in (JITTER_SEED, NOISE_SEED)]
    every = [*noises, drawn(DATA_SEED)]
    for pair in [*zip(every, every, strict=True), *combinations(every, 2)]:
        assert_uncorrelated(*pair)


def test_neighbouring_seeds_and_snrs_are_not_correlated():
    for other in (drawn(NOISE_SEED, seed=2), drawn(NOISE_SEED, snr_db=8.300001)):
        assert_uncorrelated(drawn(NOISE_SEED), other)


def test_the_first_numbers_of_neighbouring_sectors_are_independent():
    first = kernels.normal_words(SectorStreams(0, 0, range(1 << 16)), NOISE_SEED, 1)[:, 0]
    cells = np.floor(16 * stats.norm.cdf(first * NORMAL.step)).astype(int)
    assert stats.chisquare(np.bincount(16 * cells[0::2] + cells[1::2])).pvalue > 1e-3
