"""The arithmetic of the decoder's kernel: one layer's update.

It is compiled in few forms, so that a search through the options seldom waits for the compiler:

- By default it works on magnitudes, in lanes that the words may fill.
- ``signed`` adds signed messages, which serves whole messages and two's complement.
- ``rare`` has every other option as a switch, in lanes so wide that no sum overflows.

``usual`` means that posteriors fill their lanes, and that messages need no care. Only with
``tables`` can a rule be one.
"""

from typing import Any, NamedTuple

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.circulant_layout import Layout
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector
from ..parameters import SCALE_FORMAT
from .arithmetic import Shift, shifted

_SCALE_BITS = SCALE_FORMAT.frac_bits
# Where registers are half as wide, a pair of them shares each table look-up.
VECTOR_BYTES = 64
_PAIRED = v.lanes_of(np.dtype(np.int8)) < VECTOR_BYTES


class Rule(NamedTuple):
    """Bounds are in posterior units, but for ``largest_size``, which is a message word."""

    low: int
    top: int
    to_check_low: int
    to_check_top: int
    message_top: int
    largest_size: int
    largest_minimum: int
    least_positive: int
    channel_added_bits: int
    message_added_bits: int
    to_message: Shift
    iterations: int
    early_stop: bool
    floods: bool
    applies: bool
    freezes: bool
    bypasses: bool
    tests_first: bool
    tests_inputs: bool
    tests_to_check: bool
    tests_outputs: bool
    tests_changes: bool
    stops_within: bool


class LayerRule(NamedTuple):
    """Tables lie in ``Work.tables``. One of length 0 is not used."""

    scale: int
    offset: int
    table: int
    table_length: int
    levels: int
    level_count: int


class Work(NamedTuple):
    #: What the checks read, and what they write to. These differ only under flooding.
    posterior: Integers
    sums: Integers
    #: In posterior units. While a layer is updated, its rows hold what the bits tell the checks.
    messages: Integers
    #: Beside those rows, the posteriors that were read; or the sums without the old messages.
    before: Integers
    #: For each vector of a layer: the least magnitude, and the signed messages that follow.
    minima: Integers
    #: Only its type is used: that of magnitudes, which can be one more than the largest word.
    unsigned: Integers
    tables: Integers
    #: A ``LayerRule`` for each iteration and layer.
    rules: Integers
    #: The slots' sectors in natural order, interleaved, with room to read past either end.
    staging: Integers
    #: For each lane, whether its sector is new, and whether it has stopped within an iteration.
    fresh: Integers
    stopped: Integers
    #: For each slot, its sector or -1, and how many layers in a row have passed.
    sector: Integers
    passed: Integers


@inline
def full(array: Integers, value: int) -> Vector:
    return v.twice(v.full(array, value)) if _PAIRED else v.full(array, value)


@inline
def load(array: Integers, index: Any) -> Vector:
    return v.load(array, index, full(array, 0))


@inline
def row(work: Work, number: int) -> int:
    return int(np.int64(number) * v.size(full(work.messages, 0)))


@inline
def is_saturated(rule: Rule, posterior: Vector) -> Vector:
    return (posterior <= rule.low) | (posterior >= rule.top)


@inline
def gather(
    form: Constant,
    rule: Rule,
    own: LayerRule,
    layout: Layout,
    work: Work,
    first: int,
    weight: int,
    vector: int,
    fresh: bool,
) -> Vector:
    """Find the minima of a vector of checks. Gives a negative lane for each that fails its test."""
    least = second = full(work.unsigned, rule.largest_minimum)
    parity = of_inputs = full(work.posterior, 0)
    for edge in range(np.uint64(first), np.uint64(first + weight)):
        to_check = load(work.sums, layout.read_at[edge])
        if form.rare:
            old = v.full(parity, 0) if fresh else load(work.messages, row(work, edge))
            before = load(work.posterior, layout.check_at[edge]) if rule.floods else to_check
            v.store(work.before, row(work, edge), to_check - old if rule.floods else before)
            if rule.bypasses:
                old = v.where(is_saturated(rule, before), 0, old)
            to_check = v.clip(before - old, rule.to_check_low, rule.to_check_top)
            of_inputs ^= before - rule.least_positive
        elif form.signed or not fresh:
            if not fresh:
                to_check = v.subtract_saturating(to_check, load(work.messages, row(work, edge)))
            to_check = _at_most(form, v.maximum(to_check, rule.to_check_low), rule.to_check_top)
        v.store(work.messages, row(work, edge), to_check)
        size = v.bitcast(abs(to_check), least)
        second = v.minimum(second, v.maximum(least, size))
        least = v.minimum(least, size)
        parity ^= to_check - rule.least_positive if form.rare else to_check
    to_others = v.flip_sign(_wanted(form, rule, own, work, least), parity)
    to_weakest = v.flip_sign(_wanted(form, rule, own, work, second), parity)
    v.store(work.minima, row(work, 3 * vector), v.bitcast(least, parity))
    v.store(work.minima, row(work, 3 * vector + 1), to_others)
    v.store(work.minima, row(work, 3 * vector + 2), to_weakest)
    if form.rare and rule.tests_to_check:
        return parity
    return of_inputs if form.rare and rule.tests_inputs else v.full(parity, 0)


@inline
def _at_most(form: Constant, value: Vector, top: int) -> Vector:
    return value if form.usual else v.minimum(value, top)


@inline
def _wanted(form: Constant, rule: Rule, own: LayerRule, work: Work, least: Vector) -> Vector:
    """The size of a message, in posterior units."""
    if form.tables and own.table_length:
        index = v.minimum(least, own.table_length - 1)
        size = v.look_up(work.tables, own.table, own.table_length, index)
    else:
        product, shift = v.widen(least) * own.scale, rule.to_message
        scaled = (product + shift.bias) >> _SCALE_BITS if form.usual else shifted(product, shift)
        above = v.subtract_saturating(v.convert(scaled, least), own.offset)
        size = v.bitcast(v.minimum(above, rule.largest_size), work.tables)
    if form.rare and own.level_count:
        return v.look_up(work.tables, own.levels, own.level_count, v.bitcast(size, least))
    return size if form.usual else size << rule.message_added_bits


@inline
def scatter(
    form: Constant,
    rule: Rule,
    own: LayerRule,
    layout: Layout,
    work: Work,
    first: int,
    weight: int,
    vector: int,
) -> Vector:
    """Answer a vector of checks' bits. Gives a negative lane for each that fails its test."""
    least = load(work.minima, row(work, 3 * vector))
    to_others = load(work.minima, row(work, 3 * vector + 1))
    to_weakest = load(work.minima, row(work, 3 * vector + 2))
    repeats = vector == 0 and layout.pitch > layout.width
    failed = v.full(least, 0)
    for edge in range(np.uint64(first), np.uint64(first + weight)):
        to_check = load(work.messages, row(work, edge))
        # What the check adds to the bit's magnitude: less than 0 if the check fails.
        added = v.where(abs(to_check) == least, to_weakest, to_others)
        if form.rare:
            before = load(work.before, row(work, edge))
            posterior, message = _with_switches(rule, own, work, before, to_check, added)
            sign = posterior - rule.least_positive
            if rule.tests_outputs:
                failed ^= sign
            elif rule.tests_changes:
                failed |= sign ^ (before - rule.least_positive)
        elif form.signed:
            message = v.minimum(v.flip_sign(added, to_check), rule.message_top)
            posterior = v.maximum(v.add_saturating(to_check, message), rule.low)
            posterior = _at_most(form, posterior, rule.top)
            if rule.applies:
                message = posterior - to_check
        else:
            posterior = v.flip_sign(_in_magnitudes(form, rule, abs(to_check), added), to_check)
            message = posterior - to_check
        v.store(work.messages, row(work, edge), message)
        at = np.int64(layout.write_at[edge])
        v.store(work.sums, at, posterior)
        if repeats:
            v.store(work.sums, at + layout.width, posterior)
    return failed


@inline
def _in_magnitudes(form: Constant, rule: Rule, before: Vector, added: Vector) -> Vector:
    after = _at_most(form, v.add_saturating(before, added), rule.top)
    if form.usual:
        return after
    after = before + ((after - before) & (-1 << rule.message_added_bits))
    # A coarse message that was rounded up can be one step too large to fit.
    return v.where(after < -rule.top, after + (1 << rule.message_added_bits), after)


@inline
def _with_switches(
    rule: Rule, own: LayerRule, work: Work, before: Vector, to_check: Vector, added: Vector
) -> tuple[Vector, Vector]:
    """The new posterior, or sum, and the message."""
    message = v.minimum(v.flip_sign(added, to_check - rule.least_positive), rule.message_top)
    if rule.floods:
        return before + message, message
    if rule.applies:
        room = v.where(message < 0, to_check - rule.low, rule.top - to_check)
        fitting = v.maximum(room & (-1 << rule.message_added_bits), 0)
        for level in range(own.level_count):
            size = work.tables[own.levels + level]
            fitting = v.where(room >= size, size, fitting) if level else v.full(room, size)
        message = v.clip(message, -fitting, fitting)
    posterior = v.clip(to_check + message, rule.low, rule.top)
    if rule.freezes:
        posterior = v.where(is_saturated(rule, before), before, posterior)
    if rule.stops_within:
        posterior = v.where(load(work.stopped, 0) != 0, before, posterior)
    return posterior, message
