"""A look below the target rate, for a floor that the waterfall hides."""

import math
from dataclasses import dataclass

from ..design import Design
from ..floors.failures import FailureClass, classify_failures
from ..floors.importance import RELIABLE_FAILURES, FloorEstimate, estimate_floor
from ..floors.mixture import why_no_sampling
from ..results import Point
from ..runner import Limits, Runner
from ..runner.point import seed_for
from .yardstick import Waterfall

#: The check is made where the waterfall would have fallen this far below the target,
_FALL = 100
#: on enough sectors for it to give this many failures.
_EXPECTED_FAILURES = 5
_ENOUGH_FAILURES = 100
#: A rate that is surely this many times the waterfall's is a floor.
_EXCESS = 4
_SAMPLED_BITS = 5e7


@dataclass(frozen=True, kw_only=True)
class FloorCheck:
    """``expected_fer`` is the waterfall's, continued to the SNR of ``point``.

    ``sampled`` has fixed's and golden's floors, where importance sampling applies.
    """

    point: Point
    expected_fer: float
    failures: list[FailureClass]
    sampled: list[FloorEstimate]

    @property
    def warning(self) -> str | None:
        reliable = {
            e.model: e.fer for e in self.sampled if e.effective_failures >= RELIABLE_FAILURES
        }
        rates = [self.point.fer, *([reliable["fixed"]] if "fixed" in reliable else [])]
        rate = max(rates, key=lambda estimate: estimate.low)
        if rate.low <= _EXCESS * self.expected_fer:
            return None
        text = (
            f"there is an error floor: at {self.point.snr_db:g} dB the failure rate is "
            f"{rate.value:.1e}, where the waterfall would give {self.expected_fer:.1e}"
        )
        if self.failures:
            shared = sum(each.golden_fails_too for each in self.failures)
            text += f"; golden fails on {shared} of the {self.point.frame_errors} failed sectors"
        if "golden" in reliable:
            text += f"; golden's own floor is near {reliable['golden'].value:.1e}"
        return text + ". If the words are its cause, search again at a lower target rate"


def check_floor(
    runner: Runner, design: Design, reference: Design, waterfall: Waterfall, *, seed: int
) -> FloorCheck:
    """``waterfall`` is the design's own, through the target. ``reference`` is run in golden."""
    expected = waterfall.fer / _FALL
    snr_db = round(waterfall.snr_for(expected), 2)
    limits = Limits(
        min_errors=_ENOUGH_FAILURES, max_frames=math.ceil(_EXPECTED_FAILURES / expected)
    )
    point = runner.point(design, snr_db, limits, seed=seed_for(seed, "floor check"))
    sampled = []
    if not why_no_sampling(design):
        sectors = int(min(max(_SAMPLED_BITS / point.experiment.channel_bits, 100), 10_000))
        sampled = [
            estimate_floor(runner, design, snr_db, frames=sectors, seed=seed),
            estimate_floor(runner, reference, snr_db, model="golden", frames=sectors, seed=seed),
        ]
    return FloorCheck(
        point=point,
        expected_fer=waterfall.fer_at(snr_db),
        failures=classify_failures(design, point, reference=reference),
        sampled=sampled,
    )
