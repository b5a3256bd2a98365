"""A page through a linear two-dimensional response, in white Gaussian noise."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats
from ...numerics.errors import require_range
from ...numerics.random import SectorStreams
from ..pages import Response, as_page_bits, as_pages, bordered, centred, convolve
from ..tables import ELECTRONIC_NOISE_STREAM


class PageChannel(Protocol):
    def __hash__(self) -> int: ...

    def require_fit(self, shape: tuple[int, int], margin: int) -> None:
        """Refuse a page that is too large to simulate."""

    def read(
        self,
        bits: ArrayLike,
        streams: SectorStreams,
        *,
        margin: int = 1,
        strength: ArrayLike | None = None,
    ) -> Floats:
        """Samples that reach ``margin`` past each edge.

        ``strength``, shaped like the bits, scales the medium's magnetization: 0 in a defect.
        """


@dataclass(frozen=True)
class Isi2d:
    """y = response ∗ x + noise, with bit 0 written as +1.

    >>> Isi2d(((1.0, 0.5),), 0).read([[[1, 0]]], SectorStreams(0, 0, [0]), margin=0).tolist()
    [[[-0.5, 0.5]]]
    """

    response: Response
    noise_variance: float

    def require_fit(self, shape: tuple[int, int], margin: int) -> None:
        """Any page that a sector can be will do."""

    def read(
        self,
        bits: ArrayLike,
        streams: SectorStreams,
        *,
        margin: int = 1,
        strength: ArrayLike | None = None,
    ) -> Floats:
        levels = 1.0 - 2.0 * as_page_bits("bits", bits)
        if strength is not None:
            levels *= as_pages("the strength", strength, levels.shape)
        taps = centred(self.response)
        signal = convolve(bordered(levels, margin + len(taps) // 2, 1), taps)
        return with_noise(signal, self.noise_variance, streams)


def with_noise(signal: Floats, variance: float, streams: SectorStreams) -> Floats:
    require_range("the noise variance", variance, 0, math.inf)
    require_range("the number of pages", len(signal), len(streams), len(streams))
    noise = streams.normals(ELECTRONIC_NOISE_STREAM, math.prod(signal.shape[1:])).reshape(
        signal.shape
    )
    return signal + np.float64(math.sqrt(variance)) * noise
