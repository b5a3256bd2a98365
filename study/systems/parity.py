"""A track under single-parity codes, whose detector decodes the innermost as it detects."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...golden.arrays import Floats, Integers, Received
from ...golden.decoders.single_parity import decode_chain
from ...golden.detectors.bit_pairs import llrs_of_pairs, pairs_of_llrs
from ...golden.errors import InputError
from ...golden.trellises import ParityConstraint
from ...numerics import portable
from ...numerics.random import SectorStreams
from ..design import Design
from ..design.kinds.shingled import SmrChannel
from ..design.kinds.single_parity import ParityCode
from .coding import DATA_STREAM, Coding
from .front_end import FrontEnd
from .hardware import Hardware
from .holding import within_its_words
from .receivers import Receiver, golden_detector, golden_receiver
from .shingled import ShingledSystem
from .system import PLAIN, Model, System, Written
from .track import TrackSystem

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": (PLAIN, "smr"),
    "defects": ("media", "thermal-asperity"),
    "equalizer": ("fir",),
    "detector": ("bcjr", "sova"),
    "outer_code": ("parity",),
}

_LARGEST_LLR = 700.0


class ParityCoding(Coding):
    """The receiver's result is on the user bits, so they stand as the codeword."""

    def __init__(self, section: ParityCode) -> None:
        self.code, self.encoder, self.section, self.chain = None, None, section, section.chain()
        self.user_bits, self.channel_bits = self.chain.user_bits, self.chain.written_bits

    def write(self, streams: SectorStreams) -> Written:
        user = streams.bits(DATA_STREAM, self.user_bits)
        return Written(user, user, self.chain.encode(user))


class ParitySystem(TrackSystem):
    """No core decodes the outer codes, so every model does that in floating point."""

    @cached_property
    def coding(self) -> ParityCoding:
        section = self.design.outer_code
        assert isinstance(section, ParityCode)
        if section.layout != "along":
            raise InputError(
                f'outer_code.layout = "{section.layout}" needs the tracks of channel.kind = "smr"'
            )
        return ParityCoding(section)

    @cached_property
    def constraint(self) -> ParityConstraint | None:
        enforced = self.design.detector and self.coding.section.constrained
        return self.coding.chain.constraint if enforced else None

    @cached_property
    def front_end(self) -> FrontEnd:
        least_memory = self.constraint.length - 1 if self.constraint else 0
        return FrontEnd(self.design, self.coding.rate, self.snr_db, least_memory)

    @cached_property
    def hardware(self) -> Hardware:
        front_end = self.front_end
        peak = front_end.channel.peak
        wanted = Hardware(self.design, None, peak, front_end.equalizer, self.constraint)
        return within_its_words(wanted, front_end)

    @cached_property
    def receiver(self) -> Receiver:
        if self.model != "golden" or not self.constraint:
            return super().receiver
        equalizer = self.front_end.equalizer()
        trellis = self.constraint.trellis(self.front_end.memory, self.channel_bits)
        detect = golden_detector(self.design, equalizer, trellis)
        return golden_receiver(self.design, None, equalizer, detect=detect)

    def receive(self, samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
        received = super().receive(samples, flags)
        llr, step = received.raw_llr, self.design.fixed.channel_llr.step
        decoded = decode_chain(
            self.coding.chain,
            pairs_of_llrs(llr) if self.model == "golden" else _word_probabilities(llr, step),
            constrained=bool(self.constraint),
            rule=self.coding.section.decoding,
        )
        return received._replace(posterior=llrs_of_pairs(decoded))


def _word_probabilities(words: Integers, step: float) -> Floats:
    """LLR words often tie, so no last digit may differ from one processor to the next."""

    def of(values: Integers) -> Floats:
        llr = np.clip(values * step, -_LARGEST_LLR, _LARGEST_LLR)
        return 1 / (1 + portable.exp(np.stack([-llr, llr], axis=-1)))

    if words.itemsize > 1:
        return of(words)
    return of(np.arange(256).astype(np.int8)).take(words.view(np.uint8), axis=0)


def build(design: Design, model: Model, snr_db: float) -> System:
    if not isinstance(design.channel, SmrChannel):
        return ParitySystem(design, model, snr_db)
    if design.defects or getattr(design.detector, "kind", "") != "bcjr":
        raise InputError('channel.kind = "smr" takes only detector.kind = "bcjr", and no [defects]')
    return ShingledSystem(design, model, snr_db)
