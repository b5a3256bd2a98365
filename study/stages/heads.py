"""Bit-patterned media: one track is recovered, between others that hold random data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...golden.channels.patterned import PatternedChannel
from ...golden.channels.tracks import SILENCE
from ...golden.detectors import posteriors
from ...golden.detectors.bit_pairs import llrs_of_pairs, pairs_of_llrs
from ...golden.detectors.tracks.patterned import detect_track, without_sides
from ...golden.equalizers.multi_track import MultiTrackEqualizer
from ...golden.parameters import MaxStar
from ...golden.receivers.loop import Detect, Rows, Soft
from ...numerics.arrays import Bits, Floats
from ...numerics.random import SectorStreams
from .signals import Damage, Detector, Medium, Readback, Span, batch_size_for, masked
from .track import weaken
from .traits import Model

#: Posteriors stop near ±80, so a larger prior would leave no room for what the detector adds.
_LARGEST_PRIOR = 30.0


@dataclass(frozen=True, kw_only=True)
class PatternedTracks(Medium):
    """A sector's samples are those of each head in turn."""

    #: From the SNR.
    build: Callable[[float], PatternedChannel]

    @cached_property
    def channel(self) -> PatternedChannel:
        return self.build(self.snr_db)

    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback:
        channel, reach = self.channel, span.side_heads
        tracks = channel.write(bits, streams, reach + channel.side_tracks)

        def heads(source: PatternedChannel) -> Floats:
            where = {"samples": span.samples_for(self.shape[1]), "lead": span.lead}
            return source.read(tracks, streams, range(-reach, reach + 1), **where)

        rows = heads(channel)
        if damage:
            dead = replace(channel, signal=dict.fromkeys(channel.signal, SILENCE), media=())
            weaken(rows, heads(dead), damage, span.lead)
        sides = 2.0 - 2.0 * (tracks[-1] + tracks[1]) if span.knows_neighbours else None
        return Readback(rows.reshape(len(rows), -1), neighbours=sides)

    def samples_for(self, span: Span) -> int:
        return (2 * span.side_heads + 1 + span.knows_neighbours) * span.samples_for(self.shape[1])

    def batch_size(self, model: Model) -> int:
        return batch_size_for(self.shape[1], 1 << 18)

    def as_array(self, readback: Readback, span: Span) -> Floats:
        if readback.neighbours is None:
            return readback.samples
        row = np.pad(readback.neighbours, ((0, 0), (0, span.samples_for(0))))
        return np.hstack([readback.samples, row], dtype=np.float32)

    def from_array(self, samples: Floats, span: Span) -> Readback:
        if not span.knows_neighbours:
            return Readback(samples)
        own, row = np.hsplit(samples, [-span.samples_for(self.shape[1])])
        return Readback(own, neighbours=row[:, : self.shape[1]])


@dataclass(frozen=True)
class Heads:
    """The front end. Which head is equalized for which track is left to the detector."""

    medium: PatternedTracks
    span: Span
    kind: str
    #: The equalizer of each kind.
    design: Callable[[str], MultiTrackEqualizer]

    @property
    def equalizer(self) -> MultiTrackEqualizer:
        """The centre track's."""
        return self.design(self.kind)

    def equalize(self, samples: Floats) -> Floats:
        """Shaped (sectors, heads, samples)."""
        return samples.reshape(len(samples), -1, self.span.samples_for(self.medium.shape[1]))

    def detector(
        self, max_star: MaxStar, sides_from: Callable[..., Floats] | None = None
    ) -> Detector:
        """``sides_from`` detects the neighbours, given a function that equalizes any track."""
        posteriors.warm_up()

        def bind(seen: Readback) -> Detect:
            def equalized(chosen: MultiTrackEqualizer, track: int) -> Floats:
                centre = seen.samples.shape[1] // 2
                return masked(chosen.equalize(seen.samples, centre + track), seen.ignored)

            equalizer, samples = self.equalizer, equalized(self.equalizer, 0)
            if seen.neighbours is not None:
                equalizer, samples = without_sides(equalizer, samples, seen.neighbours)
            sides = sides_from(equalized) if sides_from else None

            def detect(sectors: Rows, priors: Floats | None) -> Soft:
                known, aid = None, None if sides is None else sides[sectors]
                if priors is not None:
                    priors = np.clip(self._miswritten(priors), -_LARGEST_PRIOR, _LARGEST_PRIOR)
                    known = pairs_of_llrs(priors)
                found = detect_track(equalizer, samples[sectors], known, aid, max_star=max_star)
                llr = llrs_of_pairs(found)
                return Soft(self._miswritten(llr if priors is None else llr - priors))

            return detect

        return bind

    def _miswritten(self, llr: Floats) -> Floats:
        """From LLRs of the bits that were meant to those of the islands, or back."""
        if not (rate := self.medium.channel.write_error_rate):
            return llr
        probabilities = pairs_of_llrs(llr)
        return llrs_of_pairs((1 - rate) * probabilities + rate * probabilities[..., ::-1])
