"""The loops of FFT-BP, with a sector in each lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Floats, Integers
from ...numerics.constant import Constant
from ...numerics.jit import inline, kernel
from ...numerics.vector import bitmask, load, maximum, store, where
from .hadamard import hadamard
from .lanes import LANES, Indices, splat
from .symbols import LEAST_PROBABILITY, normalize
from .windows import Neighbours, hear_neighbours

# The transform's rounding errors are about a tenth of this.
_LEAST_MESSAGE = 1e-15


class DecodedSymbols(NamedTuple):
    """Probabilities shaped (sectors, n, q), and three values for each sector."""

    posterior: Floats
    #: What the checks alone say of each symbol.
    extrinsic: Floats
    iterations: Integers
    check_updates: Integers
    converged: NDArray[np.bool_]

    @property
    def symbols(self) -> Integers:
        return self.posterior.argmax(axis=2)


class Settings(NamedTuple):
    layered: bool
    iterations: int
    early_stop: bool
    reliable_above: float


class Graph(NamedTuple):
    row_starts: Indices
    columns: Indices
    weights: Indices
    column_starts: Indices
    column_edges: Indices
    written: Indices
    products: Indices


class Work(NamedTuple):
    channel: Floats
    posterior: Floats
    extrinsic: Floats
    #: From each check to each of its symbols, in row order.
    messages: Floats
    #: For the check in hand, a distribution for each of its symbols.
    to_check: Floats
    spectra: Floats
    others: Floats
    neighbours: Neighbours
    #: Each symbol's likeliest value and its probability; and 1 for each check to be updated.
    decision: Floats
    confidence: Floats
    due: Floats
    #: For each lane: its counts, and its sector or -1.
    iterations: Floats
    updates: Floats
    sector: Integers


@kernel
def decode_sectors(
    field: Constant,
    settings: Settings,
    graph: Graph,
    work: Work,
    channel: Floats,
    windows: Floats,
    result: DecodedSymbols,
) -> None:
    """A lane takes the next sector as soon as its own is finished."""
    size = 2 if field.binary else channel.shape[2]
    started = finished = 0
    while finished < len(channel):
        for lane in range(LANES):
            if work.sector[lane] < 0 and started < len(channel):
                _start(graph, work, lane, channel[started])
                work.sector[lane] = started
                started += 1
        for check in range(len(work.due)):
            if bitmask(load(work.due, check) > 0.0):
                _update_check(size, settings.layered, graph, work, check)
        _update_symbols(size, graph, work, windows)
        store(work.iterations, 0, load(work.iterations, 0) + 1.0)
        for lane in range(LANES):
            sector, iterations = work.sector[lane], work.iterations[0, lane]
            if sector < 0:
                continue
            converged = _test_checks(settings.reliable_above, graph, work, lane)
            if iterations == settings.iterations or (converged and settings.early_stop):
                for symbol in range(len(work.posterior)):
                    for value in range(size):
                        result.posterior[sector, symbol, value] = work.posterior[
                            symbol, value, lane
                        ]
                        result.extrinsic[sector, symbol, value] = work.extrinsic[
                            symbol, value, lane
                        ]
                result.iterations[sector], result.converged[sector] = iterations, converged
                result.check_updates[sector] = work.updates[0, lane]
                work.sector[lane] = -1
                finished += 1


@inline
def _start(graph: Graph, work: Work, lane: int, channel: Floats) -> None:
    for place in range(len(channel)):
        for value in range(channel.shape[1]):
            probability = max(channel[place, value], LEAST_PROBABILITY)
            work.channel[graph.written[place], value, lane] = probability
    for symbol in range(len(work.channel)):
        for value in range(channel.shape[1]):
            work.posterior[symbol, value, lane] = work.channel[symbol, value, lane]
    for check in range(len(work.due)):
        work.due[check, lane] = 1
    work.iterations[0, lane] = work.updates[0, lane] = 0


@inline
def _update_check(size: int, layered: bool, graph: Graph, work: Work, check: int) -> None:
    first, stop = graph.row_starts[check], graph.row_starts[check + 1]
    columns, weights = graph.columns[first:stop], graph.weights[first:stop]
    messages, due = work.messages[first:stop], load(work.due, check) > 0.0
    # A new sector's lane still holds old messages. Ignoring them is cheaper than clearing them.
    fresh = load(work.iterations, 0) < 1.0
    for edge in range(len(columns)):
        posterior, times = work.posterior[columns[edge]], graph.products[weights[edge]]
        to_check, spectrum, total = work.to_check[edge], work.spectra[edge], splat(0.0)
        for value in range(size):
            belief = load(posterior, value) / where(fresh, 1.0, load(messages[edge], value))
            store(to_check, value, belief)
            total += belief
        scale = 1.0 / total
        for value in range(size):
            store(spectrum, times[value], load(to_check, value) * scale)
        hadamard(spectrum, size)

    # Products of the spectra before an edge and after it: one that is 0 cannot be divided out.
    for value in range(size):
        store(work.others[0], value, splat(1.0 / size))
    for edge in range(1, len(columns)):
        for value in range(size):
            so_far = load(work.others[edge - 1], value) * load(work.spectra[edge - 1], value)
            store(work.others[edge], value, so_far)
    for edge in range(len(columns) - 1, -1, -1):
        others, spectrum = work.others[edge], work.spectra[edge]
        if edge < len(columns) - 1:
            for value in range(size):
                later = load(work.spectra[edge + 1], value)
                store(others, value, load(others, value) * later)
                store(spectrum, value, load(spectrum, value) * later)
        hadamard(others, size)
        message, times = messages[edge], graph.products[weights[edge]]
        for value in range(size):
            updated = maximum(load(others, times[value]), _LEAST_MESSAGE)
            store(message, value, where(due, updated, load(message, value)))
        if layered:
            posterior, to_check = work.posterior[columns[edge]], work.to_check[edge]
            for value in range(size):
                store(to_check, value, load(to_check, value) * load(message, value))
            normalize(to_check, size)
            for value in range(size):
                store(posterior, value, where(due, load(to_check, value), load(posterior, value)))
    store(work.updates, 0, load(work.updates, 0) + load(work.due, check))


@inline
def _update_symbols(size: int, graph: Graph, work: Work, windows: Floats) -> None:
    for symbol in range(len(work.extrinsic)):
        extrinsic = work.extrinsic[symbol]
        edges = graph.column_edges[graph.column_starts[symbol] : graph.column_starts[symbol + 1]]
        for value in range(size):
            product = splat(1.0)
            for edge in range(len(edges)):
                product *= load(work.messages[edges[edge]], value)
            store(extrinsic, value, product)
        normalize(extrinsic, size)
    for place in range(windows.shape[1]):
        heard = work.channel[graph.written[place]]
        hear_neighbours(
            work.neighbours, size, place, graph.written, work.extrinsic, work.sector, windows, heard
        )
    for symbol in range(len(work.posterior)):
        posterior = work.posterior[symbol]
        for value in range(size):
            likelihood = load(work.channel[symbol], value)
            store(posterior, value, likelihood * load(work.extrinsic[symbol], value))
        normalize(posterior, size)
        decision, best = splat(0.0), load(posterior, 0)
        for value in range(1, size):
            decision = where(load(posterior, value) > best, value, decision)
            best = maximum(best, load(posterior, value))
        store(work.decision, symbol, decision)
        store(work.confidence, symbol, best)


@inline
def _test_checks(reliable_above: float, graph: Graph, work: Work, lane: int) -> bool:
    """Whether the decisions are a codeword. Also marks the checks that are to rest."""
    converged = True
    for check in range(len(work.due)):
        total, confidence = 0, 1.0
        for edge in range(graph.row_starts[check], graph.row_starts[check + 1]):
            symbol = graph.columns[edge]
            total ^= graph.products[graph.weights[edge], np.uint32(work.decision[symbol, lane])]
            if reliable_above < 1:
                confidence *= work.confidence[symbol, lane]
        if total and reliable_above == 1:
            return False
        converged &= total == 0
        work.due[check, lane] = total != 0 or confidence <= reliable_above
    return converged
