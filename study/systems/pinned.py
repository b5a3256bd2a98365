"""A single track whose code has bits pinned in its trapping sets."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from ...golden import LdpcParameters
from ...golden.arrays import Decoded, Floats
from ...golden.codes import ParityCheck
from ...golden.codes.absorbing_sets import absorbing_sets
from ...golden.codes.encoder import encoder_for
from ...golden.decoders import decode_ldpc
from ...golden.decoders.pinning import Pinning, choose_pins
from ...golden.errors import InputError
from ...numerics.random import SectorStreams
from ..design import Design, LdpcDecoder
from ..design.kinds.graph_receivers import PinningDecoder
from . import track
from .coding import Coding
from .receivers import Receiver, golden_detector, golden_receiver
from .system import Written

ACCEPTS: Mapping[str, tuple[str, ...]] = {**track.ACCEPTS, "decoder": ("pinning",)}


@lru_cache(maxsize=4)
def _pinning(code: ParityCheck, section: PinningDecoder) -> Pinning:
    if section.trapping_sets:
        return Pinning(code, choose_pins(code, section.trapping_sets, section.max_pinned))
    found = absorbing_sets(code, max_size=section.set_size, max_odd_checks=section.odd_checks)
    sets = [bits for each in found for bits in each.orbit()]
    return Pinning(code, choose_pins(code, sets, section.max_pinned))


class PinnedCoding(Coding):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert self.code
        assert isinstance(design.decoder, PinningDecoder)
        self.pinning = _pinning(self.code, design.decoder)
        self.code = self.pinning.pinned_code
        self.encoder = encoder_for(self.code)
        self.user_bits = self.encoder.k
        if not self.user_bits:
            raise InputError("the pinned bits leave none for data; lower decoder.max_pinned")

    def write(self, streams: SectorStreams) -> Written:
        user, codeword, _ = super().write(streams)
        return Written(user, codeword, np.ascontiguousarray(codeword[:, self.pinning.code.written]))


class PinnedSystem(track.TrackSystem):
    models = ("golden",)

    @cached_property
    def coding(self) -> PinnedCoding:
        return PinnedCoding(self.design)

    @cached_property
    def receiver(self) -> Receiver:
        design, section, pinning = self.design, self.design.decoder, self.coding.pinning
        assert isinstance(section, PinningDecoder)
        keys = section.model_dump(include=set(LdpcDecoder.model_fields) - {"kind"})
        parameters = LdpcParameters(code=pinning.pinned_code, **keys)

        def decode(llr: Floats) -> Decoded:
            return decode_ldpc(parameters, llr)

        equalizer = self.front_end.equalizer()
        detect = pinning.detector(
            golden_detector(design, equalizer), pruning=section.trellis_pruning
        )
        return golden_receiver(
            design, pinning.code, equalizer, detect=detect, decode=pinning.decoder(decode)
        )


build = PinnedSystem
