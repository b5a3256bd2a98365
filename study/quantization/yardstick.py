"""Golden's curve on the input design, frozen, and the tests of candidates against it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from ..analyses.loss import Bracket, RequiredSnr, required_snr
from ..chain import Chain
from ..design import Design
from ..results import Estimate, Point, clopper_pearson
from ..runner import Runner
from ..runner.point import seed_for
from ..stages.signals import STOP_SECTORS

#: Candidates are compared where this share of sectors fails, since failures are cheap there.
SCREENING_FER = 0.1

#: With the screening rate, this one gives the waterfall's slope.
_LOWER_FER = 0.02
#: Unless the user says otherwise, each crossing is to be good to this share of the budget,
_PRECISION = 1 / 16
#: with this many failed sectors a point,
_FEWEST_ERRORS, _MOST_ERRORS = 200, 5000
#: as far as they hold no more channel bits than this, at rates from the one given.
_MOST_FAILED_BITS, _AFFORDABLE_FER = 1.5e6, 1e-3
_FIRST_LOOK_ERRORS = 6
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Waterfall:
    """A curve through ``fer`` at ``snr_db``, straight in dB and in the rate's normal quantile."""

    snr_db: Estimate
    fer: float
    quantiles_per_db: float

    @classmethod
    def through(cls, snr_db: Estimate, fer: float, other_db: float, other: float) -> "Waterfall":
        fall = abs(_NORMAL.inv_cdf(fer) - _NORMAL.inv_cdf(other))
        return cls(snr_db, fer, fall / max(abs(snr_db.value - other_db), 0.01))

    def snr_for(self, fer: float) -> float:
        fall = _NORMAL.inv_cdf(self.fer) - _NORMAL.inv_cdf(min(max(fer, 1e-15), 1 - 1e-6))
        return self.snr_db.value + fall / self.quantiles_per_db

    def fer_at(self, snr_db: float) -> float:
        fall = (snr_db - self.snr_db.value) * self.quantiles_per_db
        return math.erfc((fall - _NORMAL.inv_cdf(self.fer)) / math.sqrt(2)) / 2

    def fall_per_db(self, fer: float) -> float:
        """Of the log rate."""
        return self.quantiles_per_db * _NORMAL.pdf(_NORMAL.inv_cdf(fer)) / fer


@dataclass(frozen=True)
class Yardstick:
    """Golden's crossings of the screening rate and the target, with ``errors`` a point."""

    screening: Waterfall
    target: Waterfall
    crossing: RequiredSnr
    errors: int
    seed: int
    points: list[Point]

    def crossing_of(self, runner: Runner, design: Design, later_db: float) -> RequiredSnr:
        """Fixed at the target: on golden's noise, which no ``Test`` has met."""
        near, fer = self.crossing.bracket(later_db), self.target.fer
        return required_snr(runner, design, fer, min_errors=self.errors, seed=self.seed, near=near)


def measure_yardstick(
    runner: Runner,
    design: Design,
    target_fer: float,
    *,
    budget_db: float,
    errors: int | None,
    seed: int,
) -> Yardstick:
    """Walk down the waterfall, so that the dear points at the target are well placed."""
    points: list[Point] = []

    def cross(fer: float, count: int, purpose: str, near: Bracket | None = None) -> RequiredSnr:
        own = seed_for(seed, purpose)
        found = required_snr(
            runner, design, fer, model="golden", min_errors=count, seed=own, near=near
        )
        points.extend(found.points)
        return found

    usual = errors or _FEWEST_ERRORS
    upper = cross(SCREENING_FER, 3 * usual, "upper").snr_db
    lower = cross(_LOWER_FER, usual, "lower").snr_db
    screening = Waterfall.through(upper, SCREENING_FER, lower.value, _LOWER_FER)
    fall = screening.fall_per_db(target_fer)
    if not errors:
        # Two points of n failures each fix a crossing to ±2/(fall·√(2n)) dB.
        wanted = 2 / (fall * _PRECISION * max(budget_db, 1e-6)) ** 2
        bits = _MOST_FAILED_BITS * min(target_fer / _AFFORDABLE_FER, 1)
        affordable = bits / Chain(design, model="golden").channel_bits
        errors = max(int(min(wanted, affordable, _MOST_ERRORS)), _FEWEST_ERRORS)
    near = Bracket.around(screening.snr_for(target_fer), fall)
    crossing = cross(target_fer, errors, "confirmation", near)
    target = Waterfall(crossing.snr_db, target_fer, screening.quantiles_per_db)
    if target_fer < _LOWER_FER:
        target = Waterfall.through(crossing.snr_db, target_fer, upper.value, SCREENING_FER)
    return Yardstick(screening, target, crossing, errors, seed_for(seed, "confirmation"), points)


class Trial(NamedTuple):
    """A design's counts at a test's SNR. ``loss_db`` includes golden's own uncertainty."""

    design: Design
    fer: float
    point: Point
    loss_db: Estimate
    #: Whether the test ran to its end.
    complete: bool


@dataclass
class Test:
    """A sequential test at one SNR, ``later_db`` right of golden. All designs meet the same noise.

    A design's loss is the distance from its point to golden's curve. That is exact for a loss of
    ``later_db``, where the test decides; elsewhere it takes the two curves to be parallel.
    """

    __test__ = False

    runner: Runner
    golden: Waterfall
    later_db: float
    errors: int
    seed: int
    #: Gives a design as it is at this test's corner.
    at_corner: Callable[[Design], Design] = lambda design: design
    #: The longest trial of each design so far.
    trials: dict[Design, Trial] = field(default_factory=dict)

    @property
    def snr_db(self) -> float:
        return round(self.golden.snr_db.value + self.later_db, 3)

    @property
    def resolution_db(self) -> float:
        """The standard deviation of a complete trial's loss."""
        return 1 / (self.golden.fall_per_db(self.golden.fer) * math.sqrt(self.errors))

    def trial(self, design: Design, *, over: float = math.inf, under: float = -math.inf) -> Trial:
        """Measured no further once the loss is clearly ``over`` or ``under`` these."""
        for trial, own in self._looks(design):  # noqa: B007
            if own.low > over or own.high < under:
                break
        return trial

    def loss(self, design: Design, *, over: float = math.inf, under: float = -math.inf) -> float:
        return self.trial(design, over=over, under=under).loss_db.value

    def beats(self, design: Design, rival: Design) -> bool:
        """Whether fewer sectors fail than chance explains. One that lags is dropped early."""
        for (ours, _), (theirs, _) in zip(self._looks(design), self._looks(rival), strict=True):
            # Near neighbours fail on much the same sectors, so this is about two deviations.
            clear_lead = math.sqrt(theirs.point.frame_errors + 1)
            lead = theirs.point.frame_errors - ours.point.frame_errors
            share = ours.point.frames / self._sizes[-1]
            if lead < (2 * share - 1) * clear_lead:
                return False
        return True

    def is_alike(self, design: Design, other: Design) -> bool:
        """Whether both fail on the same sectors. The first difference ends the test."""
        return all(
            ours.point.failed_sectors == theirs.point.failed_sectors
            for (ours, _), (theirs, _) in zip(self._looks(design), self._looks(other), strict=True)
        )

    @property
    def _sizes(self) -> list[int]:
        """Whole groups of sectors, doubling."""
        groups = math.ceil(self.errors / self.golden.fer / STOP_SECTORS)
        halvings = max(int(math.log2(self.errors / _FIRST_LOOK_ERRORS)), 0)
        return sorted({STOP_SECTORS * -(-groups >> k) for k in range(halvings + 1)})

    def _looks(self, design: Design) -> Iterator[tuple[Trial, Estimate]]:
        """Ever longer trials, each with the interval that its own counts give the loss."""
        sizes, golden = self._sizes, self.golden
        for point in self.runner.growing(
            self.at_corner(design), self.snr_db, sizes, seed=self.seed
        ):
            rate = clopper_pearson(point.frame_errors, point.frames)
            # Half an error keeps a point without failures at a finite distance.
            middle = min(max(point.frame_errors, 0.5), point.frames - 0.5) / point.frames
            rates = middle, rate.low, rate.high
            own = Estimate(*(self.snr_db - golden.snr_for(fer) for fer in rates))
            needed = Estimate(*(golden.snr_db.value + db for db in vars(own).values()))
            complete = point.frames == sizes[-1]
            trial = Trial(design, golden.fer, point, needed - golden.snr_db, complete)
            if point.frames >= self.trials.get(design, trial).point.frames:
                self.trials[design] = trial
            yield trial, own
