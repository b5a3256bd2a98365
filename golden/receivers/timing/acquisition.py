"""Finding a sector's preamble and sync mark, and with them its phase, gain and offset."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats
from ...equalizers.alignment import sliding_correlation

#: A header of 128 bits reaches 0.95 at usual SNRs. Data pass for it once in a million sectors.
_LEAST_CORRELATION = 0.7


class Lock(NamedTuple):
    """samples[position + m] ≈ gain·waveform[m] + offset. The gain is negative if inverted."""

    position: float
    gain: float
    offset: float


@dataclass(frozen=True, eq=False)
class Header:
    """``waveform`` is the noiseless preamble and sync mark, at the nominal sampling rate.

    The preamble gives a precise phase, and the sync mark tells its periods apart.
    """

    waveform: Floats

    def first_in(self, samples: Floats) -> int | None:
        """Where the first header begins, unless that is in the last two headers' length."""
        sizes, length = np.abs(sliding_correlation(samples, self.waveform)), len(self.waveform)
        found = np.flatnonzero(sizes[:-length] > _LEAST_CORRELATION)
        # The preamble alone may pass, some periods early.
        return int(found[0] + sizes[found[0] : found[0] + length].argmax()) if len(found) else None

    def lock(self, samples: Floats) -> Lock:
        """The best fit, to a fraction of a sample."""
        place = int(np.abs(sliding_correlation(samples, self.waveform)).argmax())
        # The slope's share of the fit is the gain times the shift, to first order.
        spread = np.pad(self.waveform, 2, "edge")
        slope = (8 * (spread[3:-1] - spread[1:-3]) - (spread[4:] - spread[:-4])) / 12
        causes = np.column_stack([self.waveform, -slope, np.ones(len(slope))])
        observed = samples[place : place + len(slope)]
        gain, shifted, offset = np.linalg.solve(causes.T @ causes, causes.T @ observed)
        if abs(gain) <= abs(shifted):
            return Lock(place, float(gain) or 1.0, float(offset))
        return Lock(place + float(shifted / gain), float(gain), float(offset))
