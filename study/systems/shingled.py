"""Shingled recording: a sector is several tracks, uncoded or under single-parity codes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...golden import equalizers
from ...golden.arrays import Bits, Floats, Received
from ...golden.channels import Channel
from ...golden.channels.shingled import ShingledChannel
from ...golden.codes.single_parity import add_parity
from ...golden.decoders.single_parity import Decoding, decode_chain, decode_parity
from ...golden.detectors import fast_bcjr
from ...golden.detectors.bit_pairs import llrs_of_pairs
from ...golden.detectors.shingled import ShingledParameters, across_tracks, along_tracks
from ...golden.errors import InputError
from ...golden.trellises.multi_track import tracks_trellis
from ...numerics.random import SectorStreams
from ..design import Design, FirEqualizer, TrellisDetector
from ..design.kinds.shingled import SmrChannel
from ..design.kinds.single_parity import ParityCode
from .coding import DATA_STREAM
from .front_end import FrontEnd
from .receivers import in_one_pass
from .system import Model, System, Written, part_of_a_group, require_model

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": ("smr",),
    "equalizer": ("fir",),
    "detector": ("bcjr",),
    "outer_code": ("parity",),
}

_BITS_IN_A_BATCH = 1 << 19


class ShingledFrontEnd(FrontEnd):
    """One equalizer serves every read. It is designed for those of two tracks."""

    @cached_property
    def medium(self) -> ShingledChannel:
        assert isinstance(self.design.channel, SmrChannel)
        return self.design.channel.medium(self.rate, self.snr_db)

    @cached_property
    def channel(self) -> Channel:
        return self.medium.as_one_track(self.medium.gains[1])

    def noise_variances(self, equalizer: equalizers.Equalizer) -> tuple[float, float, float]:
        """What the equalizer leaves in the first read, the middle ones and the last."""
        section = self.design.equalizer
        assert isinstance(section, FirEqualizer)
        medium = (self if section.retrain else replace(self, snr_db=section.design_snr_db)).medium

        def variance(gain: float) -> float:
            statistics = equalizers.channel_statistics(
                medium.as_one_track(gain), taps=self.taps, target_length=self.memory + 1
            )
            return gain * gain * statistics.mse(equalizer.taps, equalizer.target)

        first, middle, last = medium.gains
        least = equalizer.mse * 1e-6  # a perfect equalizer must leave something to divide by
        return (
            max(variance(first), least),
            middle * middle * equalizer.mse,
            max(variance(last), least),
        )


class ShingledSystem(System):
    """A sector's bits, and its samples, are those of each track or read in turn."""

    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        require_model(design, model, "golden")
        assert isinstance(design.channel, SmrChannel)
        assert isinstance(design.outer_code, ParityCode | None)
        self.design, self.snr_db, self.snr_definition = design, snr_db, design.channel.snr_label
        self._code, self._tracks, self.digest = design.outer_code, design.channel.tracks, ""
        self._chain = self._code.chain() if self._code else None
        self._user_tracks = self._tracks
        if self._code and self._code.layout == "along-and-across":
            self._user_tracks -= _divided("channel.tracks", self._tracks, self._code.block_length)
        if self._chain:
            self._track_bits, data = self._chain.written_bits, self._chain.user_bits
        else:
            bits = design.channel.sector_bits
            self._track_bits = data = _divided("channel.sector_bits", bits, self._tracks)
        self.user_bits = self._user_tracks * data
        self.channel_bits = self._tracks * self._track_bits

        constrained = self._chain and self._code and self._code.constrained
        self._parity = self._chain.constraint if self._chain and constrained else None
        least_memory = self._parity.length - 1 if self._parity else 0
        rate = self.user_bits / self.channel_bits
        self.front_end = ShingledFrontEnd(design, rate, snr_db, least_memory)
        tracks_trellis(self.front_end.memory, 2)  # refuses a target that is too long
        self._read_length = self.front_end.samples_for(self._track_bits)
        self.samples_per_sector = (self._tracks + 1) * self._read_length
        self.batch_size = part_of_a_group(_BITS_IN_A_BATCH // self.channel_bits)

    @cached_property
    def equalizer(self) -> equalizers.Equalizer:
        return self.front_end.equalizer()

    @cached_property
    def detector(self) -> ShingledParameters:
        section = self.design.detector
        assert isinstance(section, TrellisDetector)
        return ShingledParameters(
            target=tuple(self.equalizer.target * section.target_gain),
            iti=self.front_end.medium.iti,
            noise_variances=self.front_end.noise_variances(self.equalizer),
            parity=self._parity,
            max_star=section.max_star,
        )

    def write(self, streams: SectorStreams) -> Written:
        user, sectors = streams.bits(DATA_STREAM, self.user_bits), len(streams)
        if not self._chain:
            return Written(user, user, user)
        tracks = user.reshape(sectors, self._user_tracks, -1)
        if self._user_tracks < self._tracks:
            columns = tracks.transpose(0, 2, 1).reshape(sectors, -1)
            columns = add_parity(columns, self._chain.block_length, odd=True)
            tracks = columns.reshape(sectors, -1, self._tracks).transpose(0, 2, 1)
        written = self._chain.encode(tracks.reshape(sectors * self._tracks, -1))
        return Written(user, user, written.reshape(sectors, -1))

    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        tracks, front_end = channel_bits.reshape(len(streams), self._tracks, -1), self.front_end
        reads = front_end.medium.read(
            tracks, streams, samples=self._read_length, lead=front_end.lead
        )
        return reads.reshape(len(reads), -1)

    def equalize(self, samples: Floats) -> Floats:
        """What the detector takes, shaped (sectors, reads, steps)."""
        reads = samples.astype(np.float64).reshape(len(samples), -1, self._read_length)
        reads[:, 0] -= self.front_end.medium.guard_level
        equalized = equalizers.fir(self.equalizer.taps, reads.reshape(-1, self._read_length))
        return equalized.reshape(*reads.shape[:2], -1)

    def receive(self, samples: Floats) -> Received:
        pairs = along_tracks(self.detector, self.equalize(samples))
        bits = self._across(pairs)
        received = in_one_pass(llrs_of_pairs(bits).reshape(len(samples), -1))
        if not self._code:
            return received
        user = llrs_of_pairs(self._decode(self._code, pairs, bits))
        return received._replace(posterior=user.reshape(len(samples), -1))

    def warm_up(self) -> None:
        fast_bcjr.warm_up()
        super().warm_up()

    def extract(self, codeword: Bits) -> Bits:
        return codeword

    def _across(self, pairs: Floats) -> Floats:
        return across_tracks(pairs, max_star=self.detector.max_star)

    def _decode(self, code: ParityCode, pairs: Floats, bits: Floats) -> Floats:
        """The user bits' probabilities, shaped (sectors, tracks, bits, 2)."""
        chain, sectors = self._chain, len(pairs)
        assert chain

        def along(rows: Floats, rule: Decoding = "map") -> Floats:
            decoded = decode_chain(
                chain,
                rows.reshape(-1, *rows.shape[2:]),
                constrained=code.constrained,
                rule=rule,
            )
            return decoded.reshape(*rows.shape[:2], *decoded.shape[1:])

        if code.layout == "along":
            # Words can be chosen only once the tracks are apart.
            return along(bits, "ml") if code.decoding == "ml" else self._across(along(pairs))
        # With no code left to decode along the tracks, the first pass across them stands.
        bits = along(bits) if code.constrained else self._across(along(pairs))
        columns = bits.transpose(0, 2, 1, 3).reshape(sectors, -1, 2)
        decoded = decode_parity(columns, code.block_length, odd=True, rule=code.decoding)
        return decoded.reshape(sectors, -1, self._user_tracks, 2).transpose(0, 2, 1, 3)


def _divided(key: str, value: int, parts: int) -> int:
    if value % parts:
        raise InputError(f"{key} is {value}; here it must be a multiple of {parts}")
    return value // parts


build = ShingledSystem
