"""Bit-patterned media: one track is recovered, between others that hold random data."""

from collections.abc import Mapping
from functools import cached_property
from typing import get_args

import numpy as np

from ... import golden
from ...golden.arrays import Bits, Floats, Received
from ...golden.channels.patterned import PatternedChannel
from ...golden.detectors import fast_bcjr
from ...golden.detectors.bit_pairs import llrs_of_pairs, pairs_of_llrs
from ...golden.detectors.multi_track import detect_track, estimate_sides, without_sides
from ...golden.equalizers.fir import lead_of
from ...golden.equalizers.multi_track import SHAPES, MultiTrackEqualizer, multi_track_gpr
from ...golden.errors import InputError
from ...numerics.random import SectorStreams
from ..design import Design, TrellisDetector
from ..design.kinds.patterned import (
    AidedDetector,
    BpmrChannel,
    EqualizerKind,
    KnownSidesDetector,
    MultiTrackDetector,
    PatternedEqualizer,
)
from .coding import Coding
from .receivers import golden_decoder, in_one_pass
from .system import PLAIN, Model, System, Written, batch_size_for, require_model

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": ("bpmr",),
    "equalizer": get_args(EqualizerKind),
    "detector": ("bcjr", "multi-track", "known-sides"),
    "code": (PLAIN,),
    "decoder": ("ldpc",),
}

_BITS_IN_A_BATCH = 1 << 18
#: Posteriors stop near ±80, so a larger prior would leave no room for what the detector adds.
_LARGEST_PRIOR = 30.0


class PatternedSystem(System):
    """A sector's samples are those of each head in turn.

    For the bound with known sides, a last row holds the sum of the neighbouring tracks' levels.
    """

    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        require_model(design, model, "golden")
        assert isinstance(design.channel, BpmrChannel)
        assert isinstance(design.equalizer, PatternedEqualizer)
        assert isinstance(design.detector, TrellisDetector | AidedDetector)
        self.design, self.snr_db, self.snr_definition = design, snr_db, design.channel.snr_label
        self._medium, self._section, detector = design.channel, design.equalizer, design.detector
        self._max_star, kind = detector.max_star, self._section.kind
        if isinstance(detector, AidedDetector) and not SHAPES[kind].has_side_target:
            raise InputError(
                f'detector.kind = "{detector.kind}" needs a target for the side tracks, which '
                f'equalizer.kind = "{kind}" lacks; use "joint-track" or "2d-2d"'
            )
        self._knows_sides = isinstance(detector, KnownSidesDetector)
        self._rounds, self._first_kind = 0, kind
        if isinstance(detector, MultiTrackDetector):
            self._rounds, self._first_kind = detector.tracks // 2, detector.side_equalizer or kind
        self._side_heads = self._rounds + SHAPES[self._first_kind].side_heads

        self.coding = Coding(design)
        self.user_bits, self.channel_bits = self.coding.user_bits, self.coding.channel_bits
        self.digest = self.coding.digest
        self._row_length = self.channel_bits + self._section.target_length + self._section.taps - 2
        self.samples_per_sector = (2 * self._side_heads + 1 + self._knows_sides) * self._row_length
        self.batch_size = batch_size_for(self.channel_bits, _BITS_IN_A_BATCH)

    @cached_property
    def channel(self) -> PatternedChannel:
        return self._medium.medium(self.snr_db)

    @cached_property
    def equalizer(self) -> MultiTrackEqualizer:
        """The centre track's."""
        return self._designed(self._section.kind)

    @cached_property
    def _first_equalizer(self) -> MultiTrackEqualizer:
        same = self._first_kind == self._section.kind
        return self.equalizer if same else self._designed(self._first_kind)

    def _designed(self, kind: str) -> MultiTrackEqualizer:
        section = self._section
        channel = self.channel if section.retrain else self._medium.medium(section.design_snr_db)
        lengths = section.model_dump(include={"taps", "target_length", "side_target_length"})
        return multi_track_gpr(channel, kind, **lengths)

    def write(self, streams: SectorStreams) -> Written:
        return self.coding.write(streams)

    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        channel, reach = self.channel, self._side_heads
        tracks = channel.write(channel_bits, streams, reach + channel.side_tracks)
        rows = channel.read(
            tracks,
            streams,
            range(-reach, reach + 1),
            samples=self._row_length,
            lead=lead_of(self._section.taps),
        )
        if self._knows_sides:
            rows = np.pad(rows, ((0, 0), (0, 1), (0, 0)))
            rows[:, -1, : self.channel_bits] = 2.0 - 2.0 * (tracks[-1] + tracks[1])
        return rows.reshape(len(rows), self.samples_per_sector)

    def receive(self, samples: Floats) -> Received:
        rows, equalizer = samples.reshape(len(samples), -1, self._row_length), self.equalizer

        def equalized(chosen: MultiTrackEqualizer, track: int) -> Floats:
            return chosen.equalize(rows, self._side_heads + track)

        centre, sides = equalized(equalizer, 0), None
        if self._knows_sides:
            equalizer, centre = without_sides(equalizer, centre, rows[:, -1, : self.channel_bits])
        elif self._rounds:
            first, rounds = self._first_equalizer, self._rounds
            sides = estimate_sides(
                first, equalizer, equalized, rounds=rounds, max_star=self._max_star
            )

        def detect(chosen: Floats | slice, priors: Floats | None) -> Floats:
            known = None
            if priors is not None:
                priors = np.clip(
                    self._through_write_errors(priors), -_LARGEST_PRIOR, _LARGEST_PRIOR
                )
                known = pairs_of_llrs(priors)
            at = chosen if isinstance(chosen, slice) else chosen.astype(np.int64)
            aid = None if sides is None else sides[at]
            llr = llrs_of_pairs(
                detect_track(equalizer, centre[at], known, aid, max_star=self._max_star)
            )
            return self._through_write_errors(llr if priors is None else llr - priors)

        code, turbo = self.coding.code, self.design.turbo
        if not (code and turbo):
            return in_one_pass(detect(slice(None), None))
        # The loop picks its sectors by number, so that their neighbours are detected only once.
        return golden.turbo_equalize(
            detect,
            golden_decoder(self.design, code),
            np.arange(len(rows)),
            passes=turbo.iterations,
            feedback_scale=turbo.feedback_scale,
            early_stop=getattr(self.design.decoder, "early_stop", True),
            written=code.written,
        )

    def warm_up(self) -> None:
        fast_bcjr.warm_up()
        super().warm_up()

    def extract(self, codeword: Bits) -> Bits:
        return self.coding.extract(codeword)

    def _through_write_errors(self, llr: Floats) -> Floats:
        """From LLRs of the bits that were meant to those of the islands, or back."""
        if not (rate := self._medium.write_error_rate):
            return llr
        probabilities = pairs_of_llrs(llr)
        return llrs_of_pairs((1 - rate) * probabilities + rate * probabilities[..., ::-1])


build = PatternedSystem
