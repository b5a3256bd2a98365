"""The decoder's kernel. A slot takes the next sector as soon as its own is finished."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...golden.results import Decoded
from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.circulant_layout import Layout, slots_with
from ...numerics.constant import Constant
from ...numerics.errors import for_view
from ...numerics.jit import inline, kernel
from ..ldpc import checked_input, decoded_type
from ..parameters import LdpcParameters
from .ldpc_checks import LayerRule, Rule, Work, full, gather, is_saturated, load, row, scatter
from .ldpc_setup import set_up


def decode_ldpc(parameters: LdpcParameters, channel_llr: ArrayLike) -> Decoded:
    """As ``fixed.decode_ldpc``."""
    words = checked_input(parameters, channel_llr)
    return _run(parameters, set_up(parameters), words, parameters.posterior.dtype)


def decode_in_one_form(parameters: LdpcParameters, channel_llr: ArrayLike) -> Decoded:
    """The same words in a wider type. Slower, but other options need no further compilation."""
    prepared = set_up(parameters, general=True)
    dtype = prepared[-1].posterior.dtype
    return _run(parameters, prepared, checked_input(parameters, channel_llr).astype(dtype), dtype)


def _run(
    p: LdpcParameters, prepared: tuple[Any, ...], words: Integers, dtype: np.dtype[Any]
) -> Decoded:
    count = len(words)
    result = Decoded(np.empty(words.shape, dtype), np.zeros(count, np.int32), np.empty(count, bool))
    form, rule, layout, work = prepared
    decode = for_view("the kernel", "rule", p.rule, {"min-sum": _decode})
    decode(form, rule, layout, work, words, result)
    return decoded_type(p)(*result)


@kernel
def _decode(
    form: Constant, rule: Rule, layout: Layout, work: Work, words: Integers, result: Decoded
) -> None:
    started = busy = done = 0
    while busy or started < len(words):
        # Where the rule goes by iteration, the slots must keep in step.
        new, admits = 0, not (busy and done and len(work.rules) > 1)
        v.store(work.fresh, 0, full(work.fresh, 0))
        for slot in range(layout.slots):
            if admits and not busy >> slot & 1 and started < len(words):
                work.sector[slot], work.passed[slot] = started, 0
                _stage(layout, work, slot, words[started])
                new |= 1 << slot
                started += 1
        if new:
            _admit_fresh(rule, layout, work)
            busy, done = busy | new, 0

        due = converged = 0
        if new and rule.tests_first:
            converged = new & ~_failing_slots(form, rule, layout, work, new)
        if not converged:
            for slot in range(layout.slots):
                if busy >> slot & 1:
                    result.iterations[work.sector[slot]] += 1
                    done = result.iterations[work.sector[slot]]
                    due |= (done == rule.iterations) << slot
            _iterate(form, rule, layout, work, done - 1, new != 0 and layout.slots == 1)
            converged = _converged(form, rule, layout, work, busy if rule.early_stop else due)

        if due | converged:
            _unrotate(form, rule, layout, work)
            for slot in range(layout.slots):
                if (due | converged) >> slot & 1:
                    _unstage(layout, work, slot, result.posterior[work.sector[slot]])
                    result.converged[work.sector[slot]] = converged >> slot & 1
            busy &= ~(due | converged)


@inline
def _iterate(
    form: Constant, rule: Rule, layout: Layout, work: Work, iteration: int, fresh: bool
) -> None:
    first, rules = 0, work.rules[min(iteration, len(work.rules) - 1)]
    for layer in range(len(layout.weights)):
        weight, words = int(layout.weights[layer]), rules[layer]
        own = LayerRule(words[0], words[1], words[2], words[3], words[4], words[5])
        failed = full(work.posterior, 0)
        # Writing changes a column's rotation, so every vector is read before any is written.
        for vector in range(layout.vectors):
            at = first + vector * weight
            failed |= gather(form, rule, own, layout, work, at, weight, vector, fresh)
        for vector in range(layout.vectors):
            at = first + vector * weight
            failed |= scatter(form, rule, own, layout, work, at, weight, vector)
        first += layout.vectors * weight
        if form.rare and _tests_layers(rule):
            _count_passed(rule, layout, work, slots_with(layout, failed < 0))
    if form.rare and rule.floods:
        _take_sums(rule, work)


@inline
def _tests_layers(rule: Rule) -> bool:
    return rule.tests_inputs or rule.tests_to_check or rule.tests_outputs


@inline
def _count_passed(rule: Rule, layout: Layout, work: Work, failing: int) -> None:
    for slot in range(layout.slots):
        if not work.stopped[slot]:
            work.passed[slot] = 0 if failing >> slot & 1 else work.passed[slot] + 1
            if rule.stops_within and work.passed[slot] >= len(layout.weights):
                for lane in range(slot, len(work.stopped), layout.slots):
                    work.stopped[lane] = 1


@inline
def _take_sums(rule: Rule, work: Work) -> None:
    """The end of a flooding iteration. "Applied" sums saturate only as they leave the decoder."""
    for at in range(0, len(work.sums), len(work.fresh)):
        total, before = load(work.sums, at), load(work.posterior, at)
        if not rule.applies:
            total = v.clip(total, rule.low, rule.top)
        if rule.freezes:
            total = v.where(is_saturated(rule, before), before, total)
        v.store(work.posterior, at, total)


@inline
def _converged(form: Constant, rule: Rule, layout: Layout, work: Work, tested: int) -> int:
    if not (form.rare and _tests_layers(rule)):
        return tested & ~_failing_slots(form, rule, layout, work, tested)
    passing = 0
    for slot in range(layout.slots):
        passing |= int(work.passed[slot] >= len(layout.weights)) << slot
    return tested & passing


@inline
def _failing_slots(form: Constant, rule: Rule, layout: Layout, work: Work, tested: int) -> int:
    """A bit for each slot with an unsatisfied check. Stops when all tested slots have one."""
    failing = first = 0
    for layer in range(len(layout.weights)):
        weight = int(layout.weights[layer])
        for _ in range(layout.vectors):
            if not tested & ~failing:
                return failing
            parity = full(work.posterior, 0)
            for edge in range(np.uint64(first), np.uint64(first + weight)):
                posterior = load(work.posterior, layout.check_at[edge])
                parity ^= posterior - rule.least_positive if form.rare else posterior
            first += weight
            failing |= slots_with(layout, parity < 0)
    return failing


@inline
def _stage(layout: Layout, work: Work, slot: int, words: Integers) -> None:
    lanes = full(work.staging, 0)
    if layout.slots == 1:
        v.store(work.fresh, 0, full(work.fresh, 1))
        for at in range(0, len(words), v.size(lanes)):
            v.store(work.staging, layout.pitch + at, v.load_part(words, at, lanes, len(words) - at))
    else:
        for lane in range(slot, v.size(lanes), layout.slots):
            work.fresh[lane] = 1
        for bit in range(len(words)):
            work.staging[np.uint64(layout.pitch + bit * layout.slots + slot)] = words[bit]


@inline
def _unstage(layout: Layout, work: Work, slot: int, posterior: Integers) -> None:
    if layout.slots == 1:
        for at in range(0, len(posterior), len(work.fresh)):
            v.store_part(posterior, at, load(work.staging, layout.pitch + at), len(posterior) - at)
    else:
        for bit in range(len(posterior)):
            posterior[bit] = work.staging[np.uint64(layout.pitch + bit * layout.slots + slot)]


@inline
def _admit_fresh(rule: Rule, layout: Layout, work: Work) -> None:
    """Rotate the new sectors' staged LLRs into the posteriors, and clear their messages.

    A lone slot's old messages are ignored instead, which costs less.
    """
    fresh, lane = load(work.fresh, 0) != 0, v.lane_numbers(full(work.fresh, 0))
    v.store(work.stopped, 0, v.where(fresh, 0, load(work.stopped, 0)))
    for edge in range(len(layout.read_at) if layout.slots > 1 else 0):
        at = row(work, edge)
        v.store(work.messages, at, v.where(fresh, 0, load(work.messages, at)))
    for column in range(len(layout.first_word)):
        for vector in range(layout.vectors):
            first = np.int64(layout.first_word[column, vector])
            staged = layout.pitch + column * layout.width + first
            wraps = lane >= min(layout.width - first, v.size(lane))
            llr = v.where(
                wraps, load(work.staging, staged - layout.width), load(work.staging, staged)
            )
            aligned = v.clip(llr, rule.low, rule.top)
            for _ in range(rule.channel_added_bits):
                aligned = v.clip(v.add_saturating(aligned, aligned), rule.low, rule.top)
            at = column * layout.pitch + vector * v.size(lane)
            posterior = v.where(fresh, aligned, load(work.posterior, at))
            v.store(work.posterior, at, posterior)
            if vector == 0 and layout.pitch > layout.width:
                v.store(work.posterior, at + layout.width, posterior)
    for at in range(0, len(work.sums) if rule.floods else 0, len(work.fresh)):
        v.store(work.sums, at, v.where(fresh, load(work.posterior, at), load(work.sums, at)))


@inline
def _unrotate(form: Constant, rule: Rule, layout: Layout, work: Work) -> None:
    for column in range(len(layout.first_word)):
        for vector in range(layout.vectors):
            at = layout.pitch + column * layout.width + vector * len(work.fresh)
            words = load(work.posterior, layout.unrotated_at[column, vector])
            v.store(work.staging, at, v.clip(words, rule.low, rule.top) if form.rare else words)
