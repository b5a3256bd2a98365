"""The integer channel's kernel. Each lane has one sector, as in its generators."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.jit import inline, kernel
from ...numerics.random import SectorStreams
from ...numerics.vector import Vector
from ..channel import precoded_input
from ..parameters.channel import ChannelParameters, Taps
from ..parameters.noise import JITTER_SEED, NOISE_SEED, NORMAL
from .lanes import lane_array, run_in_lanes
from .noise import AT_ONCE, LANE, Table, draw, lines

_STATE_WORDS = 4
#: The samples that are summed at once.
_ROWS = 8


class _Filter(NamedTuple):
    #: Oldest input first.
    taps: Integers
    #: Two views of its input: from the oldest that sample 0 takes, and the sector's own numbers.
    heard: Integers
    own: Integers


class _Work(NamedTuple):
    signal: _Filter
    jitter: _Filter
    noise: _Filter
    table: Table
    places: Integers
    samples: int
    shift: int
    low: int
    high: int


def read_channel(
    parameters: ChannelParameters, bits: ArrayLike, streams: SectorStreams
) -> Integers:
    """As ``fixed.read_channel``."""
    p, written = parameters, precoded_input(parameters, bits, streams)
    signal = _filter(p.signal, p.bits, p.samples, outside=1)
    jitter = _filter(p.jitter, p.jitter_numbers, p.samples)
    noise = _filter(p.noise, p.noise_numbers, p.samples)
    signal.taps[:] <<= NORMAL.frac_bits
    converter = p.samples, p.shift, p.lowest_word, p.adc.max
    work = _Work(signal, jitter, noise, lines(), lane_array(LANE, AT_ONCE), *converter)
    states = np.hstack([streams.first_block(JITTER_SEED), streams.first_block(NOISE_SEED)])
    out = np.empty((len(written), p.samples), p.adc.dtype)
    steps = max(p.samples, p.bits, states.shape[1])
    run_in_lanes(partial(_read, work), LANE, steps, written, states, out)
    return out


def _filter(taps: Taps, count: int, samples: int, outside: int = 0) -> _Filter:
    """Its input has room for the taps to look both ways, and at least one number on each side."""
    origin = max(taps.delays.stop, 1)
    length = origin + max(samples - taps.first, count) + _ROWS
    values = v.aligned_empty((length, v.lanes_of(LANE)), LANE)
    values[:origin] = values[origin + count :] = outside
    heard, own = values[origin + 1 - taps.delays.stop :], values[origin : origin + count]
    return _Filter(np.array(taps.words[::-1], LANE), heard, own)


@inline
def _accumulate(total: Vector, source: _Filter, at: int) -> Vector:
    for tap in range(len(source.taps)):
        total += v.load(source.heard, at + tap, total) * source.taps[tap]
    return total


@kernel
def _read(work: _Work, bits: Integers, states: Integers, out: Integers) -> None:
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    levels, shifts = work.signal.own, work.jitter.own
    for group in range(len(out)):
        for at in range(len(levels)):
            v.store(levels, at, 1 - (v.load(bits, (group, at)) << 1))
        draw(work.table, work.places, states[group, :_STATE_WORDS], shifts)
        for at in range(len(shifts)):
            transition = v.load(levels, at) - v.load(levels, at - 1) >> 1
            v.store(shifts, at, transition * v.load(shifts, at))
        draw(work.table, work.places, states[group, _STATE_WORDS:], work.noise.own)
        for at in range(0, work.samples, _ROWS):
            total = _accumulate(_accumulate(zero, work.signal, at), work.jitter, at)
            word = (_accumulate(total, work.noise, at) >> work.shift - 1) + 1 >> 1
            v.store(out, (group, at), v.clip(word, work.low, work.high))
