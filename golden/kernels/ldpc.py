"""Belief propagation on any sparse parity-check matrix, with lanes along its circulants."""

from collections.abc import Callable, Mapping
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
    settings, layout, work = _prepared(parameters, in_layers)
    _decode(settings, layout, work, _runs(in_layers, layout), llr, result)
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
    #: From each check to each of its bits. While a check is updated, what the bits tell it.
    messages: Floats
    #: For flooding: the channel LLRs, and the posteriors of the iteration before.
    channel: Floats
    previous: Floats
    #: For the checks in hand, a row for each of their bits.
    wrong: Floats
    odd_before: Floats
    exact: Floats
    #: For each lane, 1 once its sector has messages; and for each slot, its sector.
    has_begun: Floats
    sector: Integers


class _Runs(NamedTuple):
    """Between iterations, a slot's bits lie in runs that start ``turned`` bits in, and wrap."""

    bits: int
    places: int
    turned: Integers


def _runs(code: ParityCheck, layout: Layout) -> _Runs:
    if code.circulant_size == 1:
        return _Runs(code.n, code.n, np.zeros(1, np.int64))
    turned = layout.first_word[:, 0].astype(np.int64) // layout.slots
    return _Runs(code.circulant_size, layout.pitch // layout.slots, turned)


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
    layout = layout_for(code, LANES, apart=True)
    row_weight, vectors = int(layout.weights.max()), code.block_columns * layout.pitch // LANES
    work = _Work(
        posterior=lane_array(vectors * (3 if layout.vectors > 1 else 1)).ravel(),
        messages=empty_lanes(len(layout.read_at)),
        channel=lane_array(vectors * settings.flooding).ravel(),
        previous=empty_lanes(vectors * settings.flooding).ravel(),
        wrong=empty_lanes(row_weight),
        odd_before=empty_lanes(row_weight),
        exact=empty_lanes(row_weight),
        has_begun=np.zeros(LANES),
        sector=np.zeros(layout.slots, np.int64),
    )
    return settings, layout, work


@kernel
def _decode(
    settings: _Settings, layout: Layout, work: _Work, runs: _Runs, llr: Floats, result: Decoded
) -> None:
    """A slot takes the next sector as soon as its own is finished."""
    started = busy = 0
    while busy or started < len(llr):
        due = 0
        for slot in range(layout.slots):
            if not busy >> slot & 1 and started < len(llr):
                _start(layout, work, runs, slot, llr[started])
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
                _finish(layout, work, runs, slot, result.posterior[work.sector[slot]])
                result.converged[work.sector[slot]] = converged >> slot & 1
        busy &= ~(due | converged)


@inline
def _start(layout: Layout, work: _Work, runs: _Runs, slot: int, llr: Floats) -> None:
    for run in range(len(runs.turned)):
        place, bit = 0, runs.turned[run]
        while place < runs.places:
            source = llr[run * runs.bits + bit :]
            target = work.posterior[(run * runs.places + place) * layout.slots + slot :]
            count = min(runs.bits - bit, runs.places - place)
            for at in range(count):
                # Adding 0 turns -0 into +0. No sum then gives -0, so a sign bit is a decision.
                value = min(max(source[at], -LLR_LIMIT), LLR_LIMIT) + 0.0
                target[np.uint64(at * layout.slots)] = value
            place, bit = place + count, 0
    for at in range(slot, len(work.channel), layout.slots):
        work.channel[at] = work.posterior[at]
    for lane in range(slot, LANES, layout.slots):
        work.has_begun[lane] = 0


@inline
def _finish(layout: Layout, work: _Work, runs: _Runs, slot: int, posterior: Floats) -> None:
    for run in range(len(runs.turned)):
        turned = runs.turned[run]
        for place, bit, count in ((0, turned, runs.bits - turned), (runs.bits - turned, 0, turned)):
            source = work.posterior[(run * runs.places + place) * layout.slots + slot :]
            target = posterior[run * runs.bits + bit :]
            for at in range(count):
                target[at] = source[np.uint64(at * layout.slots)]


@kernel
def _iterate(settings: _Settings, layout: Layout, work: _Work) -> None:
    for at in range(0, len(work.previous), LANES):
        store(work.previous, at, load(work.posterior, at))
        store(work.posterior, at, load(work.channel, at))
    first = 0
    for weight in layout.weights:
        for vector in range(layout.vectors):
            _update_checks(settings, layout, work, first + vector * weight, weight)
        for edge in range(first, first + weight * (layout.pitch > layout.width)):
            at = layout.write_at[edge]
            store(work.posterior, at + layout.width, load(work.posterior, at))
        first += layout.vectors * weight
    store(work.has_begun, 0, splat(1.0))


@inline
def _update_checks(
    settings: _Settings, layout: Layout, work: _Work, first: int, weight: int
) -> None:
    messages, start, stop = work.messages, np.uint64(first), np.uint64(first + weight)
    seen = work.previous if settings.flooding else work.posterior
    seen_at = layout.check_at if settings.flooding else layout.read_at
    # A new sector's lanes still hold old messages. Ignoring them is cheaper than clearing them.
    has_begun = load(work.has_begun, 0) > 0.0
    least, second, signs = splat(LLR_LIMIT), splat(LLR_LIMIT), full(np.int64, 0)
    for edge in range(start, stop):
        to_check = load(seen, seen_at[edge]) - where(has_begun, load(messages, edge), 0.0)
        store(messages, edge, to_check)
        second = minimum(second, maximum(least, abs(to_check)))
        least = minimum(least, abs(to_check))
        signs ^= bitcast(to_check, signs)
    if settings.sum_product:
        _sum_product(work, messages[first : first + weight])

    usual = flip_sign(maximum(least * settings.scale - settings.offset, 0.0), signs)
    to_weakest = flip_sign(maximum(second * settings.scale - settings.offset, 0.0), signs)
    for edge in range(start, stop):
        to_check = load(messages, edge)
        signed = where(abs(to_check) > least, usual, to_weakest)
        if settings.sum_product:
            exact = flip_sign(
                minimum(load(work.exact, np.int64(edge) - first), abs(signed)), signed
            )
            signed = where(abs(signed) < _SUM_PRODUCT_LIMIT, exact, signed)
        message = flip_sign(signed, to_check)
        store(messages, edge, message)
        others = load(work.posterior, layout.read_at[edge]) if settings.flooding else to_check
        store(work.posterior, layout.write_at[edge], others + message)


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
            for edge in range(np.uint64(first), np.uint64(first + weight)):
                signs ^= bitcast(load(work.posterior, layout.check_at[edge]), signs)
            first += weight
            failing |= slots_with(layout, signs < 0)
    return failing
