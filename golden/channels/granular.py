"""A page on a granular medium, read by a head with a two-dimensional Gaussian response."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import portable
from ...numerics.arrays import Bits, Floats
from ...numerics.errors import InputError, require_range
from ...numerics.random import SectorStreams
from ..kernels.grains import Pixels, sense
from ..pages import as_page_bits, as_pages, bordered
from .grains import Medium
from .isi2d import with_noise
from .islands import WIDTH_IN_DEVIATIONS

MAX_PIXELS = 1 << 27

_SIGMAS_HEARD = 4
_WIDEST_HEAD_IN_BITS = 4


@dataclass(frozen=True, kw_only=True)
class GranularChannel:
    """The head's widths are at half its height. A saturated medium reads 1 on average: the peak."""

    medium: Medium
    noise_variance: float
    head_along_nm: float = 18.0
    head_across_nm: float = 18.0

    def __post_init__(self) -> None:
        heads = (("head_across_nm", self.head_across_nm), ("head_along_nm", self.head_along_nm))
        for (name, width), cell in zip(heads, self.medium.cell_nm, strict=True):
            require_range(name, width, cell / 10, _WIDEST_HEAD_IN_BITS * cell)

    @property
    def reach(self) -> int:
        """Bits on each side of its own that the head hears."""
        widths = np.divide((self.head_across_nm, self.head_along_nm), self.medium.cell_nm)
        return max(math.ceil(_SIGMAS_HEARD * widths.max() / WIDTH_IN_DEVIATIONS - 0.5), 1)

    def require_fit(self, shape: tuple[int, ...], margin: int) -> None:
        sides = np.add(shape, 2 * (margin + self.reach)) * self.medium.pixels
        if sides.prod() > MAX_PIXELS:
            raise InputError(
                f"the grains of this page take {sides.prod():,} pixels, and the most is "
                f"{MAX_PIXELS:,}; take a smaller page or larger grains"
            )

    def magnetization(
        self, bits: Bits, stream: SectorStreams, *, margin: int, strength: Floats | None = None
    ) -> Pixels:
        """One page's pixels, with ``margin`` + ``reach`` bit cells around it."""
        self.require_fit(bits.shape, margin)
        border = margin + self.reach
        pixels = self.medium.write(bordered(bits[None], border)[0], stream)
        if strength is not None and (weak := strength != 1).any():
            high, wide = self.medium.pixels
            rows, columns = (np.flatnonzero(weak.any(axis=axis)) for axis in (1, 0))
            scales = strength[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].repeat(wide, 1)
            patch = pixels[(rows[0] + border) * high :, (columns[0] + border) * wide :]
            for line in range(high):
                patch[line : len(scales) * high : high, : scales.shape[1]] *= scales
        return pixels

    def read(
        self,
        bits: ArrayLike,
        streams: SectorStreams,
        *,
        margin: int = 1,
        strength: ArrayLike | None = None,
    ) -> Floats:
        pages = as_page_bits("bits", bits)
        scales = None if strength is None else as_pages("the strength", strength, pages.shape)
        require_range("the number of pages", len(pages), len(streams), len(streams))
        medium, signal = self.medium, np.empty(np.add(pages.shape, (0, 2 * margin, 2 * margin)))
        across = _head(self.head_across_nm / medium.track_pitch_nm, medium.pixels[0], self.reach)
        along = _head(self.head_along_nm / medium.bit_length_nm, medium.pixels[1], self.reach)
        for page, sector in enumerate(streams.sectors):
            stream = streams.of_sectors([sector])
            scale = None if scales is None else scales[page]
            pixels = self.magnetization(pages[page], stream, margin=margin, strength=scale)
            tracks = sense(pixels, across, medium.pixels[0])
            signal[page] = sense(tracks.T, along, medium.pixels[1]).T
        return with_noise(signal / _magnetic_share(medium), self.noise_variance, streams)


@lru_cache(maxsize=16)
def _head(width_in_bits: float, pixels: int, reach: int) -> Pixels:
    """The share of the Gaussian that falls on each pixel."""
    edges = np.arange((2 * reach + 1) * pixels + 1) / pixels - reach - 0.5
    below = portable.erf(edges * (WIDTH_IN_DEVIATIONS / math.sqrt(2) / width_in_bits))
    return (np.diff(below) / (below[-1] - below[0])).astype(np.float32)


@lru_cache(maxsize=16)
def _magnetic_share(medium: Medium) -> float:
    saturated = medium.write(np.zeros((48, 48), np.uint8), SectorStreams(0, 0, [0]))
    return float(portable.total(saturated.ravel())) / saturated.size
