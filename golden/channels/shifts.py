"""Jitter without the first-order approximation: each transition is really moved."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bits, Floats
from ...numerics.jit import kernel
from ...numerics.random import SectorStreams
from ..kernels.readback import Singles
from ..tables import JITTER_STREAM

#: Table entries per bit. Interpolating between them errs by under 1e-4 of the signal's peak.
PHASES = 128


class TransitionTable(NamedTuple):
    """``response[i]`` is the sampled response to a unit transition, first + i/PHASES bits later.

    It is constant beyond both ends. ``deviation`` is that of the shifts, in bits.
    """

    response: Floats
    first: int
    deviation: float


def add_shifts(
    table: TransitionTable, bits: Bits, streams: SectorStreams, lead: int, samples: Singles
) -> None:
    """Add what moving the transitions changes, with the numbers that first-order jitter uses."""
    shifts = streams.normals(JITTER_STREAM, bits.shape[1] + 1).astype(np.float64) * table.deviation
    _add_shifts(table.response, table.first + lead, bits, shifts, samples)


@kernel
def _add_shifts(response: Floats, first: int, bits: Bits, shifts: Floats, samples: Singles) -> None:
    end = len(response) - 1
    for sector in range(len(bits)):
        before = np.int64(0)
        for position in range(bits.shape[1] + 1):
            bit = np.int64(bits[sector, position] if position < bits.shape[1] else 0)
            size, before = 2 * (before - bit), bit
            if not size:
                continue
            phase = shifts[sector, position] * PHASES
            whole = int(np.floor(phase))
            start, reach = position + first, abs(whole) // PHASES + 1
            stop = min(start + end // PHASES + reach + 1, samples.shape[1])
            for sample in range(max(start - reach, 0), stop):
                at = (sample - start) * PHASES
                low = response[min(max(at + whole, 0), end)]
                high = response[min(max(at + whole + 1, 0), end)]
                moved = low + (high - low) * (phase - whole)
                samples[sector, sample] += size * (moved - response[min(max(at, 0), end)])
