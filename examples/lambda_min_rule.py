"""A check rule as a plug-in: sum-product over only the few weakest edges.

readchan simulate pmr-512 --plugin examples/lambda_min_rule.py --set decoder.rule=lambda-min \
    --model golden
"""

from typing import Literal

import numpy as np
from pydantic import Field

from readchan.study.plugins import CheckRule, register


def phi(x):
    """−ln tanh(x/2), which is its own inverse."""
    return np.log1p(2 / np.expm1(np.clip(x, 1e-30, 60)))


@register
class LambdaMin(CheckRule):
    """The weakest edges decide how sure a check is. With all of them this is sum-product."""

    kind: Literal["lambda-min"]
    minima: int = Field(3, ge=2, le=1000, description="λ, the edges that count.")

    def update(self, messages):
        sizes = np.abs(messages)
        rank = sizes.argsort(axis=-1).argsort(axis=-1)
        doubts = np.where(rank < self.minima, phi(sizes), 0)
        signs = np.where(messages < 0, -1, 1)
        others = doubts.sum(axis=-1, keepdims=True) - doubts
        return signs * signs.prod(axis=-1, keepdims=True) * phi(others)
