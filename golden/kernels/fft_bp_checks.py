"""The update of one check in FFT-BP. ``field`` is the transform's shape."""

from typing import Any

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Floats
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector
from .fft_bp_lanes import Graph, Work
from .hadamard import near_rows, second_pass
from .lanes import splat
from .symbols import normalize

# The transform's rounding errors are about a tenth of this.
_LEAST_MESSAGE = 1e-15


@inline
def update_check(field: Constant, layered: bool, graph: Graph, work: Work, check: int) -> None:
    first, stop = np.int64(graph.row_starts[check]), np.int64(graph.row_starts[check + 1])
    due = v.load(work.due, check) > 0.0
    _transform_beliefs(field, layered, graph, work, first, stop)
    _multiply_others(field, work, stop - first)
    for own in range(stop - first):
        edge = np.uint64(first + own)
        message, over = work.messages[edge], graph.quotients[graph.weights[edge]]
        for at in range(field.near):
            updated = v.maximum(second_pass(field, work.spectra[own], at), _LEAST_MESSAGE)
            if v.bitmask(~due):
                updated = v.where(due, updated, v.load_rows(updated, message, at, field.near, over))
            v.store_rows(updated, message, at, field.near, over)
        if layered:
            _tell(field.size, due, message, work.to_check[own], work.posterior[graph.columns[edge]])
    v.store(work.updates, 0, v.load(work.updates, 0) + v.load(work.due, check))


@inline
def _transform_beliefs(
    field: Constant, layered: bool, graph: Graph, work: Work, first: np.int64, stop: np.int64
) -> None:
    """The spectrum of what each symbol tells the check, times the edge's weight.

    Division has a slow unit of its own, so the next edge's is spread through this one's passes.
    """
    near, far, run = field.near, field.far, near_rows(field, 0.0)
    in_first = near // 2
    in_second = far - in_first * far // near
    # Only the layered schedule needs the beliefs again. Otherwise two take turns, in the cache.
    slots = np.uint64(-1 if layered else 1)
    last = len(graph.columns) - 1
    division = _division(graph, work, min(first, last), np.uint64(0))
    total = _divide(division, 0, field.size, splat(0.0))
    for edge in range(first, stop):
        own = np.uint64(edge - first)
        beliefs, spectrum = work.to_check[own & slots], work.spectra[own]
        over, scale = graph.quotients[graph.weights[np.uint64(edge)]], 1.0 / total
        division = _division(graph, work, min(edge + 1, last), own + np.uint64(1) & slots)
        after_next = work.posterior[graph.columns[np.uint64(min(edge + 2, last))]]
        total = splat(0.0)
        for part in range(far):
            at, total = part * near, _divide(division, part * in_first, in_first, total)
            v.prefetch(after_next, at, run)
            v.store(spectrum, at, v.butterflies(v.load_rows(run, beliefs, at, 1, over) * scale))
        for at in range(near):
            total = _divide(division, far * in_first + at * in_second, in_second, total)
            v.store_rows(second_pass(field, spectrum, at), spectrum, at, near)


#: A posterior, a message, the lanes that have none yet, and room for the quotient.
_Division = tuple[Floats, Floats, Vector, Floats]


@inline
def _division(graph: Graph, work: Work, edge: Any, slot: np.uint64) -> _Division:
    # A new sector's lane still holds old messages. Ignoring them is cheaper than clearing them.
    fresh, at = v.load(work.iterations, 0) < 1.0, np.uint64(edge)
    return work.posterior[graph.columns[at]], work.messages[at], fresh, work.to_check[slot]


@inline
def _divide(division: _Division, first: int, count: int, total: Vector) -> Vector:
    """For so many values. Gives ``total`` plus their quotients."""
    posterior, message, fresh, beliefs = division
    for step in range(count):
        value = first + step
        belief = v.load(posterior, value) / v.where(fresh, 1.0, v.load(message, value))
        v.store(beliefs, value, belief)
        total += belief
    return total


@inline
def _multiply_others(field: Constant, work: Work, count: np.int64) -> None:
    """Replace each spectrum by the product of the others, after the first pass back.

    That is the product of those before it and those after it: a 0 cannot be divided out.
    """
    for at in range(0, field.size, field.near):
        product = near_rows(field, 1.0 / field.size)
        for edge in range(count):
            v.store(work.earlier, edge * field.near, product)
            product *= v.load(work.spectra[edge], at, product)
        product = near_rows(field, 1.0)
        for back in range(count):
            own = np.uint64(count - 1 - back)
            others = v.load(work.earlier, own * np.uint64(field.near), product) * product
            product *= v.load(work.spectra[own], at, product)
            v.store(work.spectra[own], at, v.butterflies(others))


@inline
def _tell(size: int, due: Vector, message: Floats, beliefs: Floats, posterior: Floats) -> None:
    for value in range(size):
        v.store(beliefs, value, v.load(beliefs, value) * v.load(message, value))
    normalize(beliefs, size)
    for value in range(size):
        v.store(posterior, value, v.where(due, v.load(beliefs, value), v.load(posterior, value)))
