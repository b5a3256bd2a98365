"""Shingled recording."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from ....golden import equalizers
from ....golden.channels.shingled import ShingledChannel, shingled
from ....golden.detectors import posteriors
from ....golden.detectors.bit_pairs import llrs_of_pairs, pairs_of_llrs
from ....golden.detectors.tracks.shingled import ShingledParameters, across_tracks, along_tracks
from ....golden.receivers.loop import Detect, Rows, Soft
from ....golden.trellises.multi_track import tracks_trellis
from ....numerics.arrays import Bits, Floats
from ....numerics.errors import InputError
from ....numerics.random import SectorStreams
from ..roles import Setup
from ..section import Idle, Sections, Table, register
from ..signals import Damage, Detector, Medium, Readback, Span, masked
from ..track import Track, TrackFrontEnd
from ..traits import GOLDEN, Trait
from .patterned import SLIDING_KEYS
from .tracks import DensityChannel
from .trellis import parity_of

#: Posteriors stop near ±80, and a pair has two priors.
_LARGEST_PRIOR = 20.0
_ONE_TRACK_AROUND = ((0, 0), (1, 1), (0, 0))

_Weight = Annotated[float, Field(ge=0.01, le=10)]


@register
class SmrChannel(DensityChannel):
    """Perpendicular tracks between guard bands, read two at a time. Golden only."""

    views = GOLDEN
    worked_by = ("equalizer", "detector")
    gives = Trait.SHINGLED
    unused = SLIDING_KEYS
    defaults: ClassVar[Mapping[str, Table]] = {
        "equalizer": {"design_snr_db": 20.0},
        "detector": {"kind": "bcjr", "max_star": "exact"},
    }
    usual_density = ("channel_density", 1.0)

    kind: Literal["smr"]
    tracks: int = Field(8, ge=2, le=64, description="Tracks in a sector.")
    sector_bits: int = Field(
        32768, ge=2, le=1 << 20, description="Bits in an uncoded sector, over all its tracks."
    )
    iti: tuple[_Weight, _Weight] = Field(
        (1.0, 1.0), description="The weights with which the head reads a track and the next one."
    )
    user_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="`channel_density` times the code rate, with parity tracks counted in it.",
    )
    channel_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="T50 over the channel bit period; 1 unless `user_density` is given.",
    )
    jitter_fraction: float = Field(
        0.8, ge=0, le=1, description="The share of a read's noise power that is transition jitter."
    )
    transition: Literal["tanh", "erf"] = Field("tanh", description="The shape of a transition.")
    jitter_model: Literal["first-order", "exact"] = Field(
        "first-order", description="Add the transition's slope times the shift, or really shift it."
    )
    snr_definition: Literal["peak"] = Field(
        "peak", description="Vmax²/(σw² + σj²), with Vmax the peak of one track at weight 1."
    )

    def shingles(self, rate: float, snr_db: float) -> ShingledChannel:
        return shingled(
            channel_density=self.density_at(rate),
            snr_db=snr_db,
            **self.model_dump(include={"iti", "jitter_fraction", "transition", "jitter_model"}),
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if not self.jitter_fraction:
            yield Idle("channel.jitter_model", "channel.jitter_fraction")

    @property
    def written_tracks(self) -> int:
        return self.tracks

    def stage(self, setup: Setup) -> "ShingledTracks":
        if setup.bits % self.tracks:
            length = "the codes' length" if setup.rate < 1 else "channel.sector_bits"
            raise InputError(
                f"{length} is {setup.bits}; here it must be a multiple of {self.tracks}"
            )
        shingles = cache(partial(self.shingles, setup.rate))
        return ShingledTracks(
            snr_db=setup.snr_db,
            shape=(self.tracks, setup.bits // self.tracks),
            shingles=shingles,
            build=lambda snr_db: shingles(snr_db).as_one_track(shingles(snr_db).gains[1]),
        )

    def own_bcjr(self, section: Any, setup: Setup, front_end: TrackFrontEnd) -> Detector:
        posteriors.warm_up()
        across = partial(across_tracks, max_star=section.max_star)
        parameters = ShingledParameters(
            target=tuple(front_end.equalizer.target * section.target_gain),
            iti=self.iti,
            noise_variances=_noise_variances(front_end),
            parity=parity_of(setup),
            max_star=section.max_star,
        )

        def bind(seen: Readback) -> Detect:
            samples = seen.samples
            if seen.located is not None:
                # A bit lies in two reads, and a defect spoils both.
                hit = np.pad(seen.located.reshape(len(samples), self.tracks, -1), _ONE_TRACK_AROUND)
                samples = masked(samples, hit[:, :-1] | hit[:, 1:])

            def detect(sectors: Rows, priors: Floats | None) -> Soft:
                known = None
                if priors is not None:
                    priors = np.clip(priors, -_LARGEST_PRIOR, _LARGEST_PRIOR)
                    known = pairs_of_llrs(priors.reshape(len(priors), self.tracks, -1))
                bits = across(pairs := along_tracks(parameters, samples[sectors], known))
                llr = llrs_of_pairs(bits).reshape(len(bits), -1)
                return Soft(llr if priors is None else llr - priors, (pairs, bits, across))

            return detect

        return bind


@dataclass(frozen=True, kw_only=True)
class ShingledTracks(Track):
    """A sector's samples are those of each read in turn.

    One equalizer serves them all. ``channel``, which it is designed for, is a read of two tracks.
    """

    #: From the SNR.
    shingles: Callable[[float], ShingledChannel]

    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback:
        reads = self.shingles(self.snr_db).read(
            bits.reshape(-1, *self.shape),
            streams,
            samples=span.samples_for(self.shape[1]),
            lead=span.lead,
            strength=damage and damage.strength(*self.shape),
        )
        return Readback(reads.reshape(len(reads), -1))

    def filtered(self, taps: Floats, samples: Floats) -> Floats:
        """Shaped (sectors, reads, steps)."""
        reads = samples.astype(np.float64).reshape(len(samples), self.shape[0] + 1, -1)
        reads[:, 0] -= self.shingles(self.snr_db).guard_level
        return equalizers.fir(taps, reads.reshape(-1, reads.shape[2])).reshape(*reads.shape[:2], -1)

    def samples_for(self, span: Span) -> int:
        tracks_trellis(span.memory, 2)  # refuses a target that is too long
        return (self.shape[0] + 1) * span.samples_for(self.shape[1])

    batch_size = Medium.batch_size


def _noise_variances(front_end: Any) -> tuple[float, float, float]:
    """What the equalizer leaves in the first read, the middle ones and the last."""
    shingles, (taps, target, mse) = (
        front_end.model.shingles(front_end.model.snr_db),
        front_end.equalizer,
    )

    def variance(gain: float) -> float:
        lengths = {"taps": len(taps), "target_length": len(target)}
        statistics = equalizers.channel_statistics(shingles.as_one_track(gain), **lengths)
        # A perfect equalizer must leave something to divide by.
        return max(gain * gain * statistics.mse(taps, target), mse * 1e-6)

    first, middle, last = shingles.gains
    return variance(first), middle * middle * mse, variance(last)
