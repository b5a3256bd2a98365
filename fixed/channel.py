"""The integer channel: from written bits to ADC words, with no floating point.

With the precoded bits as levels a(k) = ±1, their transitions t(k) = (a(k) − a(k−1))/2, and two
independent streams δ and w of normal words,

    sum(k) = Σ signal(i)·a(k−i)·2¹¹  +  Σ jitter(i)·t(k−i)·δ(k−i)  +  Σ noise(i)·w(k−i).

The sum is exact. It is shifted right with halves rounded up, and saturated to the ADC's range.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..golden.trellises.precoder import NO_PRECODER, precode
from ..numerics.arrays import Bits, Integers, as_bits
from ..numerics.errors import InputError
from ..numerics.random import SectorStreams
from .noise import normal_words
from .parameters.channel import ChannelParameters, Taps
from .parameters.noise import JITTER_SEED, NOISE_SEED, NORMAL


def read_channel(
    parameters: ChannelParameters, bits: ArrayLike, streams: SectorStreams
) -> Integers:
    """ADC words, shaped (sectors, samples). Bit 0 is the level +1, and surrounds a sector."""
    p = parameters
    levels = 1 - 2 * precoded_input(p, bits, streams).astype(np.int64)
    total = _filtered(p.signal, levels, p.samples, outside=1) << NORMAL.frac_bits
    if p.jitter.words:
        transitions = np.diff(levels, prepend=1, append=1) // 2
        shifts = normal_words(streams, JITTER_SEED, p.jitter_numbers)
        total += _filtered(p.jitter, transitions * shifts, p.samples)
    total += _filtered(p.noise, normal_words(streams, NOISE_SEED, p.noise_numbers), p.samples)
    rounded = total + (1 << p.shift - 1) >> p.shift
    return np.clip(rounded, p.lowest_word, p.adc.max).astype(p.adc.dtype)


def precoded_input(p: ChannelParameters, bits: ArrayLike, streams: SectorStreams) -> Bits:
    written = as_bits("channel bits", bits)
    if (shape := written.shape) != (len(streams), p.bits):
        raise InputError(
            f"got {shape[0]} sectors of {shape[1]} bits, for {len(streams)} sectors of {p.bits}"
        )
    return written if p.precoder == NO_PRECODER else precode(written, p.precoder)


def _filtered(taps: Taps, values: Integers, samples: int, outside: int = 0) -> Integers:
    total = np.zeros((len(values), samples), np.int64)
    for delay, word in zip(taps.delays, taps.words, strict=True):
        at = np.arange(samples) - delay
        inside = (at >= 0) & (at < values.shape[1])
        total += np.int64(word) * np.where(inside, values.take(at, axis=1, mode="clip"), outside)
    return total
