"""The read-back signal of a linear channel with transition jitter.

Bits are written as levels a(k) = ±1, whose transitions are b(k) = a(k) − a(k−1). A transition that
lies δ(k) off its place adds its slope times δ(k), to first order. So with the sampled dibit
response h, the sampled slope g and the shaping n of the electronic noise,

    y(k) = Σ h(i)·a(k−i)  +  Σ g(i)·b(k−i)·δ(k−i)  +  Σ n(i)·w(k−i),

where δ and w are white and standard normal. Their deviations are part of g and n. The jitter noise
depends on the data, as it arises only at transitions.

Moon and Zeng, "Equalization for maximum likelihood detectors", 1995.
"""

import numpy as np

from ...numerics.arrays import Bits, Floats
from ...numerics.random import SectorStreams
from ..parameters import Filter
from ..tables import ELECTRONIC_NOISE_STREAM, JITTER_STREAM


def readback(
    bits: Bits,
    streams: SectorStreams,
    *,
    samples: int,
    signal: Filter,
    noise: Filter,
    jitter: Filter | None = None,
) -> Floats:
    """y(0) to y(samples − 1) of each sector. Bit 0 is the level +1, and surrounds a sector."""
    a = 1.0 - 2.0 * bits
    y = _convolved(signal, a, samples, outside=1.0)
    if jitter:
        b = np.diff(a, prepend=1.0, append=1.0)
        delta = streams.normals(JITTER_STREAM, b.shape[1])
        y += _convolved(jitter, b * delta, samples)
    # The noise has no beginning, so its stream starts with the oldest number that y(0) needs.
    w = streams.normals(ELECTRONIC_NOISE_STREAM, samples + len(noise.taps))
    return y + _convolved(Filter(noise.taps, 1 - len(noise.taps)), w, samples)


def _convolved(response: Filter, x: Floats, samples: int, outside: float = 0.0) -> Floats:
    y = np.zeros((len(x), samples))
    for i, tap in enumerate(response.taps, response.first):
        k = np.arange(samples) - i
        y += tap * np.where((k >= 0) & (k < x.shape[1]), x.take(k, axis=1, mode="clip"), outside)
    return y
