"""The decoder's kernel. A slot takes the next sector as soon as its own is finished."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...golden.results import Decoded
from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.constant import Constant
from ...numerics.errors import for_view
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector
from ..formats import narrowest_dtype
from ..ldpc import checked_input
from ..parameters import SCALE_FORMAT, LdpcParameters
from .arithmetic import Shift, shift_for, shifted
from .ldpc_layout import Layout, layout_for

_SCALE_BITS = SCALE_FORMAT.frac_bits
# Where registers are half as wide, a pair of them shares each table look-up.
_VECTOR_BYTES = 64
_PAIRED = v.lanes_of(np.dtype(np.int8)) < _VECTOR_BYTES


class _Rule(NamedTuple):
    top: int
    channel_added_bits: int
    scale: int
    to_message: Shift
    offset: int
    message_top: int
    message_added_bits: int
    iterations: int
    early_stop: bool


class _Work(NamedTuple):
    posterior: Integers
    #: In posterior units. While a layer is updated, its rows hold what the bits tell the checks.
    messages: Integers
    #: For each vector of a layer: the least magnitude, and the signed messages that follow.
    minima: Integers
    #: The slots' sectors in natural order, interleaved, with room to read past either end.
    staging: Integers
    #: For each lane, whether its sector is new. For each slot, its sector or -1.
    fresh: Integers
    sector: Integers


def decode_ldpc(parameters: LdpcParameters, channel_llr: ArrayLike) -> Decoded:
    """As ``fixed.decode_ldpc``."""
    p, code = parameters, parameters.layered_code
    words = checked_input(p, channel_llr)
    largest = max(p.posterior.max, p.message.max << p.message_added_bits, p.channel_llr.max)
    dtype = narrowest_dtype(largest)
    lanes = _VECTOR_BYTES // dtype.itemsize
    layout = layout_for(code, lanes)
    # The usual case, compiled apart: posteriors fill their lanes, and messages need no care.
    fills_lanes = p.posterior.width == 8 * dtype.itemsize
    form = Constant(usual=fills_lanes and not p.message_added_bits and p.rounding != "half-even")
    rule = _Rule(
        top=p.posterior.max,
        channel_added_bits=p.channel_added_bits,
        scale=p.scale,
        to_message=shift_for(_SCALE_BITS + p.message_added_bits, p.rounding),
        offset=p.offset,
        message_top=p.message.max,
        message_added_bits=p.message_added_bits,
        iterations=p.iterations,
        early_stop=p.early_stop,
    )
    work = _Work(
        posterior=v.aligned_zeros(code.block_columns * layout.pitch, dtype),
        messages=v.aligned_zeros(len(layout.read_at) * lanes, dtype),
        minima=v.aligned_zeros(layout.vectors * 3 * lanes, dtype),
        staging=v.aligned_zeros(code.n * layout.slots + 2 * layout.pitch, dtype),
        fresh=v.aligned_zeros(lanes, dtype),
        sector=np.full(layout.slots, -1),
    )
    posterior = np.empty(words.shape, p.posterior.dtype)
    result = Decoded(posterior, np.zeros(len(words), np.int32), np.empty(len(words), np.bool_))
    for_view("the kernel", "rule", p.rule, {"min-sum": _decode})(
        form, rule, layout, work, words, result
    )
    return result


@inline
def _full(array: Integers, value: int) -> Vector:
    return v.twice(v.full(array, value)) if _PAIRED else v.full(array, value)


@inline
def _load(array: Integers, index: Any) -> Vector:
    return v.load(array, index, _full(array, 0))


@inline
def _row(work: _Work, number: int) -> int:
    return int(np.int64(number) * v.size(_full(work.messages, 0)))


@kernel
def _decode(
    form: Constant, rule: _Rule, layout: Layout, work: _Work, words: Integers, result: Decoded
) -> None:
    started = finished = 0
    while finished < len(words):
        before = started
        v.store(work.fresh, 0, _full(work.fresh, 0))
        busy = due = 0
        for slot in range(layout.slots):
            if work.sector[slot] < 0 and started < len(words):
                work.sector[slot] = started
                _stage(layout, work, slot, words[started])
                started += 1
            if work.sector[slot] >= 0:
                busy |= 1 << slot
                result.iterations[work.sector[slot]] += 1
                due |= (result.iterations[work.sector[slot]] == rule.iterations) << slot
        if started > before:
            _admit_fresh(rule, layout, work)

        _iterate(form, rule, layout, work, started > before and layout.slots == 1)

        tested = busy if rule.early_stop else due
        converged = tested & ~_failing_slots(layout, work, tested)
        if due | converged:
            _unrotate(layout, work)
            for slot in range(layout.slots):
                if (due | converged) >> slot & 1:
                    _unstage(layout, work, slot, result.posterior[work.sector[slot]])
                    result.converged[work.sector[slot]] = converged >> slot & 1
                    work.sector[slot] = -1
                    finished += 1


@kernel
def _iterate(form: Constant, rule: _Rule, layout: Layout, work: _Work, fresh: bool) -> None:
    first = 0
    for layer in range(len(layout.weights)):
        weight = int(layout.weights[layer])
        # Writing changes a column's rotation, so every vector is read before any is written.
        for vector in range(layout.vectors):
            _gather(form, rule, layout, work, first + vector * weight, weight, vector, fresh)
        for vector in range(layout.vectors):
            _scatter(form, rule, layout, work, first + vector * weight, weight, vector)
        first += layout.vectors * weight


@inline
def _gather(
    form: Constant,
    rule: _Rule,
    layout: Layout,
    work: _Work,
    first: int,
    weight: int,
    vector: int,
    fresh: bool,
) -> None:
    least = second = _full(work.posterior, rule.top)
    parity = v.full(least, 0)
    for edge in range(np.uint64(first), np.uint64(first + weight)):
        to_check = _load(work.posterior, layout.read_at[edge])
        if not fresh:
            to_check = v.subtract_saturating(to_check, _load(work.messages, _row(work, edge)))
            to_check = _at_most_top(form, rule, v.maximum(to_check, -rule.top))
        v.store(work.messages, _row(work, edge), to_check)
        second = v.minimum(second, v.maximum(least, abs(to_check)))
        least = v.minimum(least, abs(to_check))
        parity ^= to_check
    v.store(work.minima, _row(work, 3 * vector), least)
    v.store(work.minima, _row(work, 3 * vector + 1), _message(form, rule, least, parity))
    v.store(work.minima, _row(work, 3 * vector + 2), _message(form, rule, second, parity))


@inline
def _at_most_top(form: Constant, rule: _Rule, value: Vector) -> Vector:
    return value if form.usual else v.minimum(value, rule.top)


@inline
def _message(form: Constant, rule: _Rule, magnitude: Vector, parity: Vector) -> Vector:
    """What a check adds to a bit's magnitude: less than 0 if the check fails."""
    product, shift = v.widen(magnitude) * rule.scale, rule.to_message
    if form.usual:
        scaled = v.convert((product + shift.bias) >> _SCALE_BITS, magnitude)
    else:
        scaled = v.convert(shifted(product, shift), magnitude)
    wanted = v.clip(scaled - rule.offset, 0, rule.message_top)
    if not form.usual:
        wanted <<= rule.message_added_bits
    return v.flip_sign(wanted, parity)


@inline
def _scatter(
    form: Constant, rule: _Rule, layout: Layout, work: _Work, first: int, weight: int, vector: int
) -> None:
    least = _load(work.minima, _row(work, 3 * vector))
    to_others = _load(work.minima, _row(work, 3 * vector + 1))
    to_weakest = _load(work.minima, _row(work, 3 * vector + 2))
    repeats = vector == 0 and layout.pitch > layout.width
    for edge in range(np.uint64(first), np.uint64(first + weight)):
        to_check = _load(work.messages, _row(work, edge))
        before = abs(to_check)
        after = _at_most_top(
            form, rule, v.add_saturating(before, v.where(before == least, to_weakest, to_others))
        )
        if not form.usual:
            after = before + ((after - before) & (-1 << rule.message_added_bits))
            # A coarse message that was rounded up can be one step too large to fit.
            after = v.where(after < -rule.top, after + (1 << rule.message_added_bits), after)
        posterior = v.flip_sign(after, to_check)
        v.store(work.messages, _row(work, edge), posterior - to_check)
        at = np.int64(layout.write_at[edge])
        v.store(work.posterior, at, posterior)
        if repeats:
            v.store(work.posterior, at + layout.width, posterior)


@inline
def _failing_slots(layout: Layout, work: _Work, tested: int) -> int:
    """A bit for each slot with an unsatisfied check. Stops when all tested slots have one."""
    failing = first = 0
    for layer in range(len(layout.weights)):
        weight = int(layout.weights[layer])
        for _ in range(layout.vectors):
            if not tested & ~failing:
                return failing
            parity = _full(work.posterior, 0)
            for edge in range(np.uint64(first), np.uint64(first + weight)):
                parity ^= _load(work.posterior, layout.check_at[edge])
            first += weight
            odd, span = v.bitmask(parity < 0), v.size(parity) // 2
            while span >= layout.slots:
                odd, span = odd | odd >> span, span // 2
            failing |= odd
    return failing


@inline
def _stage(layout: Layout, work: _Work, slot: int, words: Integers) -> None:
    lanes = _full(work.staging, 0)
    for lane in range(slot, v.size(lanes), layout.slots):
        work.fresh[lane] = 1
    if layout.slots == 1:
        for at in range(0, len(words), v.size(lanes)):
            v.store(work.staging, layout.pitch + at, v.load_part(words, at, lanes, len(words) - at))
    else:
        for bit in range(len(words)):
            work.staging[np.uint64(layout.pitch + bit * layout.slots + slot)] = words[bit]


@inline
def _unstage(layout: Layout, work: _Work, slot: int, posterior: Integers) -> None:
    if layout.slots == 1:
        for at in range(0, len(posterior), len(work.fresh)):
            v.store_part(posterior, at, _load(work.staging, layout.pitch + at), len(posterior) - at)
    else:
        for bit in range(len(posterior)):
            posterior[bit] = work.staging[np.uint64(layout.pitch + bit * layout.slots + slot)]


@inline
def _admit_fresh(rule: _Rule, layout: Layout, work: _Work) -> None:
    """Rotate the new sectors' staged LLRs into the posteriors, and clear their messages.

    A lone slot's old messages are ignored instead, which costs less.
    """
    fresh, lane = _load(work.fresh, 0) != 0, v.lane_numbers(_full(work.fresh, 0))
    for edge in range(len(layout.read_at) if layout.slots > 1 else 0):
        at = _row(work, edge)
        v.store(work.messages, at, v.where(fresh, 0, _load(work.messages, at)))
    for column in range(len(layout.first_word)):
        for vector in range(layout.vectors):
            first = np.int64(layout.first_word[column, vector])
            staged = layout.pitch + column * layout.width + first
            wraps = lane >= min(layout.width - first, v.size(lane))
            llr = v.where(
                wraps, _load(work.staging, staged - layout.width), _load(work.staging, staged)
            )
            aligned = v.clip(llr, -rule.top, rule.top)
            for _ in range(rule.channel_added_bits):
                aligned = v.clip(v.add_saturating(aligned, aligned), -rule.top, rule.top)
            at = column * layout.pitch + vector * v.size(lane)
            posterior = v.where(fresh, aligned, _load(work.posterior, at))
            v.store(work.posterior, at, posterior)
            if vector == 0 and layout.pitch > layout.width:
                v.store(work.posterior, at + layout.width, posterior)


@inline
def _unrotate(layout: Layout, work: _Work) -> None:
    for column in range(len(layout.first_word)):
        for vector in range(layout.vectors):
            at = layout.pitch + column * layout.width + vector * len(work.fresh)
            v.store(work.staging, at, _load(work.posterior, layout.unrotated_at[column, vector]))
