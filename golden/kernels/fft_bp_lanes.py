"""What FFT-BP keeps for the sector in each lane, and how a lane changes its sector."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.jit import inline
from ...numerics.vector import lane_numbers, load, maximum, store, where
from .lanes import Indices, splat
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
    #: For each lane: its counts, and its sector or -1.
    iterations: Floats
    updates: Floats
    sector: Integers


@inline
def change_sector(
    size: int,
    graph: Graph,
    work: Work,
    lane: int,
    coming: int,
    channel: Floats,
    posteriors: Floats,
    extrinsics: Floats,
) -> None:
    """Hand over the lane's sector and take the coming one, in one sweep. Either may be -1."""
    leaving, own = work.sector[lane], lane_numbers(splat(0.0)) == lane
    for symbol in range(len(work.channel)):
        heard, posterior, place = work.channel[symbol], work.posterior[symbol], graph.places[symbol]
        if leaving >= 0:
            _copy_lane(size, posterior, lane, posteriors[leaving, symbol])
            _copy_lane(size, work.extrinsic[symbol], lane, extrinsics[leaving, symbol])
        if coming < 0:
            continue
        for value in range(size):
            likelihood = load(heard, value)
            if place < channel.shape[1]:
                given = maximum(splat(channel[coming, place, value]), LEAST_PROBABILITY)
                likelihood = where(own, given, likelihood)
                store(heard, value, likelihood)
            store(posterior, value, where(own, likelihood, load(posterior, value)))
    if coming >= 0:
        for check in range(len(work.due)):
            work.due[check, lane] = 1
        work.iterations[0, lane] = work.updates[0, lane] = 0
    work.sector[lane] = coming


@inline
def _copy_lane(size: int, rows: Floats, lane: int, out: Floats) -> None:
    for value in range(size):
        out[value] = rows[value, np.uint64(lane)]
