"""Soft-in, soft-out blocks of a concatenated code: APP or SOVA, on a code or on a target.

They work on one group of sectors, in arrays shaped (bits, LANES), so that an iteration stays in
the cache and transposes nothing. LLRs in and out saturate at ``LARGEST_LLR``.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import require_choice, require_range
from ..codes.convolutional import ConvolutionalCode
from ..kernels.bcjr import trellis_bcjr
from ..kernels.branch_metrics import BranchMetrics, euclidean_metrics
from ..kernels.lanes import LANES, lane_array
from ..kernels.register_siso import (
    LARGEST_BLOCK,
    LARGEST_LLR,
    RegisterSiso,
    Rule,
    square_distances,
)
from ..kernels.sova import trellis_sova
from ..parameters import MAX_DEPTH, DetectorParameters, MaxStar
from ..trellises import Trellis

Algorithm = Literal["app", "sova"]


@dataclass(frozen=True, kw_only=True)
class Siso:
    """An algorithm, with the keys of ``trellis_bcjr`` or ``trellis_sova``. 0 is the whole block."""

    algorithm: Algorithm = "app"
    max_star: MaxStar = "exact"
    window: int = 0
    warm_up: int = 0
    decision_depth: int = 0
    reliability_depth: int = 0

    def __post_init__(self) -> None:
        require_choice("algorithm", self.algorithm, get_args(Algorithm))
        require_choice("max_star", self.max_star, get_args(MaxStar))
        for name in ("window", "warm_up", "decision_depth", "reliability_depth"):
            require_range(name, getattr(self, name), 0, MAX_DEPTH)

    def fast_rule(self, steps: int, states: int) -> Rule | None:
        """The rule by which ``RegisterSiso`` gives the same, if there is one."""
        sova = self.algorithm == "sova"
        spans = (self.decision_depth, self.reliability_depth) if sova else (self.window,)
        if steps * states > LARGEST_BLOCK or any(0 < span < steps for span in spans):
            return None
        return "sova" if sova else None if self.max_star == "table" else self.max_star

    def run(
        self, trellis: Trellis, metrics: BranchMetrics, priors: Floats | None, **ends: Any
    ) -> Floats:
        """The general algorithm's extrinsic LLRs, shaped (sectors, steps)."""
        if self.algorithm == "sova":
            keys = {"decision_depth": self.decision_depth, **ends}
            return trellis_sova(
                trellis, metrics, priors, reliability_depth=self.reliability_depth, **keys
            )
        keys = {"window": self.window, "warm_up": self.warm_up, **ends}
        return trellis_bcjr(trellis, metrics, priors, max_star=self.max_star, **keys)


def saturated(llr: Floats) -> Floats:
    return np.clip(llr, -LARGEST_LLR, LARGEST_LLR, order="C")


class CodeSiso:
    """Decodes ``steps`` steps of a code, of which those ``kept`` have a parity bit."""

    def __init__(
        self, siso: Siso, code: ConvolutionalCode, steps: int, kept: Integers, *, terminated: bool
    ) -> None:
        self._siso, self._kept, self._end = siso, kept, 0 if terminated else None
        self._trellis = trellis = code.trellis
        self._parity = (trellis.outputs[:, 1] < 0).astype(np.int64)
        self._fast = None
        if rule := siso.fast_rule(steps, trellis.states):
            row = np.full(steps, len(kept))  # a row of zeros serves all punctured steps
            row[kept] = np.arange(len(kept))
            self._fast = RegisterSiso(
                rule, trellis.symbol, self._parity, row, terminated=terminated
            )

    def extrinsic(self, systematic: Floats, parity: Floats) -> tuple[Floats, Floats]:
        systematic, parity = saturated(systematic), saturated(parity)
        if self._fast:
            costs = lane_array(len(parity) + 1, 2)
            costs[:-1, 1] = parity
            self._fast.set_costs(costs)
            inputs, outputs = self._fast.posteriors(systematic, len(parity))
        else:
            inputs, outputs = self._general(systematic, parity)
        return saturated(inputs - systematic), saturated(outputs - parity)

    def _general(self, systematic: Floats, parity: Floats) -> tuple[Floats, Floats]:
        # In noise of variance 1, a sample has the LLR of twice its value.
        samples = np.zeros((LANES, len(systematic), 2))
        samples[:, :, 0], samples[:, self._kept, 1] = systematic.T / 2, parity.T / 2
        metrics = euclidean_metrics(samples, self._trellis.outputs, 1.0)
        inputs, outputs = (
            self._siso.run(replace(self._trellis, symbol=label), metrics, None, end=self._end).T
            for label in (self._trellis.symbol, self._parity)
        )
        return inputs, outputs[self._kept]


class TargetSiso:
    """Detects sectors of ``bits`` bits on a precoded target."""

    def __init__(self, siso: Siso, target: DetectorParameters, bits: int) -> None:
        self._siso, self._target, trellis = siso, target, target.trellis
        self._levels = trellis.levels(target.target)
        self._distinct, level = np.unique(self._levels, return_inverse=True)
        steps, self._fast = bits + target.memory, None
        if rule := siso.fast_rule(steps, max(trellis.states, len(self._distinct))):
            self._fast = RegisterSiso(
                rule, trellis.symbol, level, np.arange(steps), terminated=True
            )

    def set_samples(self, samples: Floats, present: Floats | None) -> None:
        """Both are shaped (steps, LANES). ``present`` is 0 for an erased sample, and else 1."""
        variance = self._target.noise_variance
        if not self._fast:
            given = samples.T if present is None else np.ma.masked_array(samples.T, present.T == 0)
            self._metrics = euclidean_metrics(given, self._levels, variance)
            return
        costs = lane_array(len(samples), len(self._distinct))
        square_distances(samples, self._distinct, costs)
        costs *= 0.5 / variance if present is None else present[:, None] * (0.5 / variance)
        self._fast.set_costs(costs)

    def extrinsic(self, priors: Floats) -> Floats:
        priors, target = saturated(priors), self._target
        if self._fast:
            return saturated(self._fast.posteriors(priors)[0] - priors)
        llr = self._siso.run(target.trellis, self._metrics, priors.T, end=0, tail=target.memory)
        return saturated(llr.T)
