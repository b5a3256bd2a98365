"""What FFT-BP keeps for the sector in each lane, and how a lane changes its sector."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.jit import inline
from ...numerics.vector import lane_numbers, load, maximum, store, where
from .lanes import LANES, Indices, splat
from .symbols import LEAST_PROBABILITY
from .windows import Neighbours


class Graph(NamedTuple):
    row_starts: Indices
    columns: Indices
    weights: Indices
    column_starts: Indices
    column_edges: Indices
    written: Indices
    #: Each symbol's place among the written ones. If it has none, their number.
    places: Indices
    #: For each weight, every value times it and every value over it.
    products: Indices
    quotients: Indices


class Work(NamedTuple):
    channel: Floats
    posterior: Floats
    #: For every symbol; or if nobody is to read them later, for the two in hand.
    extrinsic: Floats
    #: From each check to each of its symbols, in row order.
    messages: Floats
    #: For the check in hand, a distribution for each of its symbols.
    to_check: Floats
    spectra: Floats
    #: For a run of values, the product of the spectra before each.
    earlier: Floats
    neighbours: Neighbours
    #: Each symbol's likeliest value and its probability; and 1 for each check to be updated.
    decision: Floats
    confidence: Floats
    due: Floats
    #: For each lane: its counts, its sector or -1, and the sector that it is to have next.
    iterations: Floats
    updates: Floats
    sector: Integers
    coming: Integers


@inline
def extrinsic_row(work: Work, symbol: np.uint64) -> np.uint64:
    return symbol if len(work.extrinsic) == len(work.posterior) else symbol & np.uint64(1)


@inline
def change_sectors(
    size: int, graph: Graph, work: Work, channel: Floats, posteriors: Floats, extrinsics: Floats
) -> None:
    """Hand over the sectors that leave and take those that come, all in one sweep."""
    for symbol in range(len(work.channel)):
        heard, posterior, place = work.channel[symbol], work.posterior[symbol], graph.places[symbol]
        for lane in range(LANES):
            leaving, coming = work.sector[lane], work.coming[lane]
            if leaving >= 0 and leaving != coming:
                _copy_lane(size, posterior, lane, posteriors[leaving, symbol])
                if extrinsics.shape[1]:
                    _copy_lane(size, work.extrinsic[symbol], lane, extrinsics[leaving, symbol])
            if coming < 0 or leaving == coming:
                continue
            own = lane_numbers(splat(0.0)) == lane
            for value in range(size):
                likelihood = load(heard, value)
                if place < channel.shape[1]:
                    given = maximum(splat(channel[coming, place, value]), LEAST_PROBABILITY)
                    likelihood = where(own, given, likelihood)
                    store(heard, value, likelihood)
                store(posterior, value, where(own, likelihood, load(posterior, value)))
    for lane in range(LANES):
        if 0 <= work.coming[lane] != work.sector[lane]:
            for check in range(len(work.due)):
                work.due[check, lane] = 1
            work.iterations[0, lane] = work.updates[0, lane] = 0
        work.sector[lane] = work.coming[lane]


@inline
def _copy_lane(size: int, rows: Floats, lane: int, out: Floats) -> None:
    for value in range(size):
        out[value] = rows[value, np.uint64(lane)]
