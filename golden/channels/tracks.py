"""What the channels of several tracks share."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.random import SectorStreams
from ..parameters import Filter

#: Each sector has this many sets of streams, for its tracks and their sources of noise.
ROWS = 256

SILENCE = Filter(np.zeros(1))


def row_streams(streams: SectorStreams, rows: ArrayLike) -> SectorStreams:
    """Streams of their own for these rows of the first sector, then of the second, ..."""
    return streams.of_sectors(streams.sectors[:, None] * ROWS + np.asarray(rows))
