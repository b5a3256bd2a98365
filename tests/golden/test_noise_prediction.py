from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from readchan.golden import BcjrParameters
from readchan.golden.detectors import bcjr
from readchan.golden.equalizers import Equalizer
from readchan.golden.equalizers.prediction import train_predictor
from readchan.golden.parameters import NoisePredictor
from support.brute_force import noiseless_samples, precoded
from support.receivers import pdnp

TARGET = np.array([1.0, 0.6])
BITS = np.random.default_rng(0).integers(0, 2, (20, 4000))
CLEAN = noiseless_samples(TARGET, BITS)
WHITE = np.random.default_rng(1).normal(0, 0.4, CLEAN.shape)


def trained(noise, **options):
    return train_predictor(BITS, CLEAN + noise, Equalizer(np.ones(1), TARGET, 0.16), **options)


@pytest.mark.parametrize(("look_ahead", "precoder"), [(0, 1), (1, 1), (2, 0b101)])
def test_the_llrs_are_those_of_a_sum_over_every_word(look_ahead, precoder):
    rng, bits, memory = np.random.default_rng(2), 6, 3
    predictor = NoisePredictor(
        target=TARGET,
        look_ahead=look_ahead,
        weights=np.column_stack([np.ones(16), rng.normal(0, 0.3, (16, 2))]),
        levels=rng.normal(size=16),
        variances=rng.uniform(0.2, 1, 16),
    )
    samples, priors = rng.normal(size=bits + 1), rng.normal(size=bits)
    words = np.arange(1 << bits)[:, None] >> np.arange(bits) & 1
    written, likelihood = precoded(words, precoder), -(words @ priors)
    for step in range(bits + memory):
        ages = [age for age in range(memory + 1) if 0 <= step - age < bits]
        branch = sum(written[:, step - age] << age for age in ages)
        times = step - look_ahead - np.arange(3)
        seen = [samples[time] if 0 <= time <= bits else 1.6 for time in times]
        likelihood += stats.norm.logpdf(
            predictor.weights[branch] @ seen,
            predictor.levels[branch],
            np.sqrt(predictor.variances[branch]),
        )
    zero, one = (np.exp(likelihood) @ (words == bit) for bit in (0, 1))
    llr = pdnp(predictor, [samples], [priors], precoder=precoder, max_star="exact")
    np.testing.assert_allclose(llr[0], np.log(zero / one) - priors, atol=1e-9)


@pytest.mark.parametrize("max_star", ["max", "exact"])
def test_on_white_noise_it_is_the_plain_bcjr(max_star):
    predictor = trained(WHITE, memory=4, taps=2, look_ahead=1)
    plain = BcjrParameters(target=TARGET, noise_variance=0.16, max_star=max_star)
    samples = (CLEAN + WHITE)[:2]
    np.testing.assert_allclose(
        pdnp(predictor, samples, max_star=max_star), bcjr(plain, samples), atol=1e-8
    )


@pytest.mark.parametrize("pattern_bits", [0, None])
def test_coloured_noise_gives_npml_with_its_own_recursion(pattern_bits):
    noise = signal.lfilter([1], [1, -0.7, 0.2], WHITE)
    predictor = trained(noise, memory=3, taps=2, pattern_bits=pattern_bits)
    # 80,000 samples give each number to about 0.004.
    np.testing.assert_allclose(predictor.weights, np.tile([1, -0.7, 0.2], (16, 1)), atol=0.015)
    np.testing.assert_allclose(predictor.variances, 0.16, rtol=0.02)
    whitened = np.convolve(TARGET, [1, -0.7, 0.2])
    levels = (1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1)) @ whitened
    np.testing.assert_allclose(predictor.levels, levels, atol=0.04)


def test_noise_at_transitions_gets_its_own_variance_and_fewer_errors():
    changes = np.diff(np.pad(BITS, ((0, 0), (1, 1)))) != 0
    noise = WHITE * np.where(changes, 2, 0.5)
    predictor = trained(noise, memory=1, taps=1)
    np.testing.assert_allclose(predictor.variances, [0.04, 0.64, 0.64, 0.04], rtol=0.04)
    blind = replace(predictor, variances=np.full(4, 0.34))
    errors = [((pdnp(each, CLEAN + noise) < 0) != BITS).sum() for each in (predictor, blind)]
    assert errors[0] < errors[1] / 2
