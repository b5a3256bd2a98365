"""Mutual information between a bit and its LLR.

LLRs here are *aligned*: multiplied by the ±1 that was written, so that positive means right. A
consistent Gaussian LLR of variance s has mean s/2, and carries J(√s) bits.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats

#: Variances beyond these carry 0 and 1 bit, to twelve places.
LEAST_VARIANCE, MOST_VARIANCE = 1e-12, 220.0


@cache
def information_table() -> tuple[Floats, Floats]:
    """ln s, evenly spaced, and ln(J/(1 − J)), which keeps its precision at both ends."""
    log_variance = np.linspace(np.log(LEAST_VARIANCE), np.log(MOST_VARIANCE), 4096)
    variance, z = np.exp(log_variance)[:, None], np.arange(-16, 8, 0.1)
    weights = np.exp(-(z**2) / 2)
    lost = np.logaddexp(0, -variance / 2 - np.sqrt(variance) * z) @ weights
    lost /= weights.sum() * np.log(2)
    kept = np.where(variance[:, 0] < 1e-6, variance[:, 0] / (8 * np.log(2)), 1 - lost)
    return log_variance, np.log(kept / lost)


def information_of(variance: ArrayLike) -> Floats:
    """J(√s).

    >>> print(information_of(4.0).round(4))
    0.4859
    """
    log_variance = np.log(np.maximum(variance, LEAST_VARIANCE))
    return 1 / (1 + np.exp(-np.interp(log_variance, *information_table())))


def variance_for(information: ArrayLike) -> Floats:
    """The inverse of ``information_of``."""
    clipped = np.clip(information, 1e-15, 1 - 1e-15)
    return np.exp(np.interp(np.log(clipped / (1 - clipped)), *information_table()[::-1]))


def gaussian_llrs(information: float, normals: Floats) -> Floats:
    variance = variance_for(information)
    return variance / 2 + np.sqrt(variance) * normals


def measured_information(aligned: Floats) -> Floats:
    """For each row, the bits that one of its LLRs carries.

    A histogram of all rows tells how far each size of LLR can really be trusted, so the LLRs of
    max-log and min-sum need no scaling.
    """
    size = np.ceil(16 * np.arcsinh(2 * np.abs(aligned))).astype(np.int64)
    bins = 2 * size + (aligned < 0)
    counts = np.bincount(bins.ravel(), minlength=2 * int(size.max()) + 2).reshape(-1, 2)
    chance = np.maximum(counts, 1) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    chance[0] = 0.5
    return 1 + np.log2(chance).ravel()[bins].mean(axis=1)
