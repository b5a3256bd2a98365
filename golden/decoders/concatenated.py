"""Decoding a convolutional code, or two in parallel, for one group of sectors in lanes."""

from dataclasses import dataclass, field

import numpy as np

from ...numerics.arrays import Floats
from ..codes.convolutional import ConcatenatedCode
from ..detectors.siso import CodeSiso, Siso
from ..kernels.lanes import lane_array


@dataclass(frozen=True, kw_only=True)
class ConcatenatedParameters:
    """In each pass, a parallel code's decoders take ``iterations`` turns each.

    ``scale`` multiplies what they tell one another, which is kept from pass to pass.
    """

    code: ConcatenatedCode
    decoder: Siso = field(default_factory=Siso)
    iterations: int = 1
    scale: float = 1.0


class ConcatenatedDecoder:
    def __init__(self, parameters: ConcatenatedParameters) -> None:
        self._code = code = parameters.code
        self._scale = parameters.scale
        self.turns = parameters.iterations if code.between else 1
        self._decoders = [
            CodeSiso(parameters.decoder, code.constituent, code.steps, code.kept, terminated=first)
            for first in (True, False)[: code.encoders]
        ]
        self._second = lane_array(code.steps)

    def extrinsic(self, llr: Floats) -> Floats:
        code, (at_systematic, at_parity) = self._code, self._code.layout
        systematic = llr.take(at_systematic, axis=0)
        parity = [llr.take(places, axis=0) for places in at_parity]
        told = parity.copy()
        for _ in range(self.turns):
            known = systematic + self._scale * self._second if code.between else systematic
            first, told[0] = self._decoders[0].extrinsic(known, parity[0])
            if code.between:
                known = code.between.interleave(systematic + self._scale * first, axis=0)
                second, told[1] = self._decoders[1].extrinsic(known, parity[1])
                self._second = code.between.deinterleave(second, axis=0)
        parts = [first + self._second if code.between else first, *told]
        return np.concatenate(parts).take(code.sources, axis=0)
