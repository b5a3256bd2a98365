"""Finding a known pattern in a capture of unknown delay, polarity, gain and offset."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Floats
from ...numerics.errors import InputError
from ..channels import Filter

LEAST_PATTERN_BITS = 256

#: The capture's response is fitted this many bits either side of the model's peak.
_REACH = 16
# A million places in unrelated data seldom reach 9/√bits.
_LEAST_CORRELATION, _CHANCE = 0.3, 10


class Alignment(NamedTuple):
    """capture[k + delay] ≈ polarity·gain·model[k] + offset."""

    delay: int
    polarity: int
    gain: float
    offset: float
    #: How well they agree, up to 1.
    correlation: float


def sliding_correlation(samples: Floats, template: Floats) -> Floats:
    """Pearson's coefficient of the template with the samples, at each place where it fits."""
    length, size = len(template), 1 << (len(samples) - 1).bit_length()
    values, shape = samples - samples.mean(dtype=np.float64), template - template.mean()
    spectrum = np.fft.rfft(values, size) * np.fft.rfft(shape, size).conj()
    products = np.fft.irfft(spectrum, size)[: len(values) - length + 1]
    sums, squares = (np.concatenate([[0], np.cumsum(part)]) for part in (values, values * values))
    energy = squares[length:] - squares[:-length] - (sums[length:] - sums[:-length]) ** 2 / length
    # A flat stretch has only rounding errors to show.
    floor = 1e-11 * squares[-1]
    return products / np.maximum(np.sqrt(np.maximum(energy, floor) * (shape @ shape)), 1e-300)


def align(levels: Floats, samples: Floats, response: Filter, *, slack: int = 0) -> Alignment:
    """Find where ``levels`` of ±1, filtered by the model's ``response``, first lie in the samples.

    The pattern may overhang either end by ``slack``. The gain compares the energy of the
    capture's own response with the model's, so it holds even where their shapes differ.
    """
    if len(levels) < LEAST_PATTERN_BITS or np.ptp(levels) == 0:
        raise InputError(f"a training pattern needs at least {LEAST_PATTERN_BITS} mixed bits")
    if len(samples) + 2 * slack < len(levels):
        raise InputError(f"the capture has fewer samples than the pattern's {len(levels)}")
    padded = np.pad(samples.astype(np.float64), slack, "edge")
    correlations = sliding_correlation(padded, filtered(response, levels, outside=1.0))
    sizes = np.abs(correlations)
    if (best := sizes.max()) < max(_LEAST_CORRELATION, _CHANCE / np.sqrt(len(levels))):
        raise InputError(
            f"the training pattern is not in the capture's first {len(samples):,} samples (its "
            f"best correlation is {best:.2f}); check the pattern, and that there is one sample "
            "for each bit, or else a [timing] section in the design"
        )
    # The same sector may have been written many times.
    first = int(np.argmax(sizes >= 0.9 * best))
    place = first + int(sizes[first : first + _REACH].argmax())

    peak = response.first + int(np.abs(response.taps).argmax())
    seen = sliding_window_view(levels, 2 * _REACH + 1)
    observed = padded[place + peak + _REACH :][: len(seen)]
    causes = np.column_stack([seen[: len(observed)], np.ones(len(observed))])
    fitted, _, rank, _ = np.linalg.lstsq(causes.T @ causes, causes.T @ observed, rcond=1e-9)
    if rank < len(fitted):
        raise InputError("the training pattern repeats too soon to train on; use random bits")
    gain = float(np.sqrt(fitted[:-1] @ fitted[:-1] / response.energy))
    polarity = 1 if correlations[place] > 0 else -1
    return Alignment(place - slack, polarity, gain, float(fitted[-1]), float(sizes[place]))


def filtered(response: Filter, levels: Floats, *, outside: float) -> Floats:
    """The response at each of the levels' own places, with ``outside`` before and after them."""
    margin = max(response.last, -response.first, 0)
    whole = np.convolve(np.pad(levels, margin, constant_values=outside), response.taps)
    return whole[margin - response.first :][: len(levels)]
