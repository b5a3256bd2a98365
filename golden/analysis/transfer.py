"""What a detector makes of priors: the channel's side of every threshold."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bits, Floats
from ...numerics.errors import InputError
from .information import gaussian_llrs, information_of, measured_information, variance_for

#: The prior information at which a detector's curve is measured.
PRIORS = np.linspace(0, 1, 9)

_GRID_DB = 0.5
_LOWEST_DB, _HIGHEST_DB = -30, 50


class NoThreshold(InputError):
    """Decoding fails at every SNR, or at none."""


class Probe(NamedTuple):
    """Random bits, shaped (sectors, bits), and a detector of their readback.

    ``detect`` takes prior LLRs and gives extrinsic ones.
    """

    bits: Bits
    detect: Callable[[Floats], Floats]

    def respond(self, aligned_priors: Floats) -> Floats:
        signs = 1.0 - 2.0 * self.bits
        return self.detect(aligned_priors * signs) * signs

    def with_feedback(self, scale: float) -> "Probe":
        return Probe(self.bits, lambda priors: self.detect(scale * priors))

    def information(self, priors: Floats, seed: int = 0) -> Floats:
        """The extrinsic information of each sector for Gaussian priors: (priors, sectors)."""
        normals = np.random.default_rng(seed).standard_normal(self.bits.shape)
        return np.array(
            [measured_information(self.respond(gaussian_llrs(each, normals))) for each in priors]
        )


class Transfer:
    """A detector's extrinsic information at ``PRIORS``, as a function of the SNR in dB.

    ``measure`` is called at most once for each multiple of half a decibel. Searches for a
    threshold begin at ``start_db``.
    """

    def __init__(self, measure: Callable[[float], Floats], start_db: float) -> None:
        self.start_db = start_db
        self._log_variance = cache(lambda node: np.log(variance_for(measure(node * _GRID_DB))))

    @classmethod
    def of_awgn(cls, rate: float) -> "Transfer":
        """Against Eb/N0."""
        return cls(lambda snr_db: information_of(8 * rate * 10 ** (snr_db / 10) + 0 * PRIORS), 2.0)

    def __call__(self, snr_db: float) -> Floats:
        node = math.floor(snr_db / _GRID_DB)
        log_variance = self._log_variance(node)
        if share := snr_db / _GRID_DB - node:
            log_variance = log_variance + share * (self._log_variance(node + 1) - log_variance)
        return information_of(np.exp(log_variance))


def least_snr(passes: Callable[[float], bool], start_db: float, tolerance_db: float) -> float:
    """Bisect for the SNR in dB from which on a test passes. The one returned does."""
    low = high = start_db
    step, works = _GRID_DB, passes(start_db)
    while low > _LOWEST_DB and high < _HIGHEST_DB:
        low, high = (low - step, low) if works else (high, high + step)
        if passes(low if works else high) != works:
            while high - low > tolerance_db:
                middle = (low + high) / 2
                low, high = (low, middle) if passes(middle) else (middle, high)
            return high
        step *= 1 + (abs(low - start_db) > 1)
    raise NoThreshold(
        f"there is no threshold: decoding {'succeeds' if works else 'fails'} at every SNR from "
        f"{start_db:g} to {low if works else high:g} dB"
    )
