"""The other forms of BCJR, against a list of all paths and against the general algorithm."""

from dataclasses import replace

import numpy as np
import pytest

from readchan.golden import InputError, detectors
from readchan.golden.detectors import posteriors as fast_bcjr
from readchan.golden.detectors.posteriors import symbol_posteriors
from readchan.golden.trellises.multi_track import joint_track_trellis, tracks_trellis
from support.brute_force import all_paths, random_trellis


def listed(trellis, samples, levels, variance, priors):
    """Every path from state 0, and its log probability."""
    step, paths = np.arange(len(samples)), all_paths(trellis, len(samples))
    paths = paths[trellis.source[paths[:, 0]] == 0]
    logs = np.log(priors[step, trellis.symbol[paths]]) - (samples - levels[paths]) ** 2 / (
        2 * variance
    )
    return paths, logs.sum(axis=1) - np.logaddexp.reduce(logs.sum(axis=1))


def marginals(labels, logs, count):
    return np.einsum("p,psk->sk", np.exp(logs), labels[:, :, None] == np.arange(count))


def case(seed):
    rng = np.random.default_rng(seed)
    symbols = 2 + seed % 3
    trellis = random_trellis(rng, states=1 + seed % 4, symbols=symbols, barred=seed % 2)
    return trellis, rng.normal(size=5), trellis.outputs[:, 0], rng.dirichlet(np.ones(symbols), 5)


@pytest.mark.parametrize("seed", range(12))
def test_symbol_posteriors_on_any_trellis(seed):
    trellis, samples, levels, priors = case(seed)
    paths, logs = listed(trellis, samples, levels, 0.6, priors)
    ours = symbol_posteriors(trellis, [samples], levels, 0.6, [priors])[0]
    expected = marginals(trellis.symbol[paths], logs, trellis.symbols)
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-30)


@pytest.mark.parametrize("trellis", [joint_track_trellis(2, 1), tracks_trellis(3, 2)])
@pytest.mark.parametrize(("variance", "falls_back"), [(0.3, False), (0.02, False), (1e-5, True)])
def test_the_fast_form_equals_the_general_one(trellis, variance, falls_back, monkeypatch):
    """The noise is 0.02 throughout, so the least variance takes probabilities out of range."""
    rng, steps, tail = np.random.default_rng(0), 60, 3
    levels = trellis.outputs @ rng.uniform(0.1, 1, trellis.outputs.shape[1])
    samples, state = rng.normal(0, 0.02**0.5, (11, steps)), np.zeros(11, int)
    for step in range(steps):
        choice = rng.integers(0, trellis.symbols, 11) * (step < steps - tail)
        branch = np.array(trellis.outgoing)[state, choice]
        samples[:, step] += levels[branch]
        state = trellis.destination[branch]
    barred = (np.arange(steps) >= steps - tail)[:, None] & (trellis.symbol != 0)
    metrics = detectors.euclidean_metrics(samples, levels, variance)
    llrs = detectors.trellis_bcjr(replace(trellis, barred=barred), metrics, tail=tail)
    logs = -np.pad(llrs, ((0, 0), (0, 0), (1, 0)))
    logs -= np.logaddexp.reduce(logs, axis=2, keepdims=True)
    if not falls_back:
        monkeypatch.delattr(fast_bcjr, "trellis_bcjr")
    ours = symbol_posteriors(trellis, samples, levels, variance, tail=tail)
    np.testing.assert_allclose(np.log(ours), np.maximum(logs, np.log(1e-35)), atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": [[0.0, np.nan]]}, "finite"),
        ({"levels": [1.0]}, "one for each branch"),
        ({"noise_variance": 0}, "above 0"),
        ({"priors": [2.0, -1.0]}, "from 0 to 1"),
        ({"priors": np.ones((1, 5, 2))}, "must fit"),
        ({"tail": 2}, "more samples"),
    ],
)
def test_bad_input_is_refused(changes, message):
    good = {"samples": [[0.0, 1.0]], "levels": [0, -2, 2, 0], "noise_variance": 1.0}
    with pytest.raises(InputError, match=message):
        symbol_posteriors(tracks_trellis(1, 1), **good | changes)
