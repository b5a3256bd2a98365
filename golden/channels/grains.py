"""Granular media: where the grains lie, and which bit each one is left with.

A medium's ``write`` gives the magnetization of one page on a grid of pixels, ``pixels`` to a bit
cell. Every page has grains of its own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Bits, Floats
from ...numerics.errors import InputError, require_range
from ...numerics.jit import compiled
from ...numerics.random import SectorStreams
from ..kernels.grains import BLOCK, SPARE_SITES, Pixels, Scales, paint

GRAIN_STREAM, ROW_STREAM = 50, 51
MAX_GRAINS_ALONG_A_BIT = 8

_PIXELS_ALONG_A_GRAIN = 4


@dataclass(frozen=True, kw_only=True)
class Medium(ABC):
    bit_length_nm: float = 18.0
    track_pitch_nm: float = 18.0
    grain_nm: float = 9.0

    def __post_init__(self) -> None:
        require_range("grain_nm", self.grain_nm, 0.1, 1000)
        for name in ("bit_length_nm", "track_pitch_nm"):
            grains = getattr(self, name) / self.grain_nm
            require_range(f"{name} over grain_nm", grains, 1, MAX_GRAINS_ALONG_A_BIT)

    @property
    def cell_nm(self) -> tuple[float, float]:
        """A bit cell: across the track, and along it."""
        return self.track_pitch_nm, self.bit_length_nm

    @property
    @abstractmethod
    def pixels(self) -> tuple[int, int]:
        """Pixels in a bit cell: across the track, and along it."""

    @abstractmethod
    def write(self, bits: Bits, stream: SectorStreams) -> Pixels:
        """The magnetization of one page."""


class Nuclei(NamedTuple):
    """Each grain's nucleus in nm, and where the writer senses it; shaped (rows, sites)."""

    across: Floats
    along: Floats
    sensed_across: Floats
    sensed_along: Floats


@dataclass(frozen=True, kw_only=True)
class VoronoiMedium(Medium):
    """Each grain is what lies nearest to its nucleus, less half of a non-magnetic boundary.

    Sites lie ``grain_nm`` apart in rows at the pitch of close packing, each row with a random
    shift. A nucleus strays from its site by a Gaussian of ``grain_spread`` pitches, cut at a half.

    The writer is wider than a track and longer than a bit, so each grain keeps the last bit
    written over it: that of the cell with its nucleus. Grains differ in how easily they switch,
    which moves the writer's edges for each by a Gaussian of ``write_jitter_nm``.
    """

    grain_spread: float = 0.18
    boundary_nm: float = 0.9
    write_jitter_nm: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("grain_spread", self.grain_spread, 0, 0.5)
        require_range("boundary_nm", self.boundary_nm, 0, self.grain_nm / 4)
        require_range("write_jitter_nm", self.write_jitter_nm, 0, min(self.cell_nm))

    @property
    def site_nm(self) -> tuple[float, float]:
        return self.grain_nm * math.sqrt(3) / 2, self.grain_nm

    @property
    def pixels(self) -> tuple[int, int]:
        across, along = (math.ceil(_PIXELS_ALONG_A_GRAIN * n / self.grain_nm) for n in self.cell_nm)
        return across, along

    def nuclei(self, shape: tuple[int, ...], stream: SectorStreams) -> Nuclei:
        rows, sites = np.ceil(np.multiply(shape, self.cell_nm) / self.site_nm).astype(int).tolist()
        # A row's last block of pixels may reach past the page.
        rows, sites = rows + 2 * SPARE_SITES, sites + 2 * SPARE_SITES + BLOCK // 2
        normals = stream.normals(GRAIN_STREAM, 4 * rows * sites).reshape(4, rows, sites)
        shifts = stream.uniforms(ROW_STREAM, rows + 1)[0].astype(np.float32)
        places = self.grain_spread * normals[:2]
        across, along = places.clip(-0.5, 0.5, out=places)
        across += np.arange(rows, dtype=np.float32)[:, None] + (shifts[-1] - SPARE_SITES)
        along += np.arange(sites, dtype=np.float32) + (shifts[:-1, None] - SPARE_SITES)
        across *= self.site_nm[0]
        along *= self.site_nm[1]
        sensed = self.write_jitter_nm * normals[2:]
        sensed += places
        return Nuclei(across, along, *sensed)

    def write(self, bits: Bits, stream: SectorStreams) -> Pixels:
        nuclei = self.nuclei(bits.shape, stream)
        rows, columns = (
            np.clip(sensed / size, 0, count - 1).astype(np.int32)
            for sensed, size, count in zip(nuclei[2:], self.cell_nm, bits.shape, strict=True)
        )
        height, width = np.multiply(bits.shape, self.pixels).tolist()
        across_nm, along_nm = np.divide(self.cell_nm, self.pixels).tolist()
        scales = Scales(across_nm, along_nm, *self.site_nm, float(self.boundary_nm))
        written = bits.take(rows * bits.shape[1] + columns)
        return paint(scales, nuclei.across, nuclei.along, written, (height, width))


@dataclass(frozen=True, kw_only=True)
class FourGrainMedium(Medium):
    """Grains of 1×1, 1×2, 2×1 and 2×2 squares of side ``grain_nm``, as rows × columns.

    They are laid in raster order. Each is drawn from those that fit, in the proportions
    ``grain_shapes``. A grain keeps the last bit written over it: that of its lower right square.
    """

    grain_shapes: tuple[float, ...] = (0.25, 0.25, 0.25, 0.25)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.allclose(np.multiply(self.pixels, self.grain_nm), self.cell_nm, rtol=1e-6):
            raise InputError("four-grain bit cells hold whole squares; let grain_nm divide them")
        shares = np.array(self.grain_shapes)
        if shares.shape != (4,) or not (shares.min() >= 0 and 0 < shares.sum() < math.inf):
            raise InputError("grain_shapes must be four shares, none below 0 and not all 0")

    @property
    def pixels(self) -> tuple[int, int]:
        across, along = (round(size / self.grain_nm) for size in self.cell_nm)
        return across, along

    def last_squares(self, shape: tuple[int, ...], stream: SectorStreams) -> NDArray[np.int64]:
        """For each square, the raster number of its grain's lower right one."""
        height, width = np.multiply(shape, self.pixels).tolist()
        draws = stream.uniforms(GRAIN_STREAM, height * width).reshape(height, width)
        return _lay_grains(np.array(self.grain_shapes, np.float64), draws)

    def write(self, bits: Bits, stream: SectorStreams) -> Pixels:
        levels = np.kron(1 - 2 * bits.astype(np.float32), np.ones(self.pixels, np.float32))
        return levels.take(self.last_squares(bits.shape, stream))


@compiled
def _lay_grains(shares: Floats, draws: Floats) -> NDArray[np.int64]:
    height, width = draws.shape
    last = np.full((height, width), -1)
    for row in range(height):
        for column in range(width):
            if last[row, column] >= 0:
                continue
            wide, high = column + 1 < width and last[row, column + 1] < 0, row + 1 < height
            fitting = (shares[0], shares[1] * wide, shares[2] * high, shares[3] * (wide and high))
            left, shape = draws[row, column] * sum(fitting), 0
            while left > fitting[shape]:
                left, shape = left - fitting[shape], shape + 1
            bottom, right = row + shape // 2, column + shape % 2
            last[row, column] = last[row, right] = bottom * width + right
            last[bottom, column] = last[bottom, right] = bottom * width + right
    return last
