"""Shingled recording: perpendicular tracks, narrower than the head, which reads two at a time."""

import math
from dataclasses import dataclass, replace

from ...numerics import portable
from ...numerics.arrays import Bits, Floats
from ...numerics.errors import InputError, require_range
from ...numerics.random import SectorStreams
from ..kernels.readback import Singles
from ..tables import ELECTRONIC_NOISE_STREAM
from .linear import Channel
from .perpendicular import JitterModel, Transition, perpendicular
from .tracks import SILENCE, row_streams

MAX_TRACKS = 64


@dataclass(frozen=True, eq=False)
class ShingledChannel:
    """A read is iti[0] times a track, plus iti[1] times the next, plus the track's ``noise``.

    A guard band of 0 bits lies before the first track, and the last is twice as wide. So n tracks
    give n + 1 reads: (guard, 0), (0, 1), ... (n − 2, n − 1), (n − 1, n − 1). A track's jitter is
    on the medium, and so the same in each read of it.
    """

    track: Channel
    iti: tuple[float, float]

    @property
    def gains(self) -> tuple[float, float, float]:
        """The root-mean-square weight of the data in the first read, a middle one and the last."""
        main, side = self.iti
        return side, math.sqrt(main * main + side * side), main + side

    @property
    def guard_level(self) -> float:
        """What the guard band adds to every sample of the first read."""
        return self.iti[0] * float(portable.total(self.track.signal.taps))

    def as_one_track(self, gain: float) -> Channel:
        """A single track with the correlations of a read of this gain, divided by the gain."""
        return replace(self.track, noise=self.track.noise.scaled(1 / gain))

    def read(
        self,
        bits: Bits,
        streams: SectorStreams,
        *,
        samples: int,
        lead: int = 0,
        strength: Floats | None = None,
    ) -> Singles:
        """From bits shaped (sectors, tracks, bits) to (sectors, tracks + 1, samples).

        ``strength`` scales a track's signal and jitter noise at each bit.
        """
        sectors, tracks, length = bits.shape
        require_range("the number of tracks", tracks, 1, MAX_TRACKS)
        medium = (
            replace(self.track, noise=SILENCE)
            .read(
                bits.reshape(-1, length),
                row_streams(streams, range(tracks)),
                samples=samples,
                lead=lead,
            )
            .reshape(sectors, tracks, samples)
        )
        if strength is not None:
            medium[:, :, lead : lead + length] *= strength
        noise = row_streams(streams, range(tracks + 1)).normals(ELECTRONIC_NOISE_STREAM, samples)
        reads = noise.reshape(sectors, tracks + 1, samples) * math.sqrt(self.track.noise.energy)
        main, side = self.iti
        reads[:, 0] += self.guard_level
        reads[:, 1:] += main * medium
        reads[:, :-1] += side * medium
        reads[:, -1] += side * medium[:, -1]
        return reads


def shingled(
    *,
    channel_density: float,
    snr_db: float,
    iti: tuple[float, float] = (1.0, 1.0),
    jitter_fraction: float = 0.8,
    transition: Transition = "tanh",
    jitter_model: JitterModel = "first-order",
) -> ShingledChannel:
    """SNR = Vmax²/(σw² + σj²), with the noise powers those in a read of two tracks.

    Vmax = 1 is the peak of one track at weight 1. Samples are taken directly, in mid-bit.
    """
    main, side = iti
    if not (0 < main < math.inf and 0 < side < math.inf):
        raise InputError(f"iti is {list(iti)}; both weights must be above 0")
    track = perpendicular(
        channel_density=channel_density,
        snr_db=snr_db,
        jitter_fraction=jitter_fraction,
        transition=transition,
        jitter_model=jitter_model,
        front_end="direct",
        snr_definition="peak",
    )
    share = 1 / math.sqrt(main * main + side * side)
    if track.jitter:
        track = replace(track, jitter=track.jitter.scaled(share))
    if table := track.transition:
        track = replace(track, transition=table._replace(deviation=table.deviation * share))
    return ShingledChannel(track, (float(main), float(side)))
