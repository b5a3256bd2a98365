"""What the detector kernels share. A vector has a row for each state or branch."""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...golden.trellises import Trellis
from ...numerics import vector as v
from ...numerics.arrays import Flags, Integers
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector
from ..branch_metrics import scaled_levels
from ..formats import narrowest_dtype
from ..parameters import DetectorParameters
from .arithmetic import Shift, shift_for, shifted
from .lanes import lane_array
from .path_metrics import Limits, limits_for


class Metrics(NamedTuple):
    """How samples become metrics, and metrics LLRs."""

    #: Whether ``_short_cost`` applies.
    short: bool
    expanded: bool
    #: Each branch's scaled level, in every lane, shifted left by ``raised_bits``.
    levels: Integers
    noise_scale: int
    to_scaled_sample: Shift
    #: Scaled samples beyond these bounds have the same metrics as the bounds.
    lowest: int
    highest: int
    raised_bits: int
    #: A distance that saturates the metric. Larger ones need not be squared.
    far: int
    square_dropped_bits: int
    metric_bottom: int
    metric_top: int
    limits: Limits
    prior_added_bits: int
    wrong_state_metric: int
    to_llr: Shift
    llr_top: int


@lru_cache(maxsize=16)
def metrics_for(p: DetectorParameters, *, also_holding: int = 0) -> Metrics:
    """The settings, with ``levels`` in the narrowest lanes in which nothing can overflow."""
    far = min(
        math.isqrt(p.branch_metric.max << p.square_dropped_bits) + 1, 2 << p.scaled_sample.width
    )
    if p.expanded:
        far = 1 << p.scaled_sample.width
    # Two sums of α, γ and β are subtracted, and a stated width need not hold γ.
    stated = (2 << p.path_metric_bits) + 8 * p.step_range if p.path_metric_bits else 0
    largest = max(
        (stated or 1 << p.path_metric_width) + (1 << p.llr_dropped_bits),
        max(far * far, 1 << p.square_dropped_bits),
        1 << p.scaled_sample.width,
        max(p.sample.max, p.llr.max),
        also_holding,
    )
    # Products are formed in lanes of twice the width.
    dtype = narrowest_dtype(
        largest, at_least_bits=max(16, (p.largest_product.bit_length() + 2) // 2)
    )
    levels, lane_bits = scaled_levels(p), 8 * dtype.itemsize
    lowest = max(int(levels.min()) - far, p.scaled_sample.min)
    highest = min(int(levels.max()) + far, p.scaled_sample.max)
    raised_bits, odd = divmod(lane_bits - p.square_dropped_bits, 2)
    fits = (
        max(p.largest_product, max(highest - lowest, highest, -lowest) << raised_bits)
        < 1 << lane_bits - 1
    )
    short = fits and not odd and lane_bits == 16 and not p.expanded
    level_lanes = lane_array(dtype, len(levels))
    level_lanes[:] = levels[:, None] << raised_bits * short
    return Metrics(
        short=short,
        expanded=p.expanded,
        levels=level_lanes,
        noise_scale=p.noise_scale,
        to_scaled_sample=shift_for(p.sample_dropped_bits, p.rounding),
        lowest=lowest,
        highest=highest,
        raised_bits=raised_bits,
        far=far,
        square_dropped_bits=p.square_dropped_bits,
        metric_bottom=p.branch_metric_bounds[0],
        metric_top=p.branch_metric_bounds[1],
        limits=limits_for(p, dtype),
        prior_added_bits=p.prior_added_bits,
        wrong_state_metric=p.wrong_state_metric,
        to_llr=shift_for(p.llr_dropped_bits, "half-away"),
        llr_top=p.llr.max,
    )


@cache
def row_tables(trellis: Trellis, **flags: int) -> Constant:
    """The trellis as lists of rows, for which a kernel is compiled.

    With the flag ``general`` it is compiled once for all options, which are then read as it runs.
    """
    entering, leaving = (
        list(zip(*pairs, strict=True)) for pairs in (trellis.incoming, trellis.outgoing)
    )
    tables: dict[str, Any] = {
        "each_state": (0,) * trellis.states,
        "each_branch": (0,) * trellis.branches,
        "source": tuple(trellis.source.tolist()),
        "destination": tuple(trellis.destination.tolist()),
        "lower_in": entering[0],
        "upper_in": entering[1],
        "lower_out": leaving[0],
        "upper_out": leaving[1],
        "zeros": trellis.by_symbol[0],
        "ones": trellis.by_symbol[1],
        "even_states": tuple(range(0, trellis.states, 2)),
        "odd_states": tuple(range(1, trellis.states, 2)),
        "symbol": tuple(trellis.symbol.tolist()),
    }
    return Constant(**tables, **flags)


@inline
def _scaled(metrics: Metrics, sample: Vector) -> Vector:
    product = shifted(v.widen(sample) * metrics.noise_scale, metrics.to_scaled_sample)
    return v.convert(v.clip(product, metrics.lowest, metrics.highest), sample)


@inline
def _cost(metrics: Metrics, sample: Vector, levels: Vector) -> Vector:
    distance = v.minimum(abs(_scaled(metrics, sample) - levels), metrics.far)
    return distance * distance >> metrics.square_dropped_bits


@inline
def _expanded_cost(metrics: Metrics, sample: Vector, levels: Vector) -> Vector:
    cost = levels * (levels - 2 * _scaled(metrics, sample)) >> metrics.square_dropped_bits
    return v.clip(cost, metrics.metric_bottom, metrics.metric_top)


@inline
def _short_cost(metrics: Metrics, sample: Vector, levels: Vector) -> Vector:
    """With distances raised to the top of their lanes, one instruction squares and shifts."""
    product = shifted(sample * metrics.noise_scale, metrics.to_scaled_sample)
    distance = (v.clip(product, metrics.lowest, metrics.highest) << metrics.raised_bits) - levels
    return v.multiply_high(distance, distance)


@inline
def branch_metrics(metrics: Metrics, rows: Constant, sample: Vector, prior: Vector) -> Vector:
    levels = v.load(metrics.levels, 0, v.take(sample, rows.each_branch))
    if rows.general and metrics.expanded:
        cost = _expanded_cost(metrics, sample, levels)
    elif metrics.short if rows.general else rows.short:
        cost = v.minimum(_short_cost(metrics, sample, levels), metrics.metric_top)
    else:
        cost = v.minimum(_cost(metrics, sample, levels), metrics.metric_top)
    if not rows.has_priors:
        return cost
    by_symbol = v.where(v.row_numbers(v.twice(prior)) == 1, prior << metrics.prior_added_bits, 0)
    return cost + v.take(by_symbol, rows.symbol)


@inline
def boundary_metrics(metrics: Metrics, rows: Constant) -> Vector:
    state = v.row_numbers(v.take(v.full(metrics.levels, 0), rows.each_state))
    return v.minimum(state, 1) * metrics.wrong_state_metric


@inline
def extrinsic_word(metrics: Metrics, rows: Constant, posterior: Vector, prior: Vector) -> Vector:
    if rows.has_priors:
        posterior -= prior << metrics.prior_added_bits
    return v.clip(shifted(posterior, metrics.to_llr), -metrics.llr_top, metrics.llr_top)


def parity_tables(
    p: DetectorParameters, dtype: np.dtype[Any], steps: int
) -> tuple[Flags, Integers]:
    """The steps that end a parity block, and what each branch then pays, in every lane."""
    checked, violations = np.zeros(steps, np.bool_), lane_array(dtype, p.trellis.branches)
    if p.parity:
        checked = p.parity.checked_steps(p.memory, steps - p.memory)
        violations[p.parity.violations(p.memory)] = p.violation_metric
    return checked, violations


def ring(dtype: np.dtype[Any], steps: int, rows: int) -> Integers:
    """Room for the last ``steps`` steps, indexed by ``step & len(ring) - 1``."""
    return lane_array(dtype, 1 << (steps - 1).bit_length(), rows)
