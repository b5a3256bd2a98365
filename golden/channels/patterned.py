"""Bit-patterned recording: islands on a rectangular grid. Time is in island periods."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...numerics import portable
from ...numerics.arrays import Bits, Floats
from ...numerics.errors import InputError, require_range
from ...numerics.random import SectorStreams
from ..kernels.readback import Singles, readback
from ..parameters import Filter
from .islands import Island
from .tracks import SILENCE, row_streams

SIDE_DATA_STREAM = 100
WRITE_ERROR_STREAM = 101

#: Tracks are numbered from the centre one, out to this on either side.
FARTHEST_TRACK = 15
MAX_SIDE_TRACKS = 3

#: Integration points in the shorter of a period and a sixteenth of the response's reach.
_POINTS = 4
#: White noise, 80 dB down, so that the matched filter's noise can always be factored.
_NOISE_FLOOR = 1e-8
#: The step of the central differences, as a share of the island's side.
_NUDGE = 1e-3
_MAX_REACH = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class PatternedChannel:
    """What a head sees of each track near it, after the matched filter and the sampler.

    Each mapping is keyed by the track's number less the head's. ``media`` has one for each way in
    which islands stray. To first order such noise is a level ±1 times a normal number, and so is
    itself normal whatever the data. Every head that sees an island sees the same number.
    """

    signal: dict[int, Filter]
    noise: Filter
    media: tuple[dict[int, Filter], ...] = ()
    write_error_rate: float = 0.0

    @property
    def side_tracks(self) -> int:
        """How many tracks a head sees on each side of its own."""
        return max(self.signal)

    def write(self, bits: Bits, streams: SectorStreams, farthest: int) -> dict[int, Bits]:
        """What the islands hold: ``bits`` on track 0, and random data out to ±``farthest``."""
        require_range("the farthest track", farthest, 0, FARTHEST_TRACK)
        tracks = {}
        for track in range(-farthest, farthest + 1):
            own = _streams_of(streams, track)
            tracks[track] = own.bits(SIDE_DATA_STREAM, bits.shape[1]) if track else bits
            if self.write_error_rate:
                wrong = own.uniforms(WRITE_ERROR_STREAM, bits.shape[1]) < self.write_error_rate
                tracks[track] = tracks[track] ^ wrong
        return tracks

    def read(
        self,
        tracks: dict[int, Bits],
        streams: SectorStreams,
        heads: Sequence[int],
        *,
        samples: int,
        lead: int = 0,
    ) -> Singles:
        """Samples shaped (sectors, heads, samples), the first ``lead`` of them before bit 0."""

        def part(track: int, source: int, signal: Filter, noise: Filter) -> Singles:
            own = _streams_of(streams, track, source)
            return readback(tracks[track], own, samples=samples, signal=signal, noise=noise)

        out = np.zeros((len(streams), len(heads), samples), np.float32)
        for row, head in enumerate(heads):
            for offset, signal in self.signal.items():
                noise = SILENCE if offset else self.noise
                out[:, row] += part(head + offset, 0, signal.delayed(lead), noise)
                for source, media in enumerate(self.media, 1):
                    out[:, row] += part(head + offset, source, SILENCE, media[offset])
        return out


def patterned(
    island: Island,
    *,
    island_period_nm: float,
    track_pitch_nm: float,
    snr_db: float,
    side_tracks: int = 1,
    position_noise_nm: tuple[float, float] = (0.0, 0.0),
    size_noise: float = 0.0,
    write_error_rate: float = 0.0,
) -> PatternedChannel:
    """Readback plus white noise of two-sided density σ² = 1/SNR, matched to the head's own track.

    ``position_noise_nm`` is an island's standard deviation along and across the track, and
    ``size_noise`` that of its side, as a share. Neither counts in the SNR.
    """
    require_range("side_tracks", side_tracks, 1, MAX_SIDE_TRACKS)
    require_range("write_error_rate", write_error_rate, 0, 0.5)
    require_range("the SNR in dB", snr_db, -200, 200)
    if not (island_period_nm > 0 and track_pitch_nm > 0):
        raise InputError("the island period and the track pitch must be above 0")
    if island.reach_nm > _MAX_REACH * island_period_nm:
        raise InputError(
            f"the response reaches over more than {_MAX_REACH} islands; lengthen the period"
        )
    sampler = _sampler(island, island_period_nm, track_pitch_nm, side_tracks)
    deviations = (*position_noise_nm, size_noise)
    return PatternedChannel(
        signal=sampler.signal,
        noise=sampler.noise.scaled(math.sqrt(portable.from_decibels(-snr_db))),
        media=tuple(
            {offset: each.scaled(deviation) for offset, each in _slopes(sampler, way).items()}
            for way, deviation in enumerate(deviations)
            if deviation
        ),
        write_error_rate=write_error_rate,
    )


def _streams_of(streams: SectorStreams, track: int, source: int = 0) -> SectorStreams:
    return row_streams(streams, [source * (2 * FARTHEST_TRACK + 1) + FARTHEST_TRACK + track])


class _Sampler:
    """What the matched filter makes of a waveform on each track, and of unit white noise."""

    def __init__(self, island: Island, period: float, pitch: float, side_tracks: int) -> None:
        self.island, self._pitch, self._side_tracks = island, pitch, side_tracks
        self._reach = math.ceil(island.reach_nm / period)
        self._points = _POINTS * min(math.ceil(16 * period / island.reach_nm), 64)
        half = self._reach * self._points
        self._along = np.arange(-half, half + 1) * (period / self._points)
        self._matched = island(self._along, 0.0) / self._points
        whole = self.sampled(island)
        self.signal = {offset: each.trimmed() for offset, each in whole.items() if each.energy}
        self.signal = dict.fromkeys(whole, SILENCE) | self.signal
        correlation = whole[0].taps[2 * self._reach :].copy()
        correlation[0] *= 1 + _NOISE_FLOOR
        try:
            self.noise = Filter(portable.spectral_factor(correlation)).trimmed()
        except portable.SingularMatrixError:
            raise InputError(
                f"the matched filter's noise cannot be factored at {period} nm; lengthen the period"
            ) from None

    def sampled(self, waveform: Callable[[Floats, float], Floats]) -> dict[int, Filter]:
        """All have one length, which keeps a source of noise in step between heads."""
        filters, length = {}, len(self._along)
        for offset in range(-self._side_tracks, self._side_tracks + 1):
            padded = np.pad(waveform(self._along, -offset * self._pitch), length - 1)
            windows = np.lib.stride_tricks.sliding_window_view(padded, length)[:: self._points]
            filters[offset] = Filter(portable.dot(windows, self._matched), -2 * self._reach)
        return filters


@lru_cache(maxsize=8)
def _sampler(island: Island, period: float, pitch: float, side_tracks: int) -> _Sampler:
    return _Sampler(island, period, pitch, side_tracks)


@lru_cache(maxsize=24)
def _slopes(sampler: _Sampler, way: int) -> dict[int, Filter]:
    """The derivative by the offset along the track (way 0), by that across (1) or by the size."""
    island = sampler.island
    step = _NUDGE * (1.0 if way == 2 else island.island_nm)
    x, z, size = (np.eye(3)[way] * step).tolist()

    def slope(along: Floats, across: float) -> Floats:
        rise = island(along + x, across + z, 1 + size) - island(along - x, across - z, 1 - size)
        return rise / (2 * step)

    return sampler.sampled(slope)
