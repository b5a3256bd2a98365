"""The response of a head to one square island. Lengths are in nanometres.

A response takes offsets along and across the track, and the island's side as a multiple of its
nominal one. The nominal island peaks at 1.
"""

import math
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from ...numerics import portable
from ...numerics.arrays import Floats
from ...numerics.errors import InputError

#: A Gaussian's full width at half its height, in standard deviations: 2·√(2·ln 2).
WIDTH_IN_DEVIATIONS = 2.3548200450309493
#: The fewest steps in which the head's potential is summed along each axis.
_LEAST_STEPS = 48


@dataclass(frozen=True, kw_only=True)
class GaussianIsland:
    """A Gaussian pulse with these widths at half its height.

    It is taken as the island blurred by the head. So its volume grows with the island's area, and
    each variance holds side²/12.
    """

    pw50_along_nm: float = 19.5
    pw50_across_nm: float = 24.7
    island_nm: float = 11.0

    def __post_init__(self) -> None:
        _require_lengths(self)

    @property
    def reach_nm(self) -> float:
        """Along the track, the response is negligible past this."""
        return 3 * self.pw50_along_nm

    def __call__(self, along: Floats, across: float, size: float = 1.0) -> Floats:
        growth = (size * size - 1) * self.island_nm * self.island_nm / 12
        response: Floats = np.full(np.shape(along), size * size)
        for offset, width in ((along, self.pw50_along_nm), (across, self.pw50_across_nm)):
            nominal = width * width / (WIDTH_IN_DEVIATIONS * WIDTH_IN_DEVIATIONS)
            if (variance := nominal + growth) <= 0:
                raise InputError(f"an island of {self.island_nm} nm gives no pulse of {width} nm")
            pulse = portable.exp(-np.square(offset) / (2 * variance))
            response = response * pulse * math.sqrt(nominal / variance)
        return response


@dataclass(frozen=True, kw_only=True)
class ReciprocityIsland:
    """The flux into a shielded sensor, by the reciprocity integral, over a soft underlayer.

    On the head's surface the potential is 1 under the sensor, falls linearly to the shields, and
    is 0 elsewhere. Below it, it is that convolved with y/(2π·(x² + y² + z²)^(3/2)). The flux is the
    integral over the island of the potential at its top less that at the top of its mirror image.
    """

    island_nm: float = 11.0
    thickness_nm: float = 10.0
    fly_height_nm: float = 10.0
    sensor_length_nm: float = 4.0
    sensor_width_nm: float = 15.0
    shield_gap_nm: float = 6.0

    def __post_init__(self) -> None:
        _require_lengths(self)

    @property
    def reach_nm(self) -> float:
        """The undershoot falls only as the distance cubed. For the default head, to 0.1% here."""
        head = self.sensor_length_nm + 2 * self.shield_gap_nm + self.island_nm
        return head / 2 + 5 * (self.fly_height_nm + 2 * self.thickness_nm)

    def __call__(self, along: Floats, across: float, size: float = 1.0) -> Floats:
        return self._flux(np.asarray(along, np.float64), across, size) / self._peak

    @cached_property
    def _peak(self) -> float:
        return float(self._flux(np.zeros(1), 0.0, 1.0)[0])

    def _flux(self, along: Floats, across: float, size: float) -> Floats:
        x, by_x = self._swept(self.sensor_length_nm, self.shield_gap_nm, size)
        z, by_z = self._swept(self.sensor_width_nm, 0.0, size)
        flux, top = np.zeros(along.shape), self.fly_height_nm
        squares = np.square(along[..., None] - x)
        for offset, weight in zip(across - z, by_z, strict=True):
            for depth in (top, -top - 2 * self.thickness_nm):
                squared = squares + (offset * offset + depth * depth)
                flux += weight * portable.dot(depth / (squared * np.sqrt(squared)), by_x)
        return flux

    def _swept(self, sensor: float, gap: float, size: float) -> tuple[Floats, Floats]:
        """Points on one axis, and the weight at each of the surface potential over the island."""
        side = size * self.island_nm
        extent = sensor + 2 * gap + self.island_nm
        steps = max(_LEAST_STEPS, math.ceil(2 * extent / self.fly_height_nm))
        step = (sensor + 2 * gap + side) / steps
        points = (np.arange(steps) - (steps - 1) / 2) * step

        def integral(end: Floats) -> Floats:
            slope = np.clip(np.abs(end) - sensor / 2, 0, gap)
            falling = slope - slope * slope / (2 * gap) if gap else 0.0
            return np.sign(end) * (np.minimum(np.abs(end), sensor / 2) + falling)

        return points, (integral(points + side / 2) - integral(points - side / 2)) * step


Island = GaussianIsland | ReciprocityIsland


def _require_lengths(island: Island) -> None:
    if not all(0 < length < math.inf for length in astuple(island)):
        raise InputError(f"every length must be above 0 in {island}")
