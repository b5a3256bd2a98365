"""From the decoder's parameters to its kernel's form, settings and arrays."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.circulant_layout import Layout, layout_for
from ...numerics.constant import Constant
from ...numerics.vector.tables import SHUFFLED
from ..formats import narrowest_dtype
from ..parameters import SCALE_FORMAT, LdpcParameters
from ..parameters.decoder import ON_THE_FLY, Table
from .arithmetic import shift_for
from .ldpc_checks import VECTOR_BYTES, LayerRule, Rule, Work


def set_up(p: LdpcParameters, *, general: bool = False) -> tuple[Constant, Rule, Layout, Work]:
    form, rule, tables, rules = _settings(p, general)
    code, dtype = p.layered_code, tables.dtype
    lanes = VECTOR_BYTES // dtype.itemsize
    layout = layout_for(code, lanes, p.layer_order)
    posterior, edges = (
        v.aligned_zeros(code.block_columns * layout.pitch, dtype),
        len(layout.read_at),
    )
    work = Work(
        posterior=posterior,
        sums=v.aligned_zeros(len(posterior), dtype) if rule.floods else posterior,
        messages=v.aligned_zeros(edges * lanes, dtype),
        before=v.aligned_zeros(edges * lanes, dtype) if form.rare else posterior,
        minima=v.aligned_zeros(layout.vectors * 3 * lanes, dtype),
        unsigned=np.empty(0, f"u{dtype.itemsize}"),
        tables=tables,
        rules=rules,
        staging=v.aligned_zeros(code.n * layout.slots + 2 * layout.pitch, dtype),
        fresh=v.aligned_zeros(lanes, dtype),
        stopped=np.zeros(lanes, dtype),
        sector=np.full(layout.slots, -1),
        passed=np.zeros(layout.slots, np.int64),
    )
    return form, rule, layout, work


@lru_cache(maxsize=8)
def _settings(p: LdpcParameters, general: bool) -> tuple[Constant, Rule, Integers, Integers]:
    rule = _rule(p)
    form, dtype = _form(p, rule, general)
    tables, rules = _tables(p, rule, dtype)
    return form, rule, tables, np.ascontiguousarray(rules[p.rule_numbers[:, p.order]])


def _rule(p: LdpcParameters) -> Rule:
    levels = [each.reconstruction[-1] for each in p.rules if each.reconstruction]
    return Rule(
        *p.posterior_bounds,
        *p.to_check_bounds,
        message_top=max(levels, default=p.message.max << p.message_added_bits),
        largest_size=-p.message_bounds.low,
        largest_minimum=p.largest_minimum,
        least_positive=p.least_positive,
        channel_added_bits=p.channel_added_bits,
        message_added_bits=p.message_added_bits,
        to_message=shift_for(SCALE_FORMAT.frac_bits + p.message_added_bits, p.rounding),
        iterations=p.iterations,
        early_stop=bool(p.early_stop),
        floods=p.schedule == "flooding",
        applies=p.saturation == "applied",
        freezes=p.saturation == "freeze",
        bypasses=bool(p.bypass_saturated),
        tests_first=p.stop_test == "before" and bool(p.early_stop),
        tests_inputs=p.stop_test in ("inputs", "unchanged"),
        tests_to_check=p.stop_test == "to-check",
        tests_outputs=p.stop_test == "outputs",
        tests_changes=p.stop_test == "unchanged",
        stops_within=p.stop_after == "layer" and bool(p.early_stop),
    )


def _form(p: LdpcParameters, rule: Rule, general: bool) -> tuple[Constant, np.dtype[Any]]:
    symmetric = {-rule.low, -rule.to_check_low, rule.to_check_top} == {rule.top}
    # Only a table can make a message much larger than the posteriors that it came from.
    outsized = bool(p.check_tables) and rule.message_top > rule.top
    signed = outsized or not (rule.applies and symmetric and p.message_range == "symmetric")
    within = rule.low <= rule.to_check_low and rule.to_check_top <= rule.top
    rare = (
        any((rule.floods, rule.freezes, rule.bypasses, rule.least_positive, p.reconstructions))
        or p.stop_test in ON_THE_FLY
        or (signed and rule.applies and not (within and not p.message_added_bits))
    )
    message = max(rule.message_top, rule.largest_size << p.message_added_bits)
    largest = max(rule.top, rule.to_check_top, message, p.channel_llr.max)
    if rare or general:
        degree = np.bincount(p.layered_code.circulants[:, 1]).max() if rule.floods else 0
        dtype = narrowest_dtype(2 * largest + 3 + int(degree) * message, at_least_bits=16)
        return Constant(usual=False, signed=True, rare=True, tables=True), dtype
    dtype = narrowest_dtype(largest)
    fills_lanes = rule.top == rule.to_check_top == np.iinfo(dtype).max
    usual = fills_lanes and not p.message_added_bits and p.rounding != "half-even"
    form = Constant(usual=bool(usual), signed=signed, rare=False, tables=bool(p.check_tables))
    return form, dtype


def _tables(p: LdpcParameters, rule: Rule, dtype: np.dtype[Any]) -> tuple[Integers, Integers]:
    """All tables end to end, and each rule as a ``LayerRule``."""
    words: list[int] = []

    def placed(table: Table | None) -> tuple[int, int]:
        words.extend(table or ())
        return len(words) - len(table or ()), len(table or ())

    rules = []
    for scale, offset, table, reconstruction in p.rules:
        sizes = [min(size, rule.largest_size) for size in (table or ())[: rule.largest_minimum + 1]]
        # A look-up takes time for every part of a table.
        while len(sizes) > 1 and sizes[-1] == sizes[-2]:
            sizes.pop()
        rules.append(LayerRule(scale, offset, *placed(tuple(sizes)), *placed(reconstruction)))
    shape = len(rules), len(LayerRule._fields)
    return np.array(words + [0] * SHUFFLED, dtype), np.array(rules, np.int64).reshape(shape)
