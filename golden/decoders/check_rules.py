"""Check rules: from what a check hears of its bits, q, to what it tells them, r.

Both are LLRs, with a check's edges along the last axis. What a bit is told leaves out what it said:

    sum-product:  r(i) = Π sign q(j) · φ(Σ φ(|q(j)|)),        φ(x) = −ln tanh(x/2)
    min-sum:      r(i) = Π sign q(j) · max(α·min |q(j)| − β, 0),        over all j ≠ i

Gallager, "Low density parity check codes", 1963; Chen and Fossorier, "Near optimum universal belief
propagation based decoding of low-density parity check codes", 2002.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from ...numerics.arrays import Floats
from ..parameters import LdpcParameters
from ..tables import LLR_LIMIT

CheckRule: TypeAlias = Callable[[Floats], Floats]


def min_sum(q: Floats, *, scale: float = 1.0, offset: float = 0.0) -> Floats:
    least = _others(np.abs(q)).min(axis=-1, initial=LLR_LIMIT)
    return _signs(q) * np.maximum(scale * least - offset, 0)


def sum_product(q: Floats) -> Floats:
    exact = _phi(_others(_phi(np.abs(q))).sum(axis=-1))
    # Where φ underflows, min-sum's bound stands in.
    return _signs(q) * np.minimum(exact, np.abs(min_sum(q)))


RULES: Mapping[str, Callable[[LdpcParameters], CheckRule]] = {
    "normalized-min-sum": lambda p: partial(min_sum, scale=p.scale),
    "offset-min-sum": lambda p: partial(min_sum, offset=p.offset),
    "min-sum": lambda _: min_sum,
    "sum-product": lambda _: sum_product,
}


def _others(values: Floats) -> Floats:
    """For each edge, the values on the other edges, along a new last axis."""
    degree = values.shape[-1]
    return values[..., (np.arange(degree)[:, None] + np.arange(1, degree)) % degree]


def _signs(q: Floats) -> Floats:
    signs = np.where(q < 0, -1.0, 1.0)
    return signs * signs.prod(axis=-1, keepdims=True)


def _phi(x: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.log1p(2 / np.expm1(x))
