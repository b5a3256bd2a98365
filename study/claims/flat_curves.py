"""Gains in dB at a bit error rate, for curves that may cross it anywhere in tens of dB.

Bisection with few errors finds the place, and only the two points around it cost much.
"""

import math
from dataclasses import dataclass
from functools import cache

from ..chain import Chain
from ..design import Design
from ..results import Estimate, Point
from ..results.curves import crossing
from ..runner import Limits
from .claim import Effort, NotComparable

_STEP_DB = 0.5
_SCOUTING_STEPS = 8
_HIGHEST_SNR_DB = 60
#: A scouting point has the bits for this many errors at the rate that is sought.
_SCOUTING_ERRORS = 6


@dataclass(frozen=True, kw_only=True)
class AtRate:
    """A point near the crossing has the bits for ``errors`` wrong ones, or ``quick_errors``."""

    rate: float
    errors: int
    quick_errors: int

    def gain(self, better: Design, worse: Design, effort: Effort) -> Estimate:
        return self.snr_db(worse, effort) - self.snr_db(better, effort)

    def snr_db(self, design: Design, effort: Effort) -> Estimate:
        """The runner keeps its counts, so a curve that several claims share is simulated once."""
        bits = Chain(design, model="golden").user_bits
        errors = self.quick_errors if effort.quick else self.errors

        @cache
        def point(step: int, wrong_bits: int) -> Point:
            if not 0 <= step * _STEP_DB <= _HIGHEST_SNR_DB:
                raise NotComparable(
                    f"One curve does not fall through a bit error rate of {self.rate:g} between 0 "
                    f"and {_HIGHEST_SNR_DB} dB."
                )
            frames = max(math.ceil(wrong_bits / (self.rate * bits)), 8)
            # Far from the crossing, a few sectors tell as much.
            limits = Limits(min_errors=4 * wrong_bits, max_frames=frames)
            return effort.runner.point(
                design, step * _STEP_DB, limits, model="golden", seed=effort.seed
            )

        def is_above(step: int, wrong_bits: int) -> bool:
            return point(step, wrong_bits).ber.value >= self.rate

        def walk(step: int, stride: int, wrong_bits: int) -> int:
            while not is_above(step, wrong_bits):
                step -= stride
            while is_above(step + stride, wrong_bits):
                step += stride
            return step

        step, stride = round(design.design_snr_db / _STEP_DB), _SCOUTING_STEPS
        step = walk(step, stride, _SCOUTING_ERRORS)
        while stride := stride // 2:
            step += stride * is_above(step + stride, _SCOUTING_ERRORS)
        step = walk(step, 1, errors)
        # Two points must show that the curve falls, or they say nothing of where it crosses.
        for wider in range(_SCOUTING_STEPS):
            above, below = point(step - wider, errors), point(step + 1 + wider // 2, errors)
            if above.ber.value >= self.rate > below.ber.value > 0:
                found = crossing(above, below, self.rate, "ber")
                if found.high - found.low <= below.snr_db - above.snr_db:
                    return found
        return Estimate((step + 0.5) * _STEP_DB, -math.inf, math.inf)
