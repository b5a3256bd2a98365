"""Perpendicular readback as an oscilloscope sees it: unfiltered, and on a clock of its own."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics import portable
from ...numerics.arrays import Bits, Floats
from ...numerics.jit import kernel
from ..parameters import Filter
from .interpolation import REACH_BITS, low_pass
from .linear import Channel
from .perpendicular import SHAPES, Noises, Transition
from .shifts import PHASES

#: Transitions have settled to 4e-6 this many T50 from their centre.
_SETTLED = 6
#: Integration points per bit.
_POINTS = 16


@dataclass(frozen=True, kw_only=True)
class OversampledChannel:
    """The r(t) of ``perpendicular``, halved to a peak of 1. Times are in bits.

    The electronic noise is white up to half the sampling rate, with the same density.
    """

    channel_density: float
    noises: Noises
    transition: Transition = "tanh"
    exact_jitter: bool = False

    def signal(
        self, bits: Bits, shifts: Floats, *, starts: Floats, period: float, samples: int
    ) -> Floats:
        """Sample m lies at m·period − start after bit 0 begins, with 0 bits all around.

        ``shifts`` are standard normal numbers for the transition before each bit, and after the
        last. There is no electronic noise yet.
        """
        out = np.zeros((len(bits), samples + 1))
        deviation = math.sqrt(self.noises.shift_variance) * self.channel_density
        moves = np.ascontiguousarray(shifts * deviation, np.float64)
        _add_transitions(*self._tables, self.exact_jitter, bits, moves, starts, period, out)
        return out[:, :samples]

    def noise_deviation(self, period: float) -> float:
        return math.sqrt(self.noises.half_n0 * self.channel_density / period) / 2

    @cached_property
    def band_limited(self) -> Channel:
        """What ``timing.low_pass`` and a sampler in the middle of each bit make of this."""
        density, shape = self.channel_density, SHAPES[self.transition]
        offsets = np.arange(-REACH_BITS * _POINTS, REACH_BITS * _POINTS + 1) / _POINTS
        weights, reach = low_pass(offsets) / _POINTS, self._reach + REACH_BITS
        times = (np.arange(-reach, reach + 1)[:, None] + 0.5 + offsets) / density

        def sampled(waveform: Floats) -> Filter:
            return Filter(portable.dot(waveform, weights) / 2, -reach).trimmed()

        noise = portable.spectral_factor(portable.autocorrelation(weights)[::_POINTS] * _POINTS)
        deviation = math.sqrt(self.noises.shift_variance)
        return Channel(
            signal=sampled(shape.step(times) - shape.step(times - 1 / density)),
            noise=Filter(noise).trimmed().scaled(self.noise_deviation(1.0)),
            jitter=sampled(shape.slope(times)).scaled(deviation) if deviation else None,
        )

    @property
    def _reach(self) -> int:
        return math.ceil(_SETTLED * self.channel_density)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        """A step from 0 to 1 and its slope, from −reach to +reach bits."""
        shape, density = SHAPES[self.transition], self.channel_density
        times = np.arange(-self._reach * PHASES, self._reach * PHASES + 1) / PHASES / density
        return (shape.step(times) + 1) / 2, shape.slope(times) / (2 * density)


@kernel
def _add_transitions(
    step: Floats,
    slope: Floats,
    exact: bool,
    bits: Bits,
    shifts: Floats,
    starts: Floats,
    period: float,
    out: Floats,
) -> None:
    reach, samples = (len(step) - 1) / 2 / PHASES, out.shape[1] - 1
    for sector in range(len(bits)):
        # The level of the transitions that have settled holds up to sample `done`.
        level, done = 1.0, 0
        for position in range(bits.shape[1] + 1):
            bit = bits[sector, position] if position < bits.shape[1] else 0
            following = -1.0 if bit else 1.0
            if following == level:
                continue
            size, shift = 2 * following, shifts[sector, position]
            begins = starts[sector] + position - reach - (shift if exact else 0.0)
            first = min(max(math.ceil(begins / period), 0), samples)
            stop = min(max(math.ceil((begins + 2 * reach) / period), done), samples)
            for sample in range(first, stop):
                phase = min((sample * period - begins) * PHASES, len(step) - 1.000001)
                at = np.uint32(phase)
                value = step[at] + (step[at + 1] - step[at]) * (phase - at)
                if not exact:
                    value += shift * (slope[at] + (slope[at + 1] - slope[at]) * (phase - at))
                out[sector, sample] += size * value
            for sample in range(done, stop):
                out[sector, sample] += level
            level, done = following, stop
        for sample in range(done, samples):
            out[sector, sample] += level
