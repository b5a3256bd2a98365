"""The one kernel behind every linear channel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics import vector as v
from ...numerics.arrays import Bits, as_bits
from ...numerics.errors import InputError, as_integer, require_range
from ...numerics.jit import inline, kernel
from ...numerics.random import CHUNK, SectorStreams, fill_normals, whole_chunks
from ...numerics.vector import Vector
from ..parameters import Filter
from ..tables import ELECTRONIC_NOISE_STREAM, JITTER_STREAM

Singles = NDArray[np.float32]
#: The streams' key and sectors, and the jitter and electronic noise that they hold, if any.
Source = tuple[NDArray[np.uint32], NDArray[np.int64], Singles, Singles]


def readback(
    bits: ArrayLike,
    streams: SectorStreams,
    *,
    samples: int,
    signal: Filter,
    noise: Filter,
    jitter: Filter | None = None,
) -> Singles:
    """As ``channels.readback``, in single precision and in one order on every processor."""
    require_range("the number of samples", as_integer("samples", samples), 1, 1 << 31)
    written = as_bits("channel bits", bits)
    if len(written) != len(streams):
        raise InputError(f"got {len(written)} sectors of bits but streams for {len(streams)}")
    jitter = jitter or Filter(np.zeros(0))
    # Bit 0 lies at `origin`, with room for every filter to look both ways.
    origin = whole_chunks(max(1, signal.last, jitter.last))
    reach = max(samples - min(signal.first, jitter.first), written.shape[1] + 1)
    levels, shifts = v.aligned_zeros((2, origin + whole_chunks(reach) + CHUNK), np.float32)
    levels += 1
    normals = v.aligned_zeros(whole_chunks(samples + len(noise.taps)) + CHUNK, np.float32)
    taps = tuple(np.array(part.taps[::-1], np.float32) for part in (signal, jitter, noise))
    starts = origin - signal.last, origin - jitter.last
    out = np.empty((len(written), samples), np.float32)
    source = (
        streams.key,
        streams.sectors,
        _held(streams, JITTER_STREAM, (written.shape[1] + 1) * bool(len(jitter.taps))),
        _held(streams, ELECTRONIC_NOISE_STREAM, samples + len(noise.taps)),
    )
    _read(written, source, taps, starts, origin, levels, shifts, normals, out)
    return out


def _held(streams: SectorStreams, stream: int, count: int) -> Singles:
    held = streams.held(stream, count) if count else None
    return np.empty((0, 0), np.float32) if held is None else held


@inline
def _draw(source: Source, row: int, stream: int, held: Singles, out: Singles) -> None:
    if not len(held):
        fill_normals(source[0], source[1][row], stream, out)
    for at in range(held.shape[1]):
        out[at] = held[row, at]


@inline
def _accumulate(total: Vector, taps: Singles, values: Singles, at: int) -> Vector:
    for tap in range(len(taps)):
        total += v.load(values, at + tap, total) * taps[tap]
    return total


@kernel
def _read(
    bits: Bits,
    source: Source,
    taps: tuple[Singles, ...],
    starts: tuple[int, int],
    origin: int,
    levels: Singles,
    shifts: Singles,
    normals: Singles,
    out: Singles,
) -> None:
    signal_taps, jitter_taps, noise_taps = taps
    count, samples = bits.shape[1], out.shape[1]
    zero = v.twice(v.twice(v.full(out, 0)))
    eight_sums = v.twice(zero)
    drawn = (count // CHUNK + 1) * CHUNK
    for row in range(len(bits)):
        for at in range(0, count, v.size(zero)):
            v.store(levels, origin + at, 1 - v.load_part(bits, (row, at), zero, count - at) * 2)
        if len(jitter_taps):
            _draw(source, row, JITTER_STREAM, source[2], shifts[origin : origin + drawn])
            for at in range(origin, origin + drawn, v.size(zero)):
                transition = v.load(levels, at, zero) - v.load(levels, at - 1, zero)
                v.store(shifts, at, transition * v.load(shifts, at, zero))
        _draw(source, row, ELECTRONIC_NOISE_STREAM, source[3], normals[:-CHUNK])
        for at in range(0, samples, v.size(eight_sums)):
            total = _accumulate(eight_sums, signal_taps, levels, starts[0] + at)
            total = _accumulate(total, jitter_taps, shifts, starts[1] + at)
            total = _accumulate(total, noise_taps, normals, at)
            v.store_part(out, (row, at), total, samples - at)
