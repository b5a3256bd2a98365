"""A look below the target rate, for a floor that the waterfall hides."""

import math
from dataclasses import dataclass
from typing import Any

from ..design import Design
from ..floors.estimate import HASTY, FloorEstimate, estimates, keep_estimate
from ..floors.failures import FailureClass, classify_failures, has_sets
from ..results import Point
from ..runner import Limits, Runner
from ..runner.point import seed_for
from ..stages.traits import Model
from .cures import Cause, explain_floor
from .yardstick import Waterfall

#: Failures are counted where the waterfall would have fallen this far below the target,
_FALL = 100
#: on enough sectors for it to give this many.
_EXPECTED_FAILURES = 5
_ENOUGH_FAILURES = 100
#: They are also estimated where it would have fallen this far.
_DEEP_FALL = 1e6
#: A rate that is surely this many times the waterfall's is a floor.
_EXCESS = 4
#: Golden's estimate takes this share of the sectors, as each takes several times as long.
_GOLDEN_SHARE = 0.25


@dataclass(frozen=True, kw_only=True)
class FloorCheck:
    """``expected_fer`` is the waterfall's, continued to the SNR of ``point``.

    ``sampled`` has fixed's and golden's estimates there. ``deep`` is fixed's further down, where
    the waterfall would give ``deep_expected_fer``, and ``causes`` are those of its failures.
    """

    point: Point
    expected_fer: float
    failures: list[FailureClass]
    sampled: list[FloorEstimate]
    deep: FloorEstimate
    deep_expected_fer: float
    causes: list[Cause]

    @property
    def warning(self) -> str | None:
        fixed, golden = self.sampled
        rate = max(self.point.fer, fixed.fer, key=lambda estimate: estimate.low)
        if rate.low <= _EXCESS * self.expected_fer:
            return None
        text = (
            f"there is an error floor: at {self.point.snr_db:g} dB the failure rate is "
            f"{rate.value:.1e}, where the waterfall would give {self.expected_fer:.1e}"
        )
        if self.failures:
            shared = sum(each.golden_fails_too for each in self.failures)
            text += f"; golden fails on {shared} of the {self.point.frame_errors} failed sectors"
        if not golden.at_least:
            text += f"; golden's own rate is near {golden.fer.value:.1e}"
        return text + ". If the words are its cause, search again with --floor-snr and --floor-fer"

    def to_dict(self) -> dict[str, Any]:
        """As the command's JSON gives it."""
        sampled = [each.to_dict() for each in self.sampled]
        return vars(self) | {
            "point": self.point.to_dict(),
            "sampled": sampled,
            "deep": self.deep.to_dict(),
        }


def check_floor(
    runner: Runner,
    design: Design,
    reference: Design,
    waterfall: Waterfall,
    *,
    frames: int,
    seed: int,
    deep: FloorEstimate | None = None,
) -> FloorCheck:
    """``waterfall`` is the design's own, through the target. ``reference`` is run in golden."""

    def estimated(of: Design, model: Model, snr_db: float) -> FloorEstimate:
        own = max(int(frames * (_GOLDEN_SHARE if model == "golden" else 1)), 100)
        found = next(
            estimates(
                runner,
                of,
                snr_db,
                model=model,
                frames=own,
                seed=seed,
                first=HASTY,
                sets_of=reference,
            )
        )
        keep_estimate(runner, of, found)
        return found

    expected = waterfall.fer / _FALL
    snr_db = round(waterfall.snr_for(expected), 2)
    limits = Limits(
        min_errors=_ENOUGH_FAILURES, max_frames=math.ceil(_EXPECTED_FAILURES / expected)
    )
    point = runner.point(design, snr_db, limits, seed=seed_for(seed, "floor check"))
    deep = deep or estimated(
        design, "fixed", round(waterfall.snr_for(waterfall.fer / _DEEP_FALL), 2)
    )
    return FloorCheck(
        point=point,
        expected_fer=waterfall.fer_at(snr_db),
        failures=classify_failures(design, point, reference=reference) if has_sets(design) else [],
        sampled=[estimated(design, "fixed", snr_db), estimated(reference, "golden", snr_db)],
        deep=deep,
        deep_expected_fer=waterfall.fer_at(deep.snr_db),
        causes=explain_floor(runner, design, deep),
    )
