"""Choosing taps, and a target, from correlations."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import portable
from ..arrays import Floats, as_taps
from ..channels import Channel
from ..errors import InputError
from .fir import lead_of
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
