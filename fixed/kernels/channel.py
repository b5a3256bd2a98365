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
    #: The number of the newest input that sample 0 takes, and how many inputs there are.
    newest: int
    inputs: int
    #: The inputs that the taps still reach, and then ``AT_ONCE`` fresh ones.
    heard: Integers
    fresh: Integers


class _Work(NamedTuple):
    signal: _Filter
    jitter: _Filter
    noise: _Filter
    table: Table
    places: Integers
    #: The first block's first sample, early enough to fill the filters; and the samples' end.
    start: int
    samples: int
    shift: int
    low: int
    high: int


def read_channel(
    parameters: ChannelParameters, bits: ArrayLike, streams: SectorStreams
) -> Integers:
    """As ``fixed.read_channel``."""
    p, written = parameters, precoded_input(parameters, bits, streams)
    signal = _filter(p.signal, p.bits)
    jitter = _filter(p.jitter, p.jitter_numbers)
    noise = _filter(p.noise, p.noise_numbers)
    signal.taps[:] <<= NORMAL.frac_bits
    early = max(max(len(taps.words) - 1, -taps.first) for taps in p.filters.values())
    converter = -early // _ROWS * _ROWS, p.samples, p.shift, p.lowest_word, p.adc.max
    work = _Work(signal, jitter, noise, lines(), lane_array(LANE, AT_ONCE), *converter)
    states = np.hstack([streams.first_block(JITTER_SEED), streams.first_block(NOISE_SEED)])
    out = np.empty((len(written), p.samples), p.adc.dtype)
    steps = max(p.samples, p.bits + 1, states.shape[1])
    run_in_lanes(partial(_read, work), LANE, steps, written, states, out)
    return out


def _filter(taps: Taps, count: int) -> _Filter:
    heard = lane_array(LANE, max(len(taps.words) - 1, 0) + AT_ONCE)
    return _Filter(np.array(taps.words[::-1], LANE), -taps.first, count, heard, heard[-AT_ONCE:])


@inline
def _move_on(source: _Filter, block: int, outside: int) -> tuple[int, int, int]:
    """Make room for a block's inputs. Gives the first one's number, and which lie in the sector."""
    for at in range(len(source.heard) - AT_ONCE):
        v.store(source.heard, at, v.load(source.heard, at + AT_ONCE))
    first = block + source.newest
    start, stop = min(max(-first, 0), AT_ONCE), min(max(source.inputs - first, 0), AT_ONCE)
    for at in range(AT_ONCE if stop - start < AT_ONCE else 0):
        v.store(source.fresh, at, v.full(source.fresh, outside))
    return first, start, stop


@inline
def _accumulate(total: Vector, source: _Filter, at: int) -> Vector:
    for tap in range(len(source.taps)):
        total += v.load(source.heard, at + tap, total) * source.taps[tap]
    return total


@kernel
def _read(work: _Work, all_bits: Integers, states: Integers, out: Integers) -> None:
    """It works on short blocks, which stay in the nearest cache."""
    zero = v.twice(v.twice(v.twice(v.full(out, 0))))
    levels, shifts = work.signal.fresh, work.jitter.fresh
    for group in range(len(out)):
        bits = all_bits[group]
        for block in range(work.start, work.samples, AT_ONCE):
            first, start, stop = _move_on(work.signal, block, 1)
            for at in range(start, stop):
                v.store(levels, at, 1 - (v.load(bits, first + at) << 1))

            first, start, stop = _move_on(work.jitter, block, 0)
            draw(work.table, work.places, states[group, :_STATE_WORDS], shifts[start:stop])
            before = (
                v.load(bits, first + start - 1)
                if 0 < first + start < len(bits)
                else v.full(bits, 0)
            )
            for at in range(start, stop):
                bit = v.load(bits, first + at)
                v.store(shifts, at, (before - bit) * v.load(shifts, at))
                before = bit

            _, start, stop = _move_on(work.noise, block, 0)
            draw(
                work.table, work.places, states[group, _STATE_WORDS:], work.noise.fresh[start:stop]
            )

            for at in range(max(-block, 0), min(AT_ONCE, work.samples - block), _ROWS):
                total = _accumulate(_accumulate(zero, work.signal, at), work.jitter, at)
                word = (_accumulate(total, work.noise, at) >> work.shift - 1) + 1 >> 1
                v.store(out, (group, block + at), v.clip(word, work.low, work.high))
