"""Non-binary EXIT analysis, the microscopic estimate, and the correlation of LLRs."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.special import logsumexp
from scipy.stats import binom

from readchan.golden import InputError
from readchan.golden.analysis import microscopic, symbol_exit
from readchan.golden.analysis.llr_correlation import best_window, llr_autocorrelation
from readchan.golden.codes.field import galois_field
from readchan.golden.codes.protographs import Protograph
from readchan.golden.kernels.symbols import bit_products


def heard_zeros(rng, snr_db, bits, count):
    """Zero symbols at rate 1/2 in white noise, shaped (count, q)."""
    variance = 4 * 10 ** (snr_db / 10)
    return bit_products(rng.normal(variance / 2, variance**0.5, (1, count * bits)), bits)[0]


def exit_threshold(edges, bits):
    def measure(snr_db):
        heard = heard_zeros(np.random.default_rng(0), snr_db, bits, (1 << 17) // bits)[None]
        probe = symbol_exit.SymbolProbe(np.zeros(heard.shape[:2], np.uint16), lambda _: heard)
        return symbol_exit.added_variances([probe], 1 << bits, seed=1)

    return symbol_exit.symbol_threshold(
        Protograph(edges), symbol_exit.SymbolTransfer(measure, 1 << bits, 1.0)
    )


def evolution_decodes(degree, bits, snr_db, population=20_000):
    """Density evolution of a (degree, 2·degree) code by a population of messages."""
    rng, size = np.random.default_rng(0), 1 << bits
    products, transform = galois_field(size).multiply(*np.ogrid[:size, :size]), hadamard(size)

    def drawn(messages):
        weights = rng.integers(1, size, population)
        return messages[rng.integers(population, size=population)[:, None], products[weights]]

    to_checks = heard_zeros(rng, snr_db, bits, population)
    for _ in range(150):
        spectra = np.prod([drawn(to_checks) @ transform for _ in range(2 * degree - 1)], axis=0)
        to_symbols = np.maximum(spectra @ transform, 1e-15)
        to_checks = heard_zeros(rng, snr_db, bits, population)
        to_checks *= np.prod([drawn(to_symbols) for _ in range(degree - 1)], axis=0)
        to_checks /= to_checks.sum(axis=1, keepdims=True)
        if not to_checks.argmax(axis=1).any():
            return True
    return False


@pytest.mark.parametrize(("size", "variance"), [(2, 1.0), (4, 0.3), (16, 9.0), (256, 25.0)])
def test_the_j_function_is_that_of_sampled_messages(size, variance):
    logs = np.random.default_rng(0).normal(0, (variance / 2) ** 0.5, (8000, size))
    logs[:, 0] += variance / 2
    kept = 1 - (logsumexp(logs, axis=1) - logs[:, 0]) / np.log(size)
    gaussian = symbol_exit.gaussian_over(size)
    assert gaussian.information(variance) == pytest.approx(
        kept.mean(), abs=4 * kept.std() / 8000**0.5
    )
    dual = gaussian.information(gaussian.dual(variance))
    assert dual == pytest.approx(1 - gaussian.information(variance))


def test_over_gf2_the_threshold_is_the_published_one():
    # Richardson and Urbanke give 1.11 dB. Our 2^17 samples are good to about 0.04 dB.
    assert exit_threshold([[3, 3]], 1) == pytest.approx(1.11, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize(("degree", "bits"), [(3, 2), (3, 4), (2, 4)])
def test_thresholds_lie_within_a_fifth_of_a_decibel_of_density_evolution(degree, bits):
    snr_db = exit_threshold([[degree, degree]], bits)
    assert evolution_decodes(degree, bits, snr_db + 0.2)
    assert not evolution_decodes(degree, bits, snr_db - 0.2)


def histograms(by_events, by_weight, n=200):
    return microscopic.Events(*(np.pad(x, (0, n + 1 - len(x))) for x in (by_events, [], by_weight)))


def test_events_are_runs_that_end_with_the_sector():
    events = microscopic.count_events([[1, 0, 1, 1], [1, 1, 1, 0], [0, 0, 0, 0]])
    assert [each.tolist() for each in events] == [[1, 1, 1, 0, 0], [1, 0, 0, 2, 0], [0, 1, 1, 1, 0]]


@pytest.mark.parametrize("t", [8, 16, 24])
def test_independent_errors_give_the_binomial_tail(t):
    wrong = np.random.default_rng(0).random((4000, 442)) < 0.01
    events, exact = microscopic.count_events(wrong), binom.sf(t, 442, 0.01)
    # At t = 24 that is 6e-12, and 1% in the mean alone makes 20%.
    assert microscopic.failure_rate(events, t, independent=True, order=1) == pytest.approx(
        exact, rel=0.5
    )
    low, high = microscopic.failure_rate_interval(events, t, independent=True, order=1)
    assert low < exact < high


def test_geometric_counts_and_weights_give_their_closed_form():
    # Q(k) = 0.9·0.1^k and P(l) = 0.75·0.25^(l − 1).
    by_events = np.rint(1e7 * 0.9 * 0.1 ** np.arange(7)).astype(int)
    by_weight = np.append(0, np.rint(1e6 * 0.75 * 0.25 ** np.arange(9))).astype(int)
    events = histograms(by_events, by_weight)
    # After each wrong symbol another follows with chance 0.25 + 0.75·0.1.
    assert microscopic.failure_rate(events, 30) == pytest.approx(0.1 * 0.325**30, rel=0.1)


def test_the_tail_reaches_past_the_last_observation():
    by_events = np.random.default_rng(0).multinomial(10**5, 0.5 ** np.arange(1, 40))
    assert not by_events[25:].any()
    events = histograms(by_events, [0, 1000])
    low, high = microscopic.failure_rate_interval(events, 24)
    assert low < 0.5**25 < high


def test_too_few_errors_give_no_estimate():
    with pytest.raises(InputError, match="simulate more sectors"):
        microscopic.failure_rate(histograms([1000, 3], [0, 3]), 16)


def test_the_autocorrelation_of_a_moving_average():
    noise = np.random.default_rng(0).normal(size=(20, 5002))
    found = llr_autocorrelation(3 + noise[:, 2:] - 0.5 * noise[:, :-2], 3)
    np.testing.assert_allclose(found, [1, 0, -0.4, 0], atol=0.015)
    assert best_window(found, 5)[:2] == (5, 2)
    assert best_window(found, 3, symbol_bits=4) == (3, 1, 1.0)
