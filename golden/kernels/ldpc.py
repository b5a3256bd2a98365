"""Belief propagation on any sparse parity-check matrix."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Integers, as_floats
from ...numerics.errors import for_view, require_range
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, load, maximum, minimum, store, where
from ..parameters import LdpcParameters
from ..results import Decoded
from ..tables import LLR_LIMIT
from .lanes import LANES, Indices, copy_rows, exp_minus, flip_sign, lane_array, log, splat, to_lanes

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
    settings, work = _prepared(parameters)
    result = Decoded(np.empty_like(llr), np.empty(len(llr), np.int32), np.empty(len(llr), np.bool_))
    _decode(settings, work, llr, result)
    return result


class ResumableDecoder:
    """A decoder for up to ``LANES`` sectors, whose messages outlast a change of the LLRs."""

    def __init__(self, parameters: LdpcParameters) -> None:
        self._code = parameters.code
        self._settings, self._work = _prepared(parameters)
        self._channel = lane_array(self._code.n)

    def resume(self, channel_llr: ArrayLike) -> Decoded:
        """Run all the iterations, from where the last call ended."""
        code, work = self._code, self._work
        llr = code.spread(as_floats("channel LLRs", channel_llr, code.written_bits), LLR_LIMIT)
        require_range("the number of sectors", len(llr), 1, LANES)
        channel = to_lanes(np.clip(llr, -LLR_LIMIT, LLR_LIMIT) + 0.0)[0]
        work.posterior[:] += channel - self._channel
        work.channel[:] = channel[: len(work.channel)]
        self._channel = channel
        _resume(self._settings, work)
        own = slice(len(llr))
        iterations = np.full(len(llr), self._settings.iterations, np.int32)
        return Decoded(work.posterior[:, own].T.copy(), iterations, work.worst_parity[0, own] > 0)


class _Settings(NamedTuple):
    flooding: bool
    sum_product: bool
    scale: float
    offset: float
    iterations: int
    early_stop: bool


class _Work(NamedTuple):
    row_starts: Indices
    columns: Indices
    posterior: Floats
    #: From each check to each of its bits, in row order.
    messages: Floats
    #: For flooding: the channel LLRs, and the posteriors of the iteration before.
    channel: Floats
    previous: Floats
    #: For the check in hand, a row for each of its bits.
    to_check: Floats
    wrong: Floats
    odd_before: Floats
    exact: Floats
    #: For each lane: its sector or -1, that sector's iterations, and -1 if it fails a check.
    sector: Integers
    iterations: Floats
    worst_parity: Floats


def _prepared(parameters: LdpcParameters) -> tuple[_Settings, _Work]:
    code = parameters.code
    sum_product, scale, offset = for_view("the kernel", "rule", parameters.rule, _RULES)(parameters)
    settings = _Settings(
        flooding=parameters.schedule == "flooding",
        sum_product=sum_product,
        scale=float(scale),
        offset=float(offset),
        iterations=int(parameters.iterations),
        early_stop=bool(parameters.early_stop),
    )
    row_weight = int(np.diff(code.row_starts).max())
    flooded_bits = code.n if settings.flooding else 0
    work = _Work(
        row_starts=code.row_starts.astype(np.uint32),
        columns=code.edge_columns.astype(np.uint32),
        posterior=lane_array(code.n),
        messages=lane_array(code.edges),
        channel=lane_array(flooded_bits),
        previous=lane_array(flooded_bits),
        to_check=lane_array(row_weight),
        wrong=lane_array(row_weight),
        odd_before=lane_array(row_weight),
        exact=lane_array(row_weight),
        sector=np.full(LANES, -1),
        iterations=np.zeros((1, LANES)),
        worst_parity=lane_array(1),
    )
    return settings, work


@kernel
def _resume(settings: _Settings, work: _Work) -> None:
    for _ in range(settings.iterations):
        _iterate(settings, work)
    _test_checks(work)


@kernel
def _decode(settings: _Settings, work: _Work, llr: Floats, result: Decoded) -> None:
    """A lane takes the next sector as soon as its own is finished."""
    started = finished = 0
    while finished < len(llr):
        for lane in range(LANES):
            if work.sector[lane] < 0 and started < len(llr):
                _start(work, lane, llr[started])
                work.sector[lane] = started
                started += 1
        _iterate(settings, work)
        if settings.early_stop or work.iterations[0, 0] == settings.iterations:
            _test_checks(work)
        for lane in range(LANES):
            sector, iterations = work.sector[lane], work.iterations[0, lane]
            converged = work.worst_parity[0, lane] > 0
            done = iterations == settings.iterations or (converged and settings.early_stop)
            if sector >= 0 and done:
                for bit in range(len(work.posterior)):
                    result.posterior[sector, bit] = work.posterior[bit, lane]
                result.iterations[sector], result.converged[sector] = iterations, converged
                work.sector[lane] = -1
                finished += 1


@inline
def _start(work: _Work, lane: int, llr: Floats) -> None:
    for bit in range(len(llr)):
        # Adding 0 turns -0 into +0. No sum then gives -0, so a sign bit is a hard decision.
        work.posterior[bit, lane] = min(max(llr[bit], -LLR_LIMIT), LLR_LIMIT) + 0.0
    for bit in range(len(work.channel)):
        work.channel[bit, lane] = work.posterior[bit, lane]
    work.iterations[0, lane] = 0


@inline
def _iterate(settings: _Settings, work: _Work) -> None:
    if settings.flooding:
        copy_rows(work.posterior, work.previous)
        copy_rows(work.channel, work.posterior)
    seen = work.previous if settings.flooding else work.posterior
    # A new sector's lane still holds old messages. Ignoring them is cheaper than clearing them.
    fresh = load(work.iterations, 0) < 1.0
    for check in range(len(work.row_starts) - 1):
        first, stop = work.row_starts[check], work.row_starts[check + 1]
        columns, messages = work.columns[first:stop], work.messages[first:stop]
        least, second, parity = splat(LLR_LIMIT), splat(LLR_LIMIT), splat(1.0)
        for edge in range(len(columns)):
            to_check = load(seen, columns[edge]) - where(fresh, 0.0, load(messages, edge))
            store(work.to_check, edge, to_check)
            second = minimum(second, maximum(least, abs(to_check)))
            least = minimum(least, abs(to_check))
            parity = flip_sign(parity, to_check)
        if settings.sum_product:
            _sum_product(work, len(columns))

        usual = maximum(least * settings.scale - settings.offset, 0.0)
        to_weakest = maximum(second * settings.scale - settings.offset, 0.0)
        for edge in range(len(columns)):
            to_check = load(work.to_check, edge)
            magnitude = where(abs(to_check) > least, usual, to_weakest)
            if settings.sum_product:
                exact = minimum(load(work.exact, edge), magnitude)
                magnitude = where(magnitude < _SUM_PRODUCT_LIMIT, exact, magnitude)
            message = flip_sign(flip_sign(magnitude, parity), to_check)
            store(messages, edge, message)
            others = load(work.posterior, columns[edge]) if settings.flooding else to_check
            store(work.posterior, columns[edge], others + message)
    store(work.iterations, 0, load(work.iterations, 0) + 1.0)


@inline
def _sum_product(work: _Work, weight: int) -> None:
    """For each bit, ln P(even)/P(odd) of the number of wrong signs among the check's others.

    Probabilities of error keep their precision where tanh(LLR/2) rounds to 1, and combining
    those before a bit with those after it needs no division by an erasure's zero.
    """
    odd = splat(0.0)
    for edge in range(weight):
        odds = exp_minus(abs(load(work.to_check, edge)))
        wrong = odds / (odds + 1.0)
        store(work.wrong, edge, wrong)
        store(work.odd_before, edge, odd)
        odd = _exactly_one(odd, wrong)
    odd = splat(0.0)
    for edge in range(weight - 1, -1, -1):
        others = _exactly_one(odd, load(work.odd_before, edge))
        store(work.exact, edge, log(maximum((1 - others) / others, 1.0)))
        odd = _exactly_one(odd, load(work.wrong, edge))


@inline
def _exactly_one(first: Vector, second: Vector) -> Vector:
    """The probability that just one of two independent events happens."""
    return second + first * (1 - 2 * second)


@inline
def _test_checks(work: _Work) -> None:
    worst = splat(1.0)
    for check in range(len(work.row_starts) - 1):
        parity = splat(1.0)
        for edge in range(work.row_starts[check], work.row_starts[check + 1]):
            parity = flip_sign(parity, load(work.posterior, work.columns[edge]))
        worst = minimum(worst, parity)
    store(work.worst_parity, 0, worst)
