"""One track of binary data on a channel with a linear response."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...golden.arrays import Bits, Floats, Received
from ...golden.channels import Channel
from ...golden.errors import InputError
from ...golden.trellises.precoder import NO_PRECODER, precode
from ...numerics.random import SectorStreams
from ..design import Design
from ..design.kinds.bursts import MediaDefect, ThermalAsperity, TrackDefect
from .bursts import burst_flags, weakened
from .coding import Coding
from .front_end import FrontEnd
from .hardware import Hardware
from .holding import within_its_words
from .receivers import Receiver, fixed_receiver, golden_receiver
from .system import MODELS, PLAIN, Model, Outcome, System, Written, batch_size_for, require_model

_BITS_IN_A_BATCH = {"golden": 1 << 18, "fixed": 1 << 20, "rtl": 0}

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": (PLAIN,),
    "channel.precoder": (),
    "defects": ("media", "thermal-asperity"),
    "equalizer": ("fir",),
    "detector": ("bcjr", "sova", "viterbi"),
    "code": (PLAIN,),
    "decoder": ("ldpc",),
}


class TrackSystem(System):
    """A variant replaces ``coding``, ``front_end``, ``hardware`` or ``receiver``."""

    models: ClassVar[tuple[Model, ...]] = MODELS

    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        require_model(design, model, *self.models)
        self.design, self.model, self.snr_db = design, model, snr_db
        self.snr_definition = self.front_end.snr_definition
        self.user_bits, self.channel_bits = self.coding.user_bits, self.coding.channel_bits
        self.samples_per_sector = self.front_end.samples_for(self.channel_bits)
        self.digest = self.coding.digest
        self.batch_size = batch_size_for(self.channel_bits, _BITS_IN_A_BATCH[model])
        if isinstance(design.defects, ThermalAsperity) and model != "golden":
            raise InputError(
                "a thermal asperity exists only in the golden model; the nearest in fixed point "
                'is defects.kind = "media"'
            )
        if self._is_told_of_bursts and model == "rtl":
            raise InputError("no core can be told where a defect is; set defects.located = false")

    @cached_property
    def coding(self) -> Coding:
        return Coding(self.design)

    @cached_property
    def front_end(self) -> FrontEnd:
        return FrontEnd(self.design, self.coding.rate, self.snr_db)

    @cached_property
    def hardware(self) -> Hardware:
        if "fixed" not in self.models:
            return super().hardware
        front_end = self.front_end
        code, peak = self.coding.code, front_end.channel.peak
        return within_its_words(Hardware(self.design, code, peak, front_end.equalizer), front_end)

    @cached_property
    def receiver(self) -> Receiver:
        if self.model == "golden":
            return golden_receiver(self.design, self.coding.code, self.front_end.equalizer())
        if self.model == "fixed":
            receive = fixed_receiver(self.hardware)
        else:
            from ..rtl import rtl_receiver

            receive = rtl_receiver(self.hardware)
        return lambda samples, *flags: receive(self.hardware.digitize(samples), *flags)

    def write(self, streams: SectorStreams) -> Written:
        return self.coding.write(streams)

    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        """``channel_bits`` are the precoder's input, if there is one."""
        precoder, defect = self.design.channel.precoder_polynomial, self.design.defects
        bits = channel_bits if precoder == NO_PRECODER else precode(channel_bits, precoder)
        channel, lead = self.front_end.channel, self.front_end.lead

        def read(source: Channel) -> Floats:
            return source.read(bits, streams, samples=self.samples_per_sector, lead=lead)

        if not isinstance(defect, MediaDefect):
            return read(channel)
        flags = burst_flags(defect, streams, self.channel_bits)
        return weakened(read, channel, flags, amplitude=defect.amplitude, lead=lead)

    def receive(self, samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
        """``flags`` marks the bits of a defect that the receiver is told of."""
        return self.receiver(samples) if flags is None else self.receiver(samples, flags)

    def extract(self, codeword: Bits) -> Bits:
        return self.coding.extract(codeword)

    def run(self, seed: int, sectors: ArrayLike) -> Outcome:
        if not self._is_told_of_bursts:
            return super().run(seed, sectors)
        assert isinstance(self.design.defects, TrackDefect)
        streams = SectorStreams(seed, self.snr_db, sectors)
        written = self.write(streams)
        flags = burst_flags(self.design.defects, streams, self.channel_bits)
        return Outcome(written, self.receive(self.read(written.channel, streams), flags))

    @property
    def _is_told_of_bursts(self) -> bool:
        defect = self.design.defects
        return isinstance(defect, ThermalAsperity) or getattr(defect, "located", False)


build = TrackSystem
