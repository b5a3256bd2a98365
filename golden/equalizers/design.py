"""Choosing an equalizer's taps f and its target g, from correlations.

The equalizer sees the samples y, and the target the written levels a. The error between them,

    E = mean (f·y − g·a)² = fᵀ·Ryy·f − 2·fᵀ·Rya·g + gᵀ·Raa·g,

is least for a given target at f = Ryy⁻¹·Rya·g. That leaves E = gᵀ·Q·g, with
Q = Raa − Ryaᵀ·Ryy⁻¹·Rya. The generalized partial response (GPR) is the g that makes this least.
It must be kept from 0, and holding its first tap at 1 also leaves the error nearly white:

    g = Q⁻¹·e / (eᵀ·Q⁻¹·e),      e = (1, 0, …, 0).

Moon and Zeng, "Equalization for maximum likelihood detectors", 1995. ``portable`` is NumPy with
its sums in a fixed order, so that every processor arrives at the same coefficient words.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import portable
from ...numerics.arrays import Floats, as_taps
from ...numerics.errors import InputError
from ..channels import Channel
from ..parameters import lead_of
from .statistics import Statistics, channel_statistics

# Keeps a noiseless channel's equations solvable where its spectrum has a null.
_RIDGE = 1e-12


class Equalizer(NamedTuple):
    """Taps, the target that they equalize to, and the mean squared error that is left."""

    taps: Floats
    target: Floats
    mse: float

    @property
    def lead(self) -> int:
        """How many of a sector's samples must come before that of bit 0."""
        return lead_of(len(self.taps))


def monic_gpr(statistics: Statistics) -> Equalizer:
    """The target that starts with 1, and the taps, that together leave the least error."""
    explained = portable.dot(statistics.ya.T[:, None], _solve(statistics.yy, statistics.ya).T)
    direction = _solve(statistics.aa - explained, np.eye(len(explained))[0])
    return mmse(statistics, direction / direction[0])


def mmse(statistics: Statistics, target: ArrayLike) -> Equalizer:
    """The taps that leave the least error for a given target."""
    wanted = as_taps("the target", target, len(statistics.aa))
    taps = _solve(statistics.yy, portable.dot(statistics.ya, wanted))
    return Equalizer(taps, wanted, statistics.mse(taps, wanted))


def zero_forcing(channel: Channel, target: ArrayLike, *, taps: int) -> Equalizer:
    """The taps that leave the least ISI energy, whatever they do to the noise."""
    lengths = {"taps": taps, "target_length": np.size(target)}
    noiseless = replace(channel, noise=channel.noise.scaled(0), jitter=None)
    forced = mmse(channel_statistics(noiseless, **lengths), target)
    return forced._replace(mse=channel_statistics(channel, **lengths).mse(forced.taps, target))


def _solve(matrix: Floats, right: Floats) -> Floats:
    try:
        return portable.solve(matrix + _RIDGE * np.abs(matrix).max() * np.eye(len(matrix)), right)
    except portable.SingularMatrixError:
        raise InputError(
            "no single equalizer is best for this signal; check that it is not constant, or "
            "train on more data"
        ) from None
