"""Shingled tracks in two stages: BCJR along each read of two tracks, then BCJR across them.

Between the stages lie the probabilities of pairs, shaped (sectors, reads, bits, 4). Pair a + 2b
has the bit a on the read's first track and b on its second. The first read and the last hold one
track each, which stands as both a and b.
"""

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.errors import InputError
from ...parameters import MaxStar
from ...trellises import ParityConstraint
from ...trellises.multi_track import across_tracks_trellis, tracks_trellis
from ..posteriors import constrained_posteriors, symbol_posteriors


@dataclass(frozen=True, kw_only=True)
class ShingledParameters:
    """The target is the response along a track, and ``iti`` the one across."""

    target: tuple[float, ...]
    iti: tuple[float, float]
    #: Those of the first read, the middle ones and the last.
    noise_variances: tuple[float, float, float]
    parity: ParityConstraint | None = None
    max_star: MaxStar = "exact"


def along_tracks(
    parameters: ShingledParameters, samples: Floats, priors: Floats | None = None
) -> Floats:
    """Pairs, from equalized samples (sectors, reads, bits + memory) less the guard band's level.

    ``priors`` are shaped (sectors, tracks, bits, 2). Both reads of a track are helped by them, but
    only the first keeps them in its pairs, so that the pass across the tracks counts them once.
    """
    if samples.ndim != 3 or samples.shape[1] < 2:
        raise InputError(f"samples must be shaped (sectors, reads, steps), not {samples.shape}")
    sectors, reads, steps = samples.shape
    memory, (main, side) = len(parameters.target) - 1, parameters.iti
    first, middle, last = parameters.noise_variances

    def detect(rows: Floats, weights: list[float], variance: float, known: Floats | None) -> Floats:
        trellis = tracks_trellis(memory, len(weights), parameters.parity)
        levels = trellis.levels(np.outer(weights, parameters.target).ravel())
        return symbol_posteriors(
            trellis, rows, levels, variance, known, tail=memory, max_star=parameters.max_star
        )

    known: list[Floats | None] = [None] * 3
    if priors is not None:
        joint = priors[:, :-1, :, None, :] * priors[:, 1:, :, :, None]
        known = [priors[:, 0], joint.reshape(-1, steps - memory, 4), priors[:, -1]]
    pairs = np.zeros((sectors, reads, max(steps - memory, 0), 4))
    pairs[:, 0, :, ::3] = detect(samples[:, 0], [side], first, known[0])
    pairs[:, -1, :, ::3] = detect(samples[:, -1], [main + side], last, known[2])
    both = detect(samples[:, 1:-1].reshape(-1, steps), [main, side], middle, known[1])
    pairs[:, 1:-1] = both.reshape(pairs[:, 1:-1].shape)
    if priors is not None:
        pairs[:, 1:] /= np.tile(priors, 2)
        pairs /= pairs.sum(axis=3, keepdims=True)
    return pairs


def across_tracks(pairs: Floats, *, max_star: MaxStar = "exact") -> Floats:
    """Each bit's probabilities, shaped (sectors, reads − 1, bits, 2), with pairs as metrics."""
    sectors, reads, bits, _ = pairs.shape
    columns = pairs.transpose(0, 2, 1, 3).copy().reshape(-1, reads, 4)
    # Paths begin at the guard band's 0, and the last track agrees with itself.
    columns[:, 0, 2] = columns[:, 0, 3]
    columns[:, 0, 1::2] = columns[:, -1, 1:3] = 0
    joint = constrained_posteriors(across_tracks_trellis(), columns, max_star=max_star)[:, :-1]
    second = np.stack([joint[..., 0] + joint[..., 1], joint[..., 2] + joint[..., 3]], axis=-1)
    return second.reshape(sectors, bits, reads - 1, 2).transpose(0, 2, 1, 3)
