from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from readchan.golden import InputError
from readchan.golden.detectors.pages.rows import detect_rows
from readchan.golden.pages import NAMED_RESPONSES, RowParameters
from support.pages import SKEWED, exact_llrs, noiseless, noisy_pages


def tiny(shape, count=3):
    rng = np.random.default_rng(shape)
    bits, samples = noisy_pages(rng, count, shape, SKEWED, 0.7)
    variances = np.where(
        rng.random(samples.shape) < 0.1, np.inf, rng.uniform(0.3, 1, samples.shape)
    )
    return bits, samples, variances, rng.normal(0, 1.5, bits.shape)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (2, 5), (3, 4), (4, 3)])
@pytest.mark.parametrize(("max_star", "total"), [("exact", logsumexp), ("max", np.max)])
def test_bcjr_on_one_strip_equals_enumeration(shape, max_star, total):
    _, samples, variances, priors = tiny(shape)
    parameters = RowParameters(strip_rows=4, max_star=max_star)
    extrinsic = detect_rows(parameters, SKEWED, samples, variances, priors)
    exact = exact_llrs(SKEWED, samples, variances, priors, total=total)
    assert extrinsic + priors == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("shape", [(2, 6), (3, 4)])
def test_sova_finds_the_likeliest_page_and_never_doubts_more_than_max_log(shape):
    _, samples, variances, priors = tiny(shape, 20)
    parameters = RowParameters(algorithm="multi-row-sova")
    found = priors + detect_rows(parameters, SKEWED, samples, variances, priors)
    exact = exact_llrs(SKEWED, samples, variances, priors, total=np.max)
    assert (found * np.sign(exact) >= np.abs(exact) - 1e-8).all()
    assert np.isclose(found, exact).mean() > 0.5


@pytest.mark.parametrize("algorithm", ["multi-row-bcjr", "ircsdf", "ga-ircsdf"])
@pytest.mark.parametrize("row", range(4))
def test_a_row_between_known_ones_equals_enumeration(algorithm, row):
    bits, samples, variances, priors = tiny((4, 3))
    known = np.arange(4) != row
    priors[:, known] = 200 * (1 - 2 * bits[:, known])
    parameters = RowParameters(algorithm=algorithm, strip_rows=2, sweeps=1)
    extrinsic = detect_rows(parameters, SKEWED, samples, variances, priors)
    if algorithm == "ga-ircsdf":
        variances[:, np.arange(6) != row + 1] = np.inf
    exact = exact_llrs(SKEWED, samples, variances, priors)
    assert (extrinsic + priors)[:, row] == pytest.approx(exact[:, row], abs=1e-7)


def test_ircsdf_sums_over_the_rows_below_and_above():
    """In one column each step is a factor of its own bits, so enumeration can follow it."""
    _, samples, variances, priors = tiny((4, 1))
    parameters = RowParameters(algorithm="ircsdf", sweeps=1)
    found = priors + detect_rows(parameters, SKEWED, samples, variances, priors)
    top = np.where(np.arange(6)[:, None] < 3, variances, np.inf)
    assert found[:, 0] == pytest.approx(exact_llrs(SKEWED, samples, top, priors)[:, 0])

    scores = np.zeros((2, 2, 3))
    for third, fourth in product((0, 1), repeat=2):
        steps = []
        for above in product((0, 1), repeat=2):
            clean = noiseless(np.array([*above, third, fourth])[:, None], SKEWED)
            likelihood = -((samples - clean) ** 2 / (2 * variances))[:, 2:5].sum(axis=1)
            steps.append(likelihood - (found[:, :2, 0] @ above)[:, None])
        scores[third, fourth] = logsumexp(steps, axis=0).sum(axis=1)
        scores[third, fourth] -= priors[:, 2:, 0] @ (third, fourth)
    assert found[:, 2, 0] == pytest.approx(np.subtract(*logsumexp(scores, axis=1)))


def test_the_gaussian_approximation_on_one_column():
    """Only the centre tap links a bit to a sample of its own row that has any variance."""
    _, samples, variances, priors = tiny((3, 1))
    variances[:, :, [0, 2]], variances[:, :, 1] = np.inf, 0.5
    parameters = RowParameters(algorithm="ga-ircsdf", sweeps=1)
    extrinsic = detect_rows(parameters, SKEWED, samples, variances, priors)[:, :, 0]
    ones = expit(-(priors[:, :, 0] + extrinsic))
    for page, (above, _, below) in enumerate(ones):
        mean = noiseless(np.array([[above], [0.5], [below]]), SKEWED)[2, 1]
        spread = 4 * (
            above * (1 - above) * SKEWED[2, 1] ** 2 + below * (1 - below) * SKEWED[0, 1] ** 2
        )
        assert extrinsic[page, 1] == pytest.approx(
            2 * (samples[page, 2, 1] - mean) / (0.5 + spread)
        )


def test_the_second_sweep_runs_down_the_columns():
    _, samples, variances, priors = tiny((1, 3))
    target = SKEWED * [0, 1, 0]
    parameters = RowParameters(algorithm="ircsdf", sweeps=2)
    both = detect_rows(parameters, target, samples, variances, priors)
    # Without interference along the row, both directions are exact.
    assert both == pytest.approx(exact_llrs(target, samples, variances, priors) - priors)


@pytest.mark.parametrize("algorithm", ["multi-row-bcjr", "multi-row-sova", "ircsdf", "ga-ircsdf"])
def test_pages_of_several_strips_come_near_enumeration(algorithm):
    target = np.array(NAMED_RESPONSES["4tb"])
    _, samples = noisy_pages(np.random.default_rng(0), 24, (4, 3), target, 0.5)
    parameters = RowParameters(algorithm=algorithm, strip_rows=2, sweeps=4)
    found, exact = detect_rows(parameters, target, samples, 0.25), exact_llrs(target, samples, 0.25)
    slicer = 2 * target[1, 1] * samples[:, 1:-1, 1:-1] / 0.25
    ours, theirs = (np.abs(expit(llr) - expit(exact)).mean() for llr in (found, slicer))
    assert ours < theirs / 2
    assert np.array_equal(found[5:6], detect_rows(parameters, target, samples[5:6], 0.25))


@pytest.mark.parametrize(
    ("target", "samples", "variance", "message"),
    [
        (np.ones((5, 5)), np.zeros((1, 6, 6)), 1, "3×3 at most"),
        (SKEWED, np.zeros((6, 6)), 1, "pages, rows, columns"),
        (SKEWED, np.full((1, 6, 6), np.nan), 1, "finite"),
        (SKEWED, np.zeros((1, 6, 6)), 0, "above 0"),
    ],
)
def test_refusals(target, samples, variance, message):
    with pytest.raises(InputError, match=message):
        detect_rows(RowParameters(), target, samples, variance)
