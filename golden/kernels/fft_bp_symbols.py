"""The update of all symbols in FFT-BP. ``field`` is the transform's shape."""

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Floats
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector
from .fft_bp_lanes import Graph, Work, extrinsic_row
from .hadamard import far_rows
from .lanes import splat
from .symbols import share, unvanished
from .windows import hear_neighbours


@inline
def update_symbols(field: Constant, graph: Graph, work: Work, windows: Floats) -> None:
    """A symbol takes three steps, and each waits for a sum. So three symbols go side by side."""
    count, has_windows = len(work.posterior), windows.shape[1] > 0
    if has_windows:
        _hear_windows(field, graph, work, windows)
    to_extrinsic = to_posterior = splat(1.0)
    for symbol in range(count + 2):
        heard = weighed = decision = best = splat(0.0)
        for run in range(_runs(field, work)):
            at = run * field.far
            if symbol < count and not has_windows:
                heard = _hear_checks(field, graph, work, np.uint64(symbol), at, heard)
            if 1 <= symbol <= count:
                weighed = _weigh(field, work, np.uint64(symbol - 1), at, to_extrinsic, weighed)
            if symbol >= 2:
                posterior = work.posterior[np.uint64(symbol - 2)]
                decision, best = _decide(field, posterior, at, to_posterior, decision, best)
        if not has_windows:
            to_extrinsic = 1.0 / heard
        to_posterior = 1.0 / weighed
        if symbol >= 2:
            v.store(work.decision, symbol - 2, decision)
            v.store(work.confidence, symbol - 2, best)


@inline
def _hear_windows(field: Constant, graph: Graph, work: Work, windows: Floats) -> None:
    size = field.size
    for symbol in range(len(work.extrinsic)):
        extrinsic, total = work.extrinsic[symbol], splat(0.0)
        for run in range(_runs(field, work)):
            total = _hear_checks(field, graph, work, np.uint64(symbol), run * field.far, total)
        scale = 1.0 / total
        for value in range(size):
            v.store(extrinsic, value, share(v.load(extrinsic, value), scale))
    for place in range(windows.shape[1]):
        heard = work.channel[graph.written[place]]
        hear_neighbours(
            work.neighbours, size, place, graph.written, work.extrinsic, work.sector, windows, heard
        )


@inline
def _runs(field: Constant, work: Work) -> int:
    """Of ``far`` values. A compiler that knew it would unroll the loop, and spill a sum's terms."""
    return 1 if field.near == 1 else work.posterior.shape[1] // field.far


@inline
def _hear_checks(
    field: Constant, graph: Graph, work: Work, symbol: np.uint64, at: int, total: Vector
) -> Vector:
    """Leaves a run's products of messages in ``extrinsic``, and gives ``total`` plus them."""
    extrinsic, product = work.extrinsic[extrinsic_row(work, symbol)], far_rows(field, 1.0)
    first = np.int64(graph.column_starts[symbol])
    stop = np.int64(graph.column_starts[symbol + np.uint64(1)])
    for edge in range(first, stop):
        coming = np.uint64(min(int(edge + stop - first), len(graph.column_edges) - 1))
        v.prefetch(work.messages[graph.column_edges[coming]], at, product)
        product *= v.load(work.messages[graph.column_edges[np.uint64(edge)]], at, product)
    v.store(extrinsic, at, unvanished(product))
    for step in range(field.far):
        total += v.load(extrinsic, at + step)
    return total


@inline
def _weigh(
    field: Constant, work: Work, symbol: np.uint64, at: int, scale: Vector, total: Vector
) -> Vector:
    """Scales a run of ``extrinsic``, and likewise leaves its products with the channel's."""
    channel, extrinsic = work.channel[symbol], work.extrinsic[extrinsic_row(work, symbol)]
    posterior = work.posterior[symbol]
    for step in range(field.far):
        from_checks = share(v.load(extrinsic, at + step), scale)
        product = unvanished(v.load(channel, at + step) * from_checks)
        v.store(extrinsic, at + step, from_checks)
        v.store(posterior, at + step, product)
        total += product
    return total


@inline
def _decide(
    field: Constant, posterior: Floats, at: int, scale: Vector, decision: Vector, best: Vector
) -> tuple[Vector, Vector]:
    """Scales a run of the posterior. Gives the likeliest value so far, and its probability."""
    value = splat(at)
    for step in range(field.far):
        probability = share(v.load(posterior, at + step), scale)
        v.store(posterior, at + step, probability)
        decision = v.where(probability > best, value + step, decision)
        best = v.maximum(best, probability)
    return decision, best
