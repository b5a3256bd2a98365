"""The loops of FFT-BP, with a sector in each lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Floats, Integers
from ...numerics.constant import Constant
from ...numerics.jit import inline, kernel
from ...numerics.vector import bitmask, load, store
from .fft_bp_checks import update_check
from .fft_bp_lanes import Graph, Work, change_sectors
from .fft_bp_symbols import update_symbols
from .lanes import LANES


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


@kernel
def decode_sectors(
    field: Constant,
    settings: Settings,
    graph: Graph,
    work: Work,
    channel: Floats,
    windows: Floats,
    order: Integers,
    result: DecodedSymbols,
) -> None:
    """A lane takes the next sector in ``order`` as soon as its own is finished."""
    started = finished = 0
    while True:
        before = started + finished
        for lane in range(LANES):
            if work.sector[lane] >= 0:
                if not _finish(settings, graph, work, lane, result):
                    continue
                finished += 1
            work.coming[lane] = order[started] if started < len(order) else -1
            started += work.coming[lane] >= 0
        if started + finished > before:
            change_sectors(field.size, graph, work, channel, result.posterior, result.extrinsic)
        if finished == len(order):
            return
        for check in range(len(work.due)):
            if bitmask(load(work.due, check) > 0.0):
                update_check(field, settings.layered, graph, work, check)
        update_symbols(field, graph, work, windows)
        store(work.iterations, 0, load(work.iterations, 0) + 1.0)


@inline
def _finish(
    settings: Settings, graph: Graph, work: Work, lane: int, result: DecodedSymbols
) -> bool:
    """Record how the lane's sector stands, and tell whether it is to stop."""
    sector, iterations = work.sector[lane], work.iterations[0, lane]
    converged = _test_checks(settings.reliable_above, graph, work, lane)
    result.iterations[sector], result.converged[sector] = iterations, converged
    result.check_updates[sector] = work.updates[0, lane]
    return iterations == settings.iterations or (converged and settings.early_stop)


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
