"""Convolutional codes and their iterative decoding."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.golden.codes.convolutional import ConcatenatedCode, ConvolutionalCode
from readchan.golden.codes.interleavers import random_interleaver
from readchan.golden.detectors.siso import Siso
from readchan.golden.parameters import DetectorParameters
from support.brute_force import noiseless_samples, precoded, symbol_costs, word_costs
from support.receivers import receive_concatenated

#: (23, 31) and (13, 17) in octal, and one whose feedback is the shorter.
CODES = [(0b11001, 0b10011), (0b1101, 0b1111), (0b11, 0b111)]
EPR4 = DetectorParameters(target=(1, 1, -1, -1), noise_variance=0.8, precoder=0b1101)


def code_of(polynomials, user_bits, k, *, parallel=False):
    constituent = ConvolutionalCode(feedback=polynomials[0], feedforward=polynomials[1])
    code = ConcatenatedCode(constituent=constituent, user_bits=user_bits, k=k)
    if parallel:
        code = replace(code, between=random_interleaver(code.steps, seed=1))
    return replace(code, interleaver=random_interleaver(code.n))


def all_words(bits):
    return np.arange(1 << bits)[:, None] >> np.arange(bits) & 1


def posteriors(words, costs, exact=True):
    by_bit = symbol_costs(words, costs, 2, exact=exact)
    return by_bit[:, 1] - by_bit[:, 0]


def clocked(polynomials, inputs, tail):
    """A shift register, one clock at a time."""
    state, rows = 0, []
    for bit in [*inputs, *[None] * tail]:
        fed_back = (state << 1 & polynomials[0]).bit_count() & 1
        bit = fed_back if bit is None else int(bit)
        state = state << 1 | bit ^ fed_back
        rows.append((bit, (state & polynomials[1]).bit_count() & 1))
    return np.array(rows).T


@pytest.mark.parametrize("polynomials", CODES)
def test_the_encoder_is_a_terminated_shift_register(polynomials):
    code = ConvolutionalCode(feedback=polynomials[0], feedforward=polynomials[1])
    bits = np.random.default_rng(0).integers(0, 2, (1, 50))
    expected = clocked(polynomials, bits[0], code.memory)
    np.testing.assert_array_equal(np.vstack(code.encode(bits)), expected)


def test_puncturing_keeps_the_second_parity_bit_of_each_block():
    code = replace(code_of(CODES[0], 12, 4), interleaver=None)
    bits = np.random.default_rng(1).integers(0, 2, (1, 12))
    steps = enumerate(clocked(CODES[0], bits[0], 4).T.tolist())
    assert code.encode(bits)[0].tolist() == [
        b for at, both in steps for b in both[: 1 + (at % 4 == 1)]
    ]
    assert code_of(CODES[0], 4092, 16).n == code_of(CODES[0], 4092, 16, parallel=True).n == 4352


@pytest.mark.parametrize("polynomials", CODES)
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("max_star", ["exact", "max"])
@pytest.mark.parametrize("window", [0, 5], ids=["fast", "general"])
def test_app_decoding_equals_brute_force(polynomials, k, max_star, window):
    code = code_of(polynomials, 9, k)
    llr = np.random.default_rng(2).normal(0, 3, (3, code.n))
    decoder = Siso(max_star=max_star, window=window, warm_up=99)
    received = receive_concatenated(llr, code=code, decoder=decoder)
    words = code.encode(all_words(9))
    free = words.any(axis=0)
    expected = [posteriors(words[:, free], words @ row, max_star == "exact") for row in llr]
    np.testing.assert_allclose(received.posterior[:, free], expected, atol=1e-9)


def test_serial_iterations_equal_brute_force_in_each_block():
    code, rng = code_of(CODES[1], 6, 3), np.random.default_rng(3)
    words = code.encode(all_words(6))
    samples = noiseless_samples(EPR4.target, precoded(words[[37]], EPR4.precoder))
    samples += rng.normal(0, 1.5, samples.shape)
    target = replace(EPR4, noise_variance=2.25)
    receive = partial(receive_concatenated, code=code, target=target, passes=3, feedback_scale=0.75)
    priors = np.zeros(code.n)
    for _ in range(3):
        inner = word_costs(target.target, 2.25, samples[0], priors, target.precoder)
        llr = posteriors(*inner) - priors
        final = posteriors(words, words @ llr)
        priors = 0.75 * (final - llr)
    np.testing.assert_allclose(receive(samples).posterior[0], final, atol=1e-8)


def test_parallel_iterations_equal_brute_force_in_each_block():
    code = code_of(CODES[1], 7, 1, parallel=True)
    llr = np.random.default_rng(4).normal(0, 1.5, code.n)
    systematic, (one, two) = llr[code.layout.systematic], (llr[at] for at in code.layout.parity)
    first_words, first_parity = np.stack([clocked(CODES[1], w, 3) for w in all_words(7)], axis=1)
    second_words = all_words(10)
    second_parity = np.array([clocked(CODES[1], w[code.between.order], 0)[1] for w in second_words])
    second = np.zeros(10)
    for _ in range(3):
        known = systematic + 0.7 * second
        first = posteriors(first_words, first_words @ known + first_parity[:, 1::2] @ one) - known
        known = systematic + 0.7 * first
        second = (
            posteriors(second_words, second_words @ known + second_parity[:, 1::2] @ two) - known
        )
    receive = partial(receive_concatenated, code=code, iterations=3, scale=0.7)
    posterior = receive(llr[None]).posterior[0]
    np.testing.assert_allclose(
        posterior[code.layout.systematic], systematic + first + second, atol=1e-8
    )


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("siso", [Siso(), Siso(max_star="max"), Siso(algorithm="sova")], ids=str)
def test_the_fast_kernels_equal_the_general_algorithms(parallel, siso, monkeypatch):
    code, rng = code_of(CODES[0], 200, 4, parallel=parallel), np.random.default_rng(5)
    written = precoded(code.encode(rng.integers(0, 2, (11, 200))), EPR4.precoder)
    samples = noiseless_samples(EPR4.target, written) + rng.normal(0, 1.1, (11, code.n + 3))
    samples = np.ma.masked_array(samples, rng.random(samples.shape) < 0.02)
    target = replace(EPR4, noise_variance=1.21)
    receive = partial(
        receive_concatenated, code=code, target=target, detector=siso, decoder=siso, passes=2
    )
    fast = receive(samples)
    monkeypatch.setattr(Siso, "fast_rule", lambda *_: None)
    general = receive(samples)
    np.testing.assert_allclose(fast.raw_llr, general.raw_llr, atol=1e-8)
    np.testing.assert_allclose(fast.posterior, general.posterior, atol=1e-7)
    alone = receive(samples[9:10])
    np.testing.assert_array_equal(alone.posterior[0], general.posterior[9])


def test_sova_needs_no_noise_variance():
    code, sova = code_of(CODES[0], 300, 8), Siso(algorithm="sova")
    samples = np.random.default_rng(6).normal(0, 2, (4, code.n + 3))
    receive = partial(
        receive_concatenated, code=code, target=EPR4, detector=sova, decoder=sova, passes=3
    )
    other = partial(receive, target=replace(EPR4, noise_variance=8 * EPR4.noise_variance))
    first, second = (each(samples).posterior for each in (receive, other))
    np.testing.assert_allclose(first, 8 * second, atol=1e-9)


@pytest.mark.parametrize("variance", [1e-9, 1e-2])
def test_certain_and_contradictory_samples_give_finite_llrs(variance):
    code, rng = code_of(CODES[0], 500, 16), np.random.default_rng(7)
    words = code.encode(rng.integers(0, 2, (1, 500)))
    clean = noiseless_samples(EPR4.target, precoded(words, EPR4.precoder))
    target = replace(EPR4, noise_variance=variance)
    receive = partial(receive_concatenated, code=code, target=target, passes=5)
    received = receive(np.vstack([clean, rng.normal(0, 3, clean.shape)]))
    assert np.isfinite(received.posterior).all()
    np.testing.assert_array_equal(received.bits[0], words[0])
    assert received.converged.tolist() == [True, False]


def test_impossible_codes_are_refused():
    with pytest.raises(InputError, match="must differ"):
        ConvolutionalCode(feedback=7, feedforward=7)
    with pytest.raises(InputError, match="this code needs"):
        replace(code_of(CODES[0], 20, 2), interleaver=random_interleaver(5))
