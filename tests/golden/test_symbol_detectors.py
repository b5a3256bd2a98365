"""Subblock and symbol probabilities, against a list of every sector."""

import itertools

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.golden.codes.symbols import bits_of, symbols_of
from readchan.golden.detectors.symbol_bcjr import symbol_bcjr
from readchan.golden.kernels.subblocks import subblock_probabilities
from readchan.golden.kernels.symbols import bit_llrs, bit_products
from readchan.golden.kernels.windows import SINGLE, Window
from readchan.golden.parameters import DetectorParameters
from readchan.golden.receivers.symbols import with_bit_priors
from support.brute_force import noiseless_samples, precoded

EPR4 = DetectorParameters(target=(1, 1, -1, -1), noise_variance=0.8)
DICODE = DetectorParameters(target=(1, -1), noise_variance=0.6)
GPR = DetectorParameters(target=(1, 0.6, -0.1, 0.2, 0.1), noise_variance=0.5)


def noisy(rng, detector, bits, sectors=9):
    clean = noiseless_samples(detector.target, rng.integers(0, 2, (sectors, bits)))
    return clean + rng.normal(0, detector.noise_variance**0.5, clean.shape)


def enumerated(detector, samples, priors, window=SINGLE):
    """Each window's posterior without its own symbols' priors."""
    sectors, count, size = priors.shape
    bits = np.array(list(itertools.product((0, 1), repeat=count * (size.bit_length() - 1))))
    symbols = np.array(list(itertools.product(range(size), repeat=count)))
    clean = noiseless_samples(detector.target, precoded(bits, detector.precoder))
    padded = np.pad(symbols, ((0, 0), (window.before, window.after)))
    found = np.empty((sectors, count, size**window.length))
    for sector, place in np.ndindex(sectors, count):
        distance = ((samples[sector] - clean) ** 2).sum(axis=1)
        others = [at for at in range(count) if not -window.before <= at - place <= window.after]
        weight = np.exp(-distance / (2 * detector.noise_variance))
        weight *= priors[sector, others, symbols[:, others]].prod(axis=1)
        pattern = np.ravel_multi_index(padded.T[place:][: window.length], [size] * window.length)
        found[sector, place] = np.bincount(pattern, weight, found.shape[2]) / weight.sum()
    return found


# Symbols shorter than the memory, as long as it, and longer.
@pytest.mark.parametrize(
    ("detector", "bits"), [(EPR4, 1), (GPR, 2), (EPR4, 3), (EPR4, 5), (DICODE, 3)]
)
def test_symbol_probabilities_equal_brute_force(detector, bits):
    rng, count = np.random.default_rng(bits), 10 // bits
    samples = noisy(rng, detector, count * bits)
    priors = rng.dirichlet(np.ones(1 << bits), (len(samples), count))
    expected = enumerated(detector, samples, priors)
    simplified = subblock_probabilities(detector, samples, priors, symbol_bits=bits).symbols
    np.testing.assert_allclose(simplified, expected, rtol=1e-9)
    general = symbol_bcjr(detector, samples, priors, symbol_bits=bits)
    np.testing.assert_allclose(general, expected, rtol=1e-9)


def test_the_general_form_undoes_a_precoder():
    rng = np.random.default_rng(0)
    detector = DetectorParameters(target=(1, 1, -1, -1), noise_variance=0.8, precoder=0b101)
    samples, priors = noisy(rng, detector, 8), rng.dirichlet(np.ones(4), (9, 4))
    found = symbol_bcjr(detector, samples, priors, symbol_bits=2)
    np.testing.assert_allclose(found, enumerated(detector, samples, priors), rtol=1e-9)
    with pytest.raises(InputError, match="precoder"):
        subblock_probabilities(detector, samples, symbol_bits=2)


@pytest.mark.parametrize(
    ("detector", "bits", "before", "after"),
    [(EPR4, 1, 2, 2), (EPR4, 1, 0, 1), (GPR, 1, 2, 0), (DICODE, 1, 1, 5), (EPR4, 2, 1, 1)],
)
def test_overlapping_blocks_equal_brute_force_up_to_the_edges(detector, bits, before, after):
    rng, window = np.random.default_rng(after), Window(before, after)
    samples, priors = noisy(rng, detector, 8), rng.dirichlet(np.ones(1 << bits), (9, 8 // bits))
    found = subblock_probabilities(detector, samples, priors, symbol_bits=bits, window=window)
    expected = enumerated(detector, samples, priors, window)
    np.testing.assert_allclose(found.windows, expected, rtol=1e-9, atol=1e-80)
    np.testing.assert_allclose(found.symbols, enumerated(detector, samples, priors), rtol=1e-9)


@pytest.mark.parametrize("bits", [2, 3, 5, 8])
def test_the_simplified_forms_equal_the_general_one_on_a_long_sector(bits):
    rng = np.random.default_rng(bits)
    samples, priors = noisy(rng, EPR4, 150 * bits, 2), rng.dirichlet(np.ones(1 << bits), (2, 150))
    simplified = subblock_probabilities(EPR4, samples, priors, symbol_bits=bits).symbols
    general = symbol_bcjr(EPR4, samples, priors, symbol_bits=bits)
    np.testing.assert_allclose(simplified, general, rtol=1e-8, atol=1e-80)


def test_obbd_hears_only_the_priors_of_bits():
    rng = np.random.default_rng(0)
    samples, priors = noisy(rng, EPR4, 8), rng.dirichlet(np.ones(4), (9, 4))
    obbd = with_bit_priors(lambda *given: subblock_probabilities(EPR4, *given, symbol_bits=2), 2)
    square = priors.reshape(9, 4, 2, 2)
    products = square.sum(axis=3, keepdims=True) * square.sum(axis=2, keepdims=True)
    expected = enumerated(EPR4, samples, products.reshape(9, 4, 4))
    np.testing.assert_allclose(obbd(samples, priors).symbols, expected, rtol=1e-9)
    uniform = np.full(priors.shape, 0.25)
    general = symbol_bcjr(EPR4, samples, uniform, symbol_bits=2)
    np.testing.assert_allclose(obbd(samples, uniform).symbols, general, rtol=1e-9)


def test_a_noiseless_sector_does_not_underflow():
    bits = np.random.default_rng(0).integers(0, 2, (3, 600))
    sharp = DetectorParameters(target=EPR4.target, noise_variance=1e-9)
    found = subblock_probabilities(sharp, noiseless_samples(EPR4.target, bits), symbol_bits=5)
    np.testing.assert_array_equal(found.symbols.argmax(axis=2), symbols_of(bits, 5))


def test_bits_and_symbols_convert_both_ways():
    llr = np.log([[3.0, 1 / 4]])
    np.testing.assert_allclose(bit_products(llr, 2), [[[0.15, 0.6, 0.05, 0.2]]])
    np.testing.assert_allclose(bit_llrs([[[0.15, 0.6, 0.05, 0.2]]]), llr)
    # The likeliest symbol is 00, though its first bit is more often 1.
    split = [[[0.4, 0, 0.3, 0.3]]]
    assert bit_llrs(split)[0, 0] < 0 < bit_llrs(split, likeliest=True).min()
    assert symbols_of(bits_of(np.array([[5, 30]]), 5), 5).tolist() == [[5, 30]]


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="whole number of 5-bit symbols"):
        subblock_probabilities(EPR4, np.zeros((1, 12)), symbol_bits=5)
    with pytest.raises(InputError, match="not logarithms"):
        subblock_probabilities(EPR4, np.zeros((1, 7)), -np.ones((1, 2, 4)), symbol_bits=2)
    with pytest.raises(InputError, match="shorter window"):
        subblock_probabilities(EPR4, np.zeros((1, 83)), symbol_bits=8, window=Window(1, 1))
