"""Equalizers for a track between interfering ones: from one head or three, to a 1-D or 2-D target.

The medium is symmetric, so the two outer heads share their taps, and the two neighbouring tracks
their target. Each pair then counts as its sum, and the design is that of a single track.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...numerics import portable
from ...numerics.arrays import Floats
from ...numerics.errors import require_choice, require_range
from ..channels import Filter
from ..channels.patterned import PatternedChannel
from ..kernels.filters import fir
from ..parameters import MAX_TAPS, lead_of
from ..trellises.partial_response import MAX_MEMORY
from .design import monic_gpr
from .statistics import Statistics


class Shape(NamedTuple):
    #: Heads on each side of the track's own.
    side_heads: int
    has_side_target: bool


SHAPES = {
    "single-track": Shape(0, False),
    "joint-track": Shape(0, True),
    "2d-1d": Shape(1, False),
    "2d-2d": Shape(1, True),
}


class MultiTrackEqualizer(NamedTuple):
    """``side_taps`` are those of each outer head, ``side_target`` that of each neighbouring track.

    Either may be empty. ``effective_mse`` counts the side target's output as error too, as it is
    to a detector that knows nothing of the neighbours.
    """

    taps: Floats
    target: Floats
    mse: float
    side_taps: Floats
    side_target: Floats
    effective_mse: float

    @property
    def memory(self) -> int:
        return max(len(self.target), len(self.side_target)) - 1

    def equalize(self, samples: Floats, head: int) -> Floats:
        """The output for the track under one head, of samples shaped (sectors, heads, samples)."""
        output = fir(self.taps, samples[:, head])
        if len(self.side_taps):
            output += fir(self.side_taps, samples[:, head - 1] + samples[:, head + 1])
        return output


def multi_track_gpr(
    channel: PatternedChannel,
    kind: str,
    *,
    taps: int = 21,
    target_length: int = 3,
    side_target_length: int = 2,
) -> MultiTrackEqualizer:
    """The taps and targets of least mean squared error, with the track's own target monic."""
    require_choice("the equalizer's kind", kind, SHAPES)
    require_range("the number of taps", taps, 1, MAX_TAPS)
    require_range("the target's length", target_length, 2, MAX_MEMORY + 1)
    require_range("the side target's length", side_target_length, 1, target_length)
    shape = SHAPES[kind]
    lengths = target_length, side_target_length * shape.has_side_target
    statistics = _statistics(channel, shape.side_heads, taps, lengths)
    weights, targets, mse = monic_gpr(statistics)
    own = np.where(np.arange(len(targets)) < target_length, targets, 0.0)
    return MultiTrackEqualizer(
        taps=weights[:taps],
        target=targets[:target_length],
        mse=mse,
        side_taps=weights[taps:],
        side_target=targets[target_length:],
        effective_mse=statistics.mse(weights, own),
    )


def _statistics(
    channel: PatternedChannel, side_heads: int, taps: int, lengths: tuple[int, int]
) -> Statistics:
    """Each source is white with variance 1, and what the taps and targets see is linear in it."""
    ahead, seen = taps - 1 - lead_of(taps), (side_heads + 1) * taps
    size = seen + sum(lengths)
    products = np.zeros((size, size))
    for track, is_data, responses in _sources(channel, side_heads):
        span = taps + sum(lengths) + max(max(-each.first, each.last) for each in responses.values())
        rows = np.zeros((size, 2 * span + 1))  # column span + i: the source's value i steps ago
        for head in range(-side_heads, side_heads + 1):
            if response := responses.get(track - head):
                for tap in range(taps):
                    first = span + response.first + tap - ahead
                    rows[abs(head) * taps + tap, first : first + len(response.taps)] += (
                        response.taps
                    )
        if is_data and abs(track) <= 1:
            delay = np.arange(lengths[abs(track)])
            rows[seen + abs(track) * lengths[0] + delay, span + delay] = 1
        products += np.array([portable.dot(rows, row) for row in rows])
    return Statistics(products[:seen, :seen], products[:seen, seen:], products[seen:, seen:])


def _sources(
    channel: PatternedChannel, side_heads: int
) -> Iterator[tuple[int, bool, dict[int, Filter]]]:
    """Each one's track, whether it is that track's data, and its response by offset from a head."""
    farthest = side_heads + channel.side_tracks
    for track in range(-farthest, farthest + 1):
        yield track, True, channel.signal
        for responses in ({0: channel.noise}, *channel.media):
            yield track, False, responses
