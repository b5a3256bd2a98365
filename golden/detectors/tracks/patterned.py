"""Detecting a track between two that interfere with it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....numerics.arrays import Floats
from ...equalizers import fir
from ...equalizers.multi_track import MultiTrackEqualizer
from ...parameters import MaxStar
from ...trellises.multi_track import joint_track_trellis, tracks_trellis
from ..posteriors import symbol_posteriors

_RANDOM_SIDES = np.array([0.25, 0.5, 0.25])


def side_sum(left: Floats, right: Floats) -> Floats:
    """The probabilities that none, one or both of two independent bits are 1."""
    a, b, c, d = left[..., 0], left[..., 1], right[..., 0], right[..., 1]
    return np.stack([a * c, a * d + b * c, b * d], axis=-1)


def detect_track(
    equalizer: MultiTrackEqualizer,
    samples: Floats,
    priors: Floats | None = None,
    sides: Floats | None = None,
    *,
    max_star: MaxStar = "exact",
) -> Floats:
    """Each bit's posteriors (sectors, bits, 2), from equalized samples (sectors, bits + memory).

    With a side target this is the joint BCJR, whose second input is the sum of the neighbours.
    ``sides`` is what ``side_sum`` gives for them, and ``priors`` are shaped like the result.
    """
    target, side_target, memory = equalizer.target, equalizer.side_target, equalizer.memory
    if len(side_target):
        trellis = joint_track_trellis(len(target) - 1, len(side_target) - 1)
        sides = _RANDOM_SIDES if sides is None else sides
        if priors is None:
            priors = np.repeat(sides, 2, axis=-1)
        else:
            priors = (sides[..., None] * priors[..., None, :]).reshape(*priors.shape[:2], 6)
    else:
        trellis = tracks_trellis(memory, 1)
    levels = trellis.levels(np.concatenate([target, side_target]))
    joint = symbol_posteriors(
        trellis, samples, levels, equalizer.mse, priors, tail=memory, max_star=max_star
    )
    if not len(side_target):
        return joint
    return np.stack([joint[..., a] + joint[..., a + 2] + joint[..., a + 4] for a in (0, 1)], -1)


def without_sides(
    equalizer: MultiTrackEqualizer, samples: Floats, sums: Floats
) -> tuple[MultiTrackEqualizer, Floats]:
    """The 1-D problem that is left when the neighbours' sums (sectors, bits) are known."""
    before = len(equalizer.side_target) - 1
    known = np.pad(sums, ((0, 0), (before, equalizer.memory)), constant_values=2)
    plain = equalizer._replace(side_target=np.zeros(0), effective_mse=equalizer.mse)
    return plain, samples - fir(equalizer.side_target, known)


def estimate_sides(
    first: MultiTrackEqualizer,
    later: MultiTrackEqualizer,
    equalized: Callable[[MultiTrackEqualizer, int], Floats],
    *,
    rounds: int,
    max_star: MaxStar = "exact",
) -> Floats:
    """``sides`` for track 0, after detecting the tracks out to ±``rounds``.

    One round detects tracks ±1 on their own, with the ``first`` equalizer. Two rounds detect 0 and
    ±2 in that way, and with their posteriors ±1. ``equalized`` gives an equalizer's output for a
    track.
    """

    @cache
    def posteriors(track: int, earlier: int) -> Floats:
        equalizer, known = (later, sides(track, earlier)) if earlier else (first, None)
        return detect_track(equalizer, equalized(equalizer, track), None, known, max_star=max_star)

    def sides(track: int, earlier: int) -> Floats:
        return side_sum(posteriors(track - 1, earlier - 1), posteriors(track + 1, earlier - 1))

    try:
        return sides(0, rounds)
    finally:
        posteriors.cache_clear()  # the two functions hold each other, and so the arrays
