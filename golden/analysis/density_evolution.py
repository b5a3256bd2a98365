"""Density evolution with the detector in the loop: Algorithm 2 of Fang et al.

The data are random, so the densities are those of aligned LLRs, averaged over all cosets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, get_args

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError, require_choice
from ..codes.degrees import Ensemble
from ..parameters import Rule
from . import densities
from .densities import added, check_rule, error_rate, mixed_powers, no_knowledge
from .transfer import Probe, least_snr

#: From the density of a detector's priors to that of its extrinsic LLRs.
DensityMap = Callable[[Floats], Floats]

#: As in the source. With many bits of degree 2, the end of the grid leaves a floor near 1e-7.
_DECODED = 1e-5
#: A round that lowers the error rate by a smaller share than this has reached a fixed point.
_LEAST_PROGRESS = 1e-3
_ITERATIONS_IN_A_BURST, _MOST_BURSTS = 8, 5


def awgn_map(noise_variance: float) -> DensityMap:
    density = densities.gaussian(4 / noise_variance)
    return lambda _: density


def simulated_map(probe: Probe, *, feedback_scale: float = 1.0, seed: int = 0) -> DensityMap:
    """Each bit keeps its rank among the priors, so the map has no noise from call to call."""
    ranks = _ranks(seed, probe.bits.size).reshape(probe.bits.shape)

    def respond(density: Floats) -> Floats:
        priors = densities.quantiles(density, ranks.size)[ranks]
        return densities.histogram(probe.respond(feedback_scale * priors))

    if feedback_scale:
        return respond
    density = respond(no_knowledge())
    return lambda _: density


class Evolution(NamedTuple):
    """Where decoding ended, and the error rate of the bits' messages after each iteration."""

    decoded: bool
    from_checks: Floats
    error_rates: list[float]


@dataclass(frozen=True)
class DensityEvolution:
    """An ensemble under one check rule, which reads ``scale`` or ``offset`` as the decoder does."""

    ensemble: Ensemble
    rule: Rule = "sum-product"
    scale: float = 0.75
    offset: float = 0.5

    def __post_init__(self) -> None:
        require_choice("rule", self.rule, get_args(Rule))
        if self.ensemble.bits.degrees[0] < 2:
            raise InputError("bits of degree 1 leave a floor, so this ensemble has no threshold")

    def threshold(
        self, channel_at: Callable[[float], DensityMap], start_db: float, tolerance_db: float = 1e-3
    ) -> float:
        """The least SNR in dB at which the error rate falls to zero."""
        stuck = no_knowledge()

        def passes(snr_db: float) -> bool:
            # Each SNR tried lies above all that failed, so it can go on from where they stuck.
            nonlocal stuck
            evolution = self.run(channel_at(snr_db), stuck)
            stuck = stuck if evolution.decoded else evolution.from_checks
            return evolution.decoded

        return least_snr(passes, start_db, tolerance_db)

    def run(self, channel: DensityMap, from_checks: Floats | None = None) -> Evolution:
        """The detector is costly, so it runs only once the decoder has slowed down."""
        bits, unknown = self.ensemble.bits, no_knowledge()
        from_checks = unknown if from_checks is None else from_checks
        rates: list[float] = []
        while True:
            before = rates[-1] if rates else 1.0
            detected = channel(
                mixed_powers(from_checks, bits.degrees, bits.node_fractions, added, unknown)
            )
            for _ in range(_MOST_BURSTS):
                for _ in range(_ITERATIONS_IN_A_BURST):
                    others = mixed_powers(
                        from_checks, bits.degrees - 1, bits.edge_fractions, added, unknown
                    )
                    to_checks = added(detected, others)
                    rates.append(error_rate(to_checks))
                    if rates[-1] < _DECODED:
                        return Evolution(True, from_checks, rates)
                    from_checks = self._through_checks(to_checks)
                if rates[-3] - rates[-1] < 0.03 * (before - rates[-1]):
                    break
            if rates[-1] > (1 - _LEAST_PROGRESS) * before:
                return Evolution(False, from_checks, rates)

    def _through_checks(self, density: Floats) -> Floats:
        checks, rule = self.ensemble.checks, check_rule(self.rule == "sum-product")
        certain = np.roll(no_knowledge(), densities.ZERO)
        density = mixed_powers(density, checks.degrees - 1, checks.edge_fractions, rule, certain)
        if self.rule == "normalized-min-sum":
            return densities.shrunk(density, self.scale, 0)
        return (
            densities.shrunk(density, 1, self.offset) if self.rule == "offset-min-sum" else density
        )


@lru_cache(maxsize=1)
def _ranks(seed: int, count: int) -> Integers:
    return np.random.default_rng(seed).permutation(count)
