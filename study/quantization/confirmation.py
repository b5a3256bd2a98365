"""The winner on noise that chose nothing: its loss at each corner, and its floor."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...numerics.errors import InputError
from ..analyses.loss import Loss, NoCrossing
from ..design import Design
from ..floors.estimate import DEFAULT_REPEATS, FloorEstimate, estimates, keep_estimate
from ..runner import Runner
from ..runner.point import seed_for
from .corners import Corner, WorstCase
from .floor_test import FloorLimit, FloorTest
from .search import Search
from .yardstick import Yardstick

_ATTEMPTS = 3
#: A rate that is known only as "at least" must lie so far below its limit.
_ROOM_FOR_DOUBT = 100


@dataclass(frozen=True, kw_only=True)
class CornerResult:
    """The result at one corner. ``floor`` is its rate where that may be at most ``floor_fer``."""

    label: str
    loss: Loss
    floor: FloorEstimate | None
    floor_fer: float | None

    @property
    def floor_excess(self) -> float:
        """The most that the floor may be, over its limit."""
        return _most(self.floor) / self.floor_fer if self.floor and self.floor_fer else 0.0


def _most(estimate: FloorEstimate) -> float:
    return estimate.fer.high * (_ROOM_FOR_DOUBT if estimate.at_least else 1)


class Confirmed(NamedTuple):
    design: Design
    corners: list[CornerResult]
    budget_db: float

    @property
    def loss(self) -> Loss:
        return max((each.loss for each in self.corners), key=lambda loss: loss.db.high)

    @property
    def excess_db(self) -> float:
        return self.loss.db.high - self.budget_db

    @property
    def floor_excess(self) -> float:
        return max(each.floor_excess for each in self.corners)

    @property
    def met(self) -> bool:
        return self.excess_db <= 0 and self.floor_excess <= 1


@dataclass
class Confirmation:
    """``yardsticks`` has one for each of the ``corners``."""

    runner: Runner
    corners: Sequence[Corner]
    yardsticks: Sequence[Yardstick]
    search: Search
    screening: WorstCase
    target: WorstCase
    floor: FloorTest
    budget_db: float
    seed: int
    progress: Callable[[str], None]

    def winner(self, best: Design) -> tuple[Confirmed, list[str]]:
        """If the best design misses, an earlier one on its path. With what is in doubt."""
        tried: dict[Design, Confirmed] = {}
        while len(tried) < _ATTEMPTS:
            self.progress("Confirming on fresh noise")
            corners = [self._at(index, best) for index in range(len(self.corners))]
            tried[best] = last = Confirmed(best, corners, self.budget_db)
            earlier = [design for design in self.search.passed if design not in tried]
            if last.met or not earlier:
                break
            best = self._safer(last, earlier)
        chosen = min(
            tried.values(),
            key=lambda each: (not each.met, max(each.floor_excess, 1), each.excess_db),
        )
        return chosen, list(self._doubts(chosen, len(tried)))

    def _safer(self, missed: Confirmed, earlier: list[Design]) -> Design:
        excess, screening = self.floor.excess, self.screening
        if missed.floor_excess > 1:
            most = excess.get(missed.design, 1) / missed.floor_excess
            earlier = [design for design in earlier if design in excess] or earlier
            earlier = [design for design in earlier if excess.get(design, 0) <= most] or [
                min(earlier, key=excess.__getitem__)
            ]
        most = screening.loss(missed.design) - missed.excess_db - screening.resolution_db
        safer = [design for design in earlier if screening.loss(design) <= most]
        return safer[-1] if safer else min(earlier, key=screening.loss)

    def _at(self, index: int, design: Design) -> CornerResult:
        corner, golden, test = self.corners[index], self.yardsticks[index], self.target.tests[index]
        later_db = test.trials[design].loss_db.value if design in test.trials else test.later_db
        try:
            fixed = golden.crossing_of(self.runner, corner.of(design), later_db)
        except NoCrossing:
            raise InputError(
                f"no design that was found reaches a failure rate of {golden.target.fer:g}; "
                "keep fewer keys, or widen those that are kept"
            ) from None
        limit = next((each for each in self.floor.limits if each.corner is corner), None)
        return CornerResult(
            label=corner.label,
            loss=Loss(golden.target.fer, golden.crossing, fixed),
            floor=limit and self._floor(design, limit),
            floor_fer=limit and limit.fer,
        )

    def _floor(self, design: Design, limit: FloorLimit) -> FloorEstimate:
        """Repeats are added while the interval straddles the limit."""
        self.progress(f"Confirming the failure rate at {limit.snr_db:g} dB")
        own, seed = limit.corner.of(design), seed_for(self.seed, "floor confirmation")
        for estimate in estimates(
            self.runner, own, limit.snr_db, frames=self.floor.frames, seed=seed
        ):
            is_clear = not estimate.fer.low <= limit.fer < _most(estimate)
            if is_clear or estimate.repeats >= DEFAULT_REPEATS:
                break
        keep_estimate(self.runner, own, estimate)
        return estimate

    def _doubts(self, chosen: Confirmed, attempts: int) -> Iterator[str]:
        loss, errors = chosen.loss.db, self.yardsticks[0].errors
        if loss.value <= self.budget_db < loss.high:
            yield (
                "the loss may be within the budget, but its interval is too wide to show it; "
                f"raise --min-errors above {errors}"
            )
        elif attempts > 1 and chosen.met:
            yield (
                "a cheaper design passed the search but not its confirmation; with --min-errors "
                f"above {errors} the search can go closer to the budget"
            )
        for each in chosen.corners:
            if each.floor and each.floor.warning:
                yield each.floor.warning
