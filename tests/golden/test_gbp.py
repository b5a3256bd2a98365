from collections import Counter

import numpy as np
import pytest
from scipy.signal import convolve2d
from scipy.special import expit

from readchan.golden import InputError
from readchan.golden.codes import ParityCheck
from readchan.golden.codes.pages import published_shifts, tensor_code
from readchan.golden.detectors.pages.gbp import GbpParameters, decode_gbp, detect_gbp
from readchan.golden.detectors.pages.region_tables import checks_of
from readchan.golden.detectors.pages.regions import RegionGraph, windows
from support.pages import SKEWED, every_page, exact_llrs, noiseless, noisy_pages

TAPS = np.array([[0.1, 0.3, 0.1], [0.3, 1, 0.3], [0.1, 0.3, 0.1]])
SETTLED = {"steps": 3000, "tolerance": 1e-9}


def code_of(checks, bits):
    rows = [np.isin(np.arange(bits), check) for check in checks]
    return ParityCheck.from_dense(rows) if checks else None


def satisfying(checks):
    return lambda pages: np.all([pages[:, c].sum(axis=1) % 2 == 0 for c in [[], *checks]], axis=0)


def without_a_border(shape, checks):
    """Ten codewords at σ = 0.7, with nothing written and nothing read beyond the page."""
    rng, words = np.random.default_rng(0), every_page(shape)
    bits = rng.choice(words[satisfying(checks)(words)], 10).reshape(-1, *shape)
    # Samples beyond the page are erased, and the share of the 0 bits there is added to the rest.
    border = noiseless(np.full(shape, 0.5), TAPS)
    read = [convolve2d(1 - 2 * page, TAPS) + border for page in bits]
    samples = read + 0.7 * rng.standard_normal(np.shape(read))
    variances = np.pad(np.full(shape, 0.49), 1, constant_values=np.inf)
    return samples, np.broadcast_to(variances, samples.shape)


@pytest.mark.parametrize(
    ("shape", "checks", "bound"),
    [
        ((3, 5), [], 1e-5),
        ((3, 5), [[0, 2, 10, 12]], 1e-5),
        ((4, 4), [], 1e-4),
        ((4, 4), [[0, 3, 12, 15]], 0.1),
        ((4, 4), [[0, 3, 9, 14], [1, 7, 10, 12]], 0.1),
    ],
)
def test_marginals_are_those_of_enumeration(shape, checks, bound):
    samples, variances = without_a_border(shape, checks)
    parameters = GbpParameters(code=code_of(checks, shape[0] * shape[1]), **SETTLED)
    found = decode_gbp(parameters, TAPS, samples, variances)
    exact = exact_llrs(TAPS, samples, variances, allowed=satisfying(checks))
    assert found.converged.all()
    assert np.abs(expit(found.posterior) - expit(exact)).max() < bound


def test_the_regions_of_the_16_by_16_page():
    code = tensor_code(published_shifts(4, (2, 4), 2), 4, interleave=2)
    graph = RegionGraph.of([*windows((16, 16)), *checks_of(code, (16, 16))])
    counts = dict.fromkeys(graph.outer, 1) | graph.counts
    assert Counter(map(len, counts)) == {9: 196, 8: 64, 6: 364, 4: 169, 3: 400, 2: 360, 1: 256}
    assert np.count_nonzero(list(counts.values())) == 1065
    for bit in range(256):
        assert sum(count for region, count in counts.items() if bit in region) == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (2, 5), (5, 2), (3, 3), (4, 3)])
def test_priors_and_the_border_on_pages_without_a_loop(shape):
    rng = np.random.default_rng(1)
    _, samples = noisy_pages(rng, 3, shape, SKEWED, 0.7)
    priors = rng.normal(0, 2, (3, *shape))
    extrinsic = detect_gbp(GbpParameters(**SETTLED), SKEWED, samples, 0.49, priors)
    assert extrinsic + priors == pytest.approx(exact_llrs(SKEWED, samples, 0.49, priors), abs=1e-5)


def test_forbidden_patterns():
    banned = ([[0, 0, 0], [0, 1, 0], [0, 0, 0]], [[1, 0], [1, 1]])

    def allowed(pages):
        free = np.ones(len(pages), bool)
        for pattern in map(np.array, banned):
            views = np.lib.stride_tricks.sliding_window_view(
                pages.reshape(-1, 3, 5), pattern.shape, axis=(1, 2)
            )
            free &= ~(views == pattern).all(axis=(3, 4)).any(axis=(1, 2))
        return free

    _, samples = noisy_pages(np.random.default_rng(2), 4, (3, 5), SKEWED, 1.0)
    found = decode_gbp(GbpParameters(forbidden=banned, steps=500, tolerance=0), SKEWED, samples, 1)
    exact = exact_llrs(SKEWED, samples, 1.0, allowed=allowed)
    assert np.abs(exact - exact_llrs(SKEWED, samples, 1.0)).max() > 1
    assert expit(found.posterior) == pytest.approx(expit(exact), abs=1e-5)


def test_a_page_does_not_depend_on_its_batch():
    _, samples = noisy_pages(np.random.default_rng(3), 10, (5, 5), TAPS, 0.7)
    together = decode_gbp(GbpParameters(), TAPS, samples, 0.49)
    alone = decode_gbp(GbpParameters(), TAPS, samples[3:4], 0.49)
    assert len(set(together.iterations)) > 1
    assert np.array_equal(together.posterior[3:4], alone.posterior)


@pytest.mark.parametrize("sigma", [0.1, 1e-3])
def test_hardly_any_noise(sigma):
    bits, samples = noisy_pages(np.random.default_rng(4), 8, (8, 8), TAPS, sigma)
    assert np.array_equal(decode_gbp(GbpParameters(), TAPS, samples, sigma**2).bits, bits)


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        ((128, 256), {}, "up to 1024 bits"),
        ((4, 4), {"code": code_of([range(13)], 16)}, "up to 12 bits"),
        ((4, 4), {"code": code_of([range(3)], 15)}, "fill the page"),
        ((4, 4), {"forbidden": ([[0]], [[1]])}, "no page is free"),
        ((4, 4), {"forbidden": ([[0, 1, 0, 1]],)}, "3×3 at most"),
    ],
)
def test_refusals(shape, keys, message):
    with pytest.raises(InputError, match=message):
        decode_gbp(GbpParameters(**keys), TAPS, np.zeros((1, shape[0] + 2, shape[1] + 2)), 1.0)
