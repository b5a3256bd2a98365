"""What partial erasure and a magnetoresistive head add to a longitudinal channel's samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, as_bits
from ...numerics.random import SectorStreams
from ..kernels.filters import filtered
from ..kernels.readback import Singles
from ..parameters import Filter
from .linear import Channel


class Phase(NamedTuple):
    """One point within each bit: from transitions to the head's waveform, and on to samples."""

    head: Filter
    front_end: Filter


class Distortion(NamedTuple):
    """``pulse`` is the sampled response to a transition of size 1."""

    pulse: Filter
    phases: tuple[Phase, ...]
    partial_erasure: float
    asymmetry: float
    saturation: float

    def of(self, bits: Bits, first: int, samples: int) -> Singles:
        """The real samples less the linear ones, from sample ``first`` on."""
        whole, erased = transitions(bits, self.partial_erasure)
        total = np.zeros((len(bits), samples), np.float32)
        if self.partial_erasure != 1:
            total += filtered(self.pulse, erased - whole, first, samples)
        for head, front_end in self.phases if self.asymmetry or self.saturation else ():
            x = filtered(head, erased, first - front_end.last, samples + len(front_end.taps) - 1)
            bend = x * x * (np.float32(self.asymmetry) - np.float32(self.saturation) * x)
            total += filtered(front_end, bend, front_end.last, samples)
        return total


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearChannel(Channel):
    """``signal`` is the response without the distortion, for which equalizers are designed."""

    distortion: Distortion

    def read(
        self, bits: ArrayLike, streams: SectorStreams, *, samples: int, lead: int = 0
    ) -> Singles:
        out = super().read(bits, streams, samples=samples, lead=lead)
        out += self.distortion.of(as_bits("channel bits", bits), -lead, samples)
        return out


def transitions(bits: Bits, partial_erasure: float) -> tuple[Singles, Singles]:
    """The transitions as 0 or ±1, before and after their neighbours have worn them down.

    >>> transitions(np.array([[1, 0, 1, 1]], np.uint8), 0.5)[1].tolist()
    [[-0.5, 0.25, -0.5, 0.0, 1.0]]
    """
    padded = np.pad(bits, ((0, 0), (2, 2))).astype(np.float32)
    steps = padded[:, :-1] - padded[:, 1:]
    share = 1 - np.float32(1 - partial_erasure) * np.abs(steps)
    return steps[:, 1:-1], steps[:, 1:-1] * share[:, :-2] * share[:, 2:]
