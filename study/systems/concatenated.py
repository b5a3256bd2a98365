"""A single track with a serial or a parallel concatenated convolutional code."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...golden import equalizers
from ...golden.arrays import Bits, Floats, Received
from ...golden.concatenated import ConcatenatedParameters, receive_concatenated
from ...golden.detectors.siso import Siso
from ...golden.parameters import DetectorParameters
from ...numerics.random import SectorStreams
from ..design import Design, TrellisDetector
from ..design.kinds.bursts import ThermalAsperity
from ..design.kinds.concatenated import ConvolutionalDecoder, ConvolutionalSection
from .coding import DATA_STREAM, Coding
from .receivers import Receiver
from .system import PLAIN, Written
from .track import TrackSystem

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": (PLAIN,),
    "channel.precoder": (),
    "defects": ("media", "thermal-asperity"),
    "equalizer": ("fir",),
    "detector": ("bcjr", "sova"),
    "code": ("serial", "parallel"),
    "decoder": ("app", "sova"),
}

_SISO_KEYS = {"max_star", "window", "warm_up", "decision_depth", "reliability_depth"}


class ConcatenatedCoding(Coding):
    """A codeword is in the order in which it is written."""

    def __init__(self, design: Design) -> None:
        assert isinstance(design.code, ConvolutionalSection)
        self.code, self.encoder, self.outer = None, None, design.code.concatenated()
        self.user_bits, self.channel_bits = self.outer.user_bits, self.outer.n

    @property
    def digest(self) -> str:
        code = self.outer
        orders = [i and i.order.tolist() for i in (code.between, code.interleaver)]
        shape = [code.constituent.feedback, code.constituent.feedforward, code.k, code.user_bits]
        return hashlib.sha256(repr([shape, orders]).encode()).hexdigest()

    def write(self, streams: SectorStreams) -> Written:
        user = streams.bits(DATA_STREAM, self.user_bits)
        codeword = self.outer.encode(user)
        return Written(user, codeword, codeword)

    def extract(self, codeword: Bits) -> Bits:
        return self.outer.extract(codeword)


class ConcatenatedSystem(TrackSystem):
    models = ("golden",)

    @cached_property
    def coding(self) -> ConcatenatedCoding:
        return ConcatenatedCoding(self.design)

    @cached_property
    def receiver(self) -> Receiver:
        design, equalizer = self.design, self.front_end.equalizer()
        parameters = self._parameters(equalizer)

        def receive(samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
            if design.equalizer:
                samples = equalizers.fir(equalizer.taps, samples)
            elif not design.detector:
                samples = samples.astype(np.float64) * (2 / equalizer.mse)
            if flags is not None and isinstance(design.defects, ThermalAsperity):
                mask = np.pad(flags, ((0, 0), (0, samples.shape[1] - flags.shape[1])))
                return receive_concatenated(parameters, np.ma.masked_array(samples, mask))
            return receive_concatenated(parameters, samples, flags)

        return receive

    def _parameters(self, equalizer: equalizers.Equalizer) -> ConcatenatedParameters:
        detector, decoder, turbo = self.design.detector, self.design.decoder, self.design.turbo
        assert isinstance(decoder, ConvolutionalDecoder)
        outer = ConcatenatedParameters(
            code=self.coding.outer,
            decoder=_siso(decoder),
            iterations=decoder.iterations,
            scale=decoder.scale,
        )
        if not detector:
            return outer
        assert isinstance(detector, TrellisDetector)
        assert turbo
        target = DetectorParameters(
            target=tuple(equalizer.target * detector.target_gain),
            noise_variance=equalizer.mse,
            precoder=self.design.channel.precoder_polynomial,
        )
        return replace(
            outer,
            target=target,
            detector=_siso(detector),
            passes=turbo.iterations,
            feedback_scale=turbo.feedback_scale,
        )


def _siso(section: TrellisDetector | ConvolutionalDecoder) -> Siso:
    keys = section.model_dump(include=_SISO_KEYS)
    return Siso(algorithm="sova" if section.kind == "sova" else "app", **keys)


build = ConcatenatedSystem
