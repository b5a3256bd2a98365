"""Belief propagation on any sparse parity-check matrix, with lanes along its circulants."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers, as_floats
from ...numerics.circulant_layout import Layout, layout_for, slots_with
from ...numerics.errors import for_view, require_range
from ...numerics.jit import inline, kernel
from ...numerics.parity_check import ParityCheck
from ...numerics.vector import Vector, bitcast, full, load, maximum, minimum, store, where
from ..parameters import LdpcParameters
from ..results import Decoded
from ..tables import LLR_LIMIT
from .lanes import (
    LANES,
    Indices,
    empty_lanes,
    exp_minus,
    flip_sign,
    lane_array,
    log,
    splat,
    to_lanes,
)

# Error probabilities of larger LLRs come near underflow. There min-sum takes over: it is at most
# the logarithm of the row weight too high.
_SUM_PRODUCT_LIMIT = 600.0

#: Whether each rule is exact; and min-sum's scale and offset.
_RULES: Mapping[str, Callable[[LdpcParameters], tuple[bool, float, float]]] = {
    "normalized-min-sum": lambda p: (False, p.scale, 0),
    "offset-min-sum": lambda p: (False, 1, p.offset),
    "min-sum": lambda _: (False, 1, 0),
    "sum-product": lambda _: (True, 1, 0),
}


def decode_ldpc(parameters: LdpcParameters, channel_llr: ArrayLike) -> Decoded:
    """Decode the written bits' LLRs, shaped (sectors, bits), into posteriors of all n bits.

    An iteration updates every check: in row order, each seeing the last one's result (layered),
    or all from the same posteriors (flooding). All checks are then tested on the signs of the
    posteriors, zero counting as bit 0, and with early stop a sector that passes is finished.

    >>> from readchan.golden.codes import ParityCheck
    >>> single_parity = LdpcParameters(code=ParityCheck.from_dense([[1, 1, 1]]), rule="min-sum")
    >>> decode_ldpc(single_parity, [[3.0, -1.0, 2.0]]).posterior.tolist()
    [[2.0, 1.0, 1.0]]
    """
    code = parameters.code
    llr = code.spread(as_floats("channel LLRs", channel_llr, code.written_bits), LLR_LIMIT)
    in_layers = code.expanded if code.has_overlaid_circulants else code
    result = Decoded(np.empty_like(llr), np.empty(len(llr), np.int32), np.empty(len(llr), np.bool_))
    _decode(*_prepared(parameters, in_layers), _places(in_layers), llr, result)
    return result


class ResumableDecoder:
    """A decoder for up to ``LANES`` sectors, whose messages outlast a change of the LLRs."""

    def __init__(self, parameters: LdpcParameters) -> None:
        self._code = parameters.code
        # Without circulants, each sector has a lane of its own.
        self._settings, self._layout, self._work = _prepared(parameters, self._code.expanded)
        self._channel = lane_array(self._code.n).ravel()

    def resume(self, channel_llr: ArrayLike) -> Decoded:
        """Run all the iterations, from where the last call ended."""
        code, work = self._code, self._work
        llr = code.spread(as_floats("channel LLRs", channel_llr, code.written_bits), LLR_LIMIT)
        require_range("the number of sectors", len(llr), 1, LANES)
        channel = to_lanes(np.clip(llr, -LLR_LIMIT, LLR_LIMIT) + 0.0).ravel()
        work.posterior[:] += channel - self._channel
        work.channel[:] = channel[: len(work.channel)]
        self._channel = channel
        for _ in range(self._settings.iterations):
            _iterate(self._settings, self._layout, work)
        failing = _failing_slots(self._layout, work, (1 << len(llr)) - 1)
        iterations = np.full(len(llr), self._settings.iterations, np.int32)
        posterior = work.posterior.reshape(-1, LANES)[:, : len(llr)].T.copy()
        return Decoded(posterior, iterations, failing >> np.arange(len(llr)) & 1 == 0)


class _Settings(NamedTuple):
    flooding: bool
    sum_product: bool
    scale: float
    offset: float
    iterations: int
    early_stop: bool


class _Work(NamedTuple):
    posterior: Floats
    #: From each check to each of its bits. While a layer is updated, what the bits tell it.
    messages: Floats
    #: For each vector of a layer: the least magnitude, and the signed messages that follow.
    minima: Floats
    #: For flooding: the channel LLRs, the posteriors of the iteration before, and for each edge
    #: of a layer, its bit's sum so far.
    channel: Floats
    previous: Floats
    sums: Floats
    #: For the checks in hand, a row for each of their bits.
    wrong: Floats
    odd_before: Floats
    exact: Floats
    #: For each lane, 1 once its sector has messages; and for each slot, its sector.
    has_begun: Floats
    sector: Integers


class _Places(NamedTuple):
    """Between iterations, in a slot: the bit at each place, and a place of each bit."""

    bit_at: Indices
    place_of: Indices


@lru_cache(maxsize=32)
def _places(code: ParityCheck) -> _Places:
    layout, size = layout_for(code, LANES), code.circulant_size
    column, pitch = np.arange(code.block_columns)[:, None], layout.pitch // layout.slots
    turned = layout.first_word[:, :1].astype(np.int64) // layout.slots
    bit_at = column * size + (np.arange(pitch) + turned) % size
    place_of = column * pitch + (np.arange(size) - turned) % size
    return _Places(bit_at.astype(np.uint32).ravel(), place_of.astype(np.uint32).ravel())


def _prepared(parameters: LdpcParameters, code: ParityCheck) -> tuple[_Settings, Layout, _Work]:
    sum_product, scale, offset = for_view("the kernel", "rule", parameters.rule, _RULES)(parameters)
    settings = _Settings(
        flooding=parameters.schedule == "flooding",
        sum_product=sum_product,
        scale=float(scale),
        offset=float(offset),
        iterations=int(parameters.iterations),
        early_stop=bool(parameters.early_stop),
    )
    layout = layout_for(code, LANES)
    row_weight, vectors = int(layout.weights.max()), code.block_columns * layout.pitch // LANES
    work = _Work(
        posterior=lane_array(vectors).ravel(),
        messages=empty_lanes(len(layout.read_at)),
        minima=empty_lanes(layout.vectors, 3),
        channel=lane_array(vectors * settings.flooding).ravel(),
        previous=empty_lanes(vectors * settings.flooding).ravel(),
        sums=empty_lanes(layout.vectors * row_weight * settings.flooding),
        wrong=empty_lanes(row_weight),
        odd_before=empty_lanes(row_weight),
        exact=empty_lanes(row_weight),
        has_begun=np.zeros(LANES),
        sector=np.zeros(layout.slots, np.int64),
    )
    return settings, layout, work


@kernel
def _decode(
    settings: _Settings, layout: Layout, work: _Work, places: _Places, llr: Floats, result: Decoded
) -> None:
    """A slot takes the next sector as soon as its own is finished."""
    started = busy = 0
    while busy or started < len(llr):
        due = 0
        for slot in range(layout.slots):
            if not busy >> slot & 1 and started < len(llr):
                _start(layout, work, places, slot, llr[started])
                work.sector[slot], result.iterations[started] = started, 0
                busy, started = busy | 1 << slot, started + 1
            if busy >> slot & 1:
                result.iterations[work.sector[slot]] += 1
                due |= (result.iterations[work.sector[slot]] == settings.iterations) << slot
        _iterate(settings, layout, work)
        tested = busy if settings.early_stop else due
        converged = tested & ~_failing_slots(layout, work, tested)
        for slot in range(layout.slots):
            if (due | converged) >> slot & 1:
                posterior = result.posterior[work.sector[slot]]
                for bit in range(len(posterior)):
                    place = np.uint64(places.place_of[bit] * layout.slots + slot)
                    posterior[bit] = work.posterior[place]
                result.converged[work.sector[slot]] = converged >> slot & 1
        busy &= ~(due | converged)


@inline
def _start(layout: Layout, work: _Work, places: _Places, slot: int, llr: Floats) -> None:
    for place in range(len(places.bit_at)):
        # Adding 0 turns -0 into +0. No sum then gives -0, so a sign bit is a hard decision.
        value = min(max(llr[places.bit_at[place]], -LLR_LIMIT), LLR_LIMIT) + 0.0
        work.posterior[np.uint64(place * layout.slots + slot)] = value
    for at in range(slot, len(work.channel), layout.slots):
        work.channel[at] = work.posterior[at]
    for lane in range(slot, LANES, layout.slots):
        work.has_begun[lane] = 0


@kernel
def _iterate(settings: _Settings, layout: Layout, work: _Work) -> None:
    for at in range(0, len(work.previous), LANES):
        store(work.previous, at, load(work.posterior, at))
        store(work.posterior, at, load(work.channel, at))
    first = 0
    for weight in layout.weights:
        # Writing changes a column's rotation, so every vector is read before any is written.
        for vector in range(layout.vectors):
            _gather(settings, layout, work, first + vector * weight, weight, vector)
        for vector in range(layout.vectors):
            _scatter(settings, layout, work, first + vector * weight, weight, vector)
        first += layout.vectors * weight
    store(work.has_begun, 0, splat(1.0))


@inline
def _gather(
    settings: _Settings, layout: Layout, work: _Work, first: int, weight: int, vector: int
) -> None:
    messages, read_at = work.messages[first:], layout.read_at[first:]
    seen, seen_at = work.posterior, read_at
    if settings.flooding:
        for edge in range(weight):
            store(work.sums, vector * weight + edge, load(work.posterior, read_at[edge]))
        seen, seen_at = work.previous, layout.check_at[first:]
    # A new sector's lanes still hold old messages. Ignoring them is cheaper than clearing them.
    has_begun = load(work.has_begun, 0) > 0.0
    least, second, signs = splat(LLR_LIMIT), splat(LLR_LIMIT), full(np.int64, 0)
    for edge in range(weight):
        to_check = load(seen, seen_at[edge]) - where(has_begun, load(messages, edge), 0.0)
        store(messages, edge, to_check)
        second = minimum(second, maximum(least, abs(to_check)))
        least = minimum(least, abs(to_check))
        signs ^= bitcast(to_check, signs)
    usual = maximum(least * settings.scale - settings.offset, 0.0)
    to_weakest = maximum(second * settings.scale - settings.offset, 0.0)
    store(work.minima, (vector, 0), least)
    store(work.minima, (vector, 1), flip_sign(usual, signs))
    store(work.minima, (vector, 2), flip_sign(to_weakest, signs))


@inline
def _scatter(
    settings: _Settings, layout: Layout, work: _Work, first: int, weight: int, vector: int
) -> None:
    messages, write_at = work.messages[first:], layout.write_at[first:]
    least, usual = load(work.minima, (vector, 0)), load(work.minima, (vector, 1))
    to_weakest = load(work.minima, (vector, 2))
    if settings.sum_product or settings.flooding:
        if settings.sum_product:
            _sum_product(work, messages[:weight])
        for edge in range(weight):
            to_check = load(messages, edge)
            signed = where(abs(to_check) > least, usual, to_weakest)
            if settings.sum_product:
                exact = flip_sign(minimum(load(work.exact, edge), abs(signed)), signed)
                signed = where(abs(signed) < _SUM_PRODUCT_LIMIT, exact, signed)
            others = load(work.sums, vector * weight + edge) if settings.flooding else to_check
            store(messages, edge, flip_sign(signed, to_check))
            store(work.posterior, write_at[edge], others + flip_sign(signed, to_check))
    else:
        for edge in range(weight):
            to_check = load(messages, edge)
            message = flip_sign(where(abs(to_check) > least, usual, to_weakest), to_check)
            store(messages, edge, message)
            store(work.posterior, write_at[edge], to_check + message)
    for edge in range(weight if vector == 0 and layout.pitch > layout.width else 0):
        store(work.posterior, write_at[edge] + layout.width, load(work.posterior, write_at[edge]))


@inline
def _sum_product(work: _Work, to_check: Floats) -> None:
    """For each bit, ln P(even)/P(odd) of the number of wrong signs among the check's others.

    Probabilities of error keep their precision where tanh(LLR/2) rounds to 1, and combining
    those before a bit with those after it needs no division by an erasure's zero.
    """
    odd = splat(0.0)
    for edge in range(len(to_check)):
        odds = exp_minus(abs(load(to_check, edge)))
        wrong = odds / (odds + 1.0)
        store(work.wrong, edge, wrong)
        store(work.odd_before, edge, odd)
        odd = _exactly_one(odd, wrong)
    odd = splat(0.0)
    for edge in range(len(to_check) - 1, -1, -1):
        others = _exactly_one(odd, load(work.odd_before, edge))
        store(work.exact, edge, log(maximum((1 - others) / others, 1.0)))
        odd = _exactly_one(odd, load(work.wrong, edge))


@inline
def _exactly_one(first: Vector, second: Vector) -> Vector:
    """The probability that just one of two independent events happens."""
    return second + first * (1 - 2 * second)


@kernel
def _failing_slots(layout: Layout, work: _Work, tested: int) -> int:
    """A bit for each slot with an unsatisfied check. Stops when all tested slots have one."""
    failing = first = 0
    for weight in layout.weights:
        for _ in range(layout.vectors):
            if not tested & ~failing:
                return failing
            signs = full(np.int64, 0)
            for at in layout.check_at[first : first + weight]:
                signs ^= bitcast(load(work.posterior, at), signs)
            first += weight
            failing |= slots_with(layout, signs < 0)
    return failing
