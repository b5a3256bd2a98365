"""Predicting an equalized sample's noise from earlier noise, for each pattern of bits."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...numerics import portable
from ...numerics.arrays import Floats, as_bits, as_floats
from ...numerics.errors import InputError, require_range
from ..parameters import NoisePredictor
from ..trellises import partial_response_trellis
from ..trellises.partial_response import MAX_MEMORY
from .design import Equalizer

MAX_PREDICTOR_TAPS = 8

#: Each pattern's statistics start from this many samples' worth of those of all patterns.
_POOLED_SAMPLES = 8
# Keeps a noiseless capture's equations solvable.
_LEAST_RELATIVE_VARIANCE = 1e-10


def train_predictor(
    bits: ArrayLike,
    equalized: ArrayLike,
    equalizer: Equalizer,
    *,
    memory: int,
    taps: int,
    look_ahead: int = 0,
    pattern_bits: int | None = None,
) -> NoisePredictor:
    """Fit the noise's mean, predictor and variance by least squares, on known sectors.

    Each value of a branch's newest ``pattern_bits`` gets a fit of its own. None means all
    memory + 1, and 0 gives NPML. Where the data do not call for them, by the Bayesian information
    criterion, the patterns share one fit, or the noise is white with the equalizer's variance.
    """
    target, written = equalizer.target, as_bits("training bits", bits)
    tail = len(target) - 1
    require_range("look_ahead", look_ahead, 0, MAX_MEMORY)
    require_range("the detector's memory", memory, tail + look_ahead, MAX_MEMORY)
    require_range("the predictor's taps", taps, 0, MAX_PREDICTOR_TAPS)
    pattern_bits = memory + 1 if pattern_bits is None else pattern_bits
    require_range("pattern_bits", pattern_bits, 0, memory + 1)
    samples = as_floats("training samples", equalized, written.shape[1] + tail)
    if len(samples) != len(written) or written.shape[1] <= taps + look_ahead:
        raise InputError("training needs the bits and the samples of the same, longer sectors")

    expected = _expected_samples(target, memory, look_ahead, taps)
    history = sliding_window_view(np.pad(written, ((0, 0), (memory, 0))), memory + 1, axis=1)
    branch = (history @ (1 << np.arange(memory + 1))[::-1])[:, taps + look_ahead :].ravel()
    seen = sliding_window_view(samples[:, : written.shape[1] - look_ahead], taps + 1, axis=1)
    noise = seen[:, :, ::-1].reshape(-1, taps + 1) - expected[branch]
    causes, patterns = [*noise.T.copy(), np.ones(len(noise))], 1 << pattern_bits
    # bincount adds in a fixed order, which a matrix product would not.
    sums = np.array(
        [[np.bincount(branch % patterns, a * b, patterns) for a in causes] for b in causes]
    )

    floor = _LEAST_RELATIVE_VARIANCE * float(portable.dot(target, target))
    pooled = portable.total(sums) / len(noise) + floor * np.diag([1.0] * (taps + 1) + [0.0])
    white = np.eye(taps + 2)[:1], np.array([equalizer.mse])
    own = [each + _POOLED_SAMPLES * pooled for each in sums.transpose(2, 0, 1)]
    # min keeps the first, and so the simplest, of equals.
    filters, variances = min(
        (white, _fitted([pooled]), _fitted(own)),
        key=lambda model: _information(model[0], model[1], sums, is_fitted=model is not white),
    )
    fit = np.arange(2 << memory) % len(filters)
    weights = filters[fit, :-1]
    return NoisePredictor(
        target=target,
        look_ahead=look_ahead,
        weights=weights,
        levels=portable.dot(weights, expected) - filters[fit, -1],
        variances=variances[fit],
    )


def _expected_samples(target: Floats, memory: int, look_ahead: int, taps: int) -> Floats:
    """Shaped (branches, taps + 1). Bits older than the branch's count as noise."""
    levels = np.pad(partial_response_trellis(memory).outputs, ((0, 0), (0, taps)))
    delays = range(look_ahead, look_ahead + taps + 1)
    return np.column_stack(
        [portable.dot(levels[:, at : at + len(target)], target) for at in delays]
    )


def _fitted(moments: list[Floats]) -> tuple[Floats, Floats]:
    """For each, the error filter over (noise, earlier noises, 1), and the variance left."""
    filters = np.array([np.append(1, -portable.solve(m[1:, 1:], m[1:, 0])) for m in moments])
    left = [portable.dot(m[0], row) / m[-1, -1] for m, row in zip(moments, filters, strict=True)]
    return filters, np.array(left)


def _information(filters: Floats, variances: Floats, sums: Floats, *, is_fitted: bool) -> float:
    """Twice the negative log likelihood, plus ln N for each fitted number."""
    counts = sums[-1, -1]
    fit = np.arange(len(counts)) % len(filters)
    squares = np.einsum("pi,ijp,pj->p", filters[fit], sums, filters[fit])
    misfit = squares / variances[fit] + counts * np.log(variances[fit])
    return float(misfit.sum() + is_fitted * filters.size * np.log(counts.sum()))
