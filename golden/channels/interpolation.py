"""One filter both limits the noise to half the bit rate and interpolates between samples."""

import math
from functools import cache, lru_cache

import numpy as np

from ...numerics.arrays import Floats

#: The filter ends this many bits from its centre.
REACH_BITS = 6
#: Rows of the table for each sample. At 2 samples a bit, the nearest errs by 0.001 bits.
PHASES = 256
_FINE_PHASES = 8192


def low_pass(times: Floats) -> Floats:
    """A sinc in a Hann window, with times in bits."""
    window = np.cos(np.pi / 2 * np.minimum(np.abs(times) / REACH_BITS, 1)) ** 2
    return np.sinc(times) * window


@lru_cache(maxsize=4)
def interpolation_table(oversampling: float) -> Floats:
    """Row p weighs the samples from m − width/2 + 1 on, for the time m + p/PHASES."""
    half = math.ceil(REACH_BITS * oversampling)
    times = np.arange(1 - half, half + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    return low_pass(times / oversampling) / oversampling


def interpolated(samples: Floats, starts: Floats, period: float, count: int) -> Floats:
    """The band-limited waveform that ``low_pass`` turns back into these samples, one a bit.

    Its sample m lies m·period − start bits after the first bit begins. Beyond the ends it is flat.
    """
    # The filter would so be met twice. This undoes what that does at whole bits.
    times = np.arange(-REACH_BITS * 16, REACH_BITS * 16 + 1) / 16
    twice = np.correlate(low_pass(times), low_pass(times), "full")[::16] / 16
    undoing = np.roll(np.fft.irfft(1 / np.abs(np.fft.rfft(twice, 256))), 32)[:65]
    waveform = np.zeros((len(samples), count))
    for row, start, out in zip(samples, starts, waveform, strict=True):
        weights = np.convolve(np.pad(row, 32, "edge"), undoing, "valid")
        before, phase = np.divmod(np.arange(count) * period - start - 0.5, 1)
        places, phases = before.astype(np.int64), np.rint(phase * _FINE_PHASES).astype(np.int64)
        for offset, taps in enumerate(_fine_table(), 1 - REACH_BITS):
            out += weights.take(places + offset, mode="clip") * taps[phases]
    return waveform


@cache
def _fine_table() -> Floats:
    offsets = np.arange(1 - REACH_BITS, REACH_BITS + 1)[:, None]
    return low_pass(offsets - np.arange(_FINE_PHASES + 1) / _FINE_PHASES)
