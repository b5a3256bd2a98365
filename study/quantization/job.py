"""From a loss budget to the cheapest word lengths, with the evidence."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ...files.output import make_folder
from ...numerics.errors import InputError, require_range
from ..chain import MAX_SNR_DB
from ..design import Design
from ..runner import Progress, Runner
from ..runner.plausibility import weak_messages
from ..runner.point import seed_for
from .breakdown import loss_breakdown
from .buildable import require_buildable, why_no_cores
from .confirmation import Confirmation, Confirmed
from .corners import Corner, GivenCorner, WorstCase, read_corners
from .cost import estimate_cost, require_cores
from .evidence import Candidate, measured_front, one_bit_less, width_table
from .floor_check import check_floor
from .floor_test import SECTORS_IN_A_REPEAT, FloorLimit, FloorTest
from .messages import MessageTables, design_messages
from .probes import probe_signals
from .result import Quantization
from .search import Search
from .settings import (
    kept_keys,
    may_design_messages,
    require_usable_start,
    with_buildable_algorithms,
)
from .yardstick import SCREENING_FER, Test, Waterfall, Yardstick, measure_yardstick

MAX_LOSS_DB = 10

_SCREENING_ERRORS = 3
#: Messages of these bits are designed, at the target rate or at this one.
_DESIGNED_BITS, _LEAST_DESIGN_FER = (3, 4), 2e-3
#: A rate so high takes a tenth of the usual repeat, and one a hundred times lower all of it.
_HIGH_FER = 1e-4
#: Coefficients must fit their words this far below the screening SNR, and above the target's.
_BELOW_DB, _ABOVE_DB = 1, 3


def quantize(
    design: Design,
    out: str | Path,
    *,
    target_fer: float = 1e-3,
    max_loss_db: float = 0.1,
    floor_snr_db: float | None = None,
    floor_fer: float | None = None,
    corners: Iterable[GivenCorner] = (),
    keep: Iterable[str] = (),
    min_errors: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    point_progress: Progress | None = None,
) -> Quantization:
    """Fill a folder with the cheapest ``design.toml`` that was found, ``report.html`` and tables.

    Counts that the folder already holds are used again, so the same call resumes a search.
    ``keep`` names keys that must stay as they are. ``min_errors``, the failed sectors for each
    point, is by default chosen to suit the budget. At ``floor_snr_db`` the winner may fail no more
    often than ``floor_fer``. It must do as well at each of the ``corners``, which are keys of the
    channel, and ``snr`` for a floor's SNR of their own.
    """
    from .report import write_files, write_winner

    require_range("the target failure rate", target_fer, 1e-9, 0.4)
    require_range("the loss budget in dB", max_loss_db, 0, MAX_LOSS_DB)
    require_range("the seed", seed, 0, (1 << 63) - 1)
    if min_errors is not None:
        require_range("min_errors", min_errors, 16, 10**6)
    require_cores(design)
    listed = read_corners(design, corners)
    listed[0] = Corner(snr_db=floor_snr_db)
    _require_floor(listed, floor_fer)
    kept = kept_keys(design, keep)
    require_usable_start(design, kept)
    folder = make_folder(out)
    with Runner(
        out=folder / "results.csv",
        workers=workers,
        scheduler=scheduler,
        progress=point_progress,
        check_formats=False,
    ) as runner:
        yardsticks = []
        for corner in listed:
            progress("Measuring golden" + f" with {corner.label}" * bool(corner.changes))
            own, errors = corner.of(design), min_errors
            yardsticks.append(
                measure_yardstick(
                    runner, own, target_fer, budget_db=max_loss_db, errors=errors, seed=seed
                )
            )
        study = _Study(
            runner, design, listed, yardsticks, max_loss_db, floor_fer, kept, seed, progress
        )
        winner, doubts = study.winner()
        # The evidence takes long to gather, and the winner is of use without it.
        progress(f"Wrote the winner to {write_winner(winner, folder)}")
        result = study.with_evidence(winner, doubts)
    progress("Writing the report")
    return replace(result, files=write_files(result, folder))


def _require_floor(corners: list[Corner], fer: float | None) -> None:
    has_snr = any(corner.snr_db is not None for corner in corners)
    if has_snr != (fer is not None):
        raise InputError(
            "a floor needs both --floor-fer and an SNR: --floor-snr, or a corner's snr"
        )
    if fer is not None:
        require_range("the floor's failure rate", fer, 1e-15, 0.1)
        require_range("the floor's SNR in dB", corners[0].snr_db or 0, -MAX_SNR_DB, MAX_SNR_DB)


@dataclass
class _Study:
    """``yardsticks`` has one for each of the ``corners``; the first is the design's own."""

    runner: Runner
    reference: Design
    corners: list[Corner]
    yardsticks: list[Yardstick]
    budget_db: float
    floor_fer: float | None
    kept: frozenset[str]
    seed: int
    progress: Callable[[str], None]

    def __post_init__(self) -> None:
        self.yardstick = self.yardsticks[0]
        # The confirmation's interval has to fit the budget, even with less luck than the test.
        deviation = max(
            1 / (golden.target.fall_per_db(golden.target.fer) * math.sqrt(golden.errors))
            for golden in self.yardsticks
        )
        self.aim_db = max(self.budget_db - 3 * deviation, self.budget_db / 3)
        self.target = self._test("target", lambda golden: golden.target, 1)
        self.screening, self.fresh = (
            self._test(purpose, lambda golden: golden.screening, _SCREENING_ERRORS)
            for purpose in ("screening", "evidence")
        )
        depth = min(self.floor_fer or 1, self.yardstick.target.fer / 100)
        frames = int(SECTORS_IN_A_REPEAT * min(max(math.sqrt(_HIGH_FER / depth) / 10, 0.1), 1))
        limits, seed = list(self._limits()), seed_for(self.seed, "floor")
        self.floor = FloorTest(self.runner, self.reference, limits, frames, seed, self.progress)
        self.search = Search(
            self.screening,
            self.target,
            self.floor,
            aim_db=self.aim_db,
            kept=self.kept,
            designed=self._designed(),
            require_buildable=self._require_buildable,
            progress=self.progress,
        )

    def winner(self) -> tuple[Confirmed, list[str]]:
        return Confirmation(
            self.runner,
            self.corners,
            self.yardsticks,
            self.search,
            self.screening,
            self.target,
            self.floor,
            self.budget_db,
            self.seed,
            self.progress,
        ).winner(self.search.run(self.reference))

    def _test(self, purpose: str, curve: Callable[[Yardstick], Waterfall], more: int) -> WorstCase:
        seed = seed_for(self.seed, purpose)
        return WorstCase(
            [
                Test(self.runner, curve(golden), self.aim_db, more * golden.errors, seed, corner.of)
                for corner, golden in zip(self.corners, self.yardsticks, strict=True)
            ]
        )

    def _limits(self) -> Iterator[FloorLimit]:
        """A corner without an SNR of its own gets the design's distance from the waterfall."""
        own_db, nominal = self.corners[0].snr_db, self.yardstick.target.snr_db.value
        for corner, golden in zip(self.corners, self.yardsticks, strict=True):
            snr_db = corner.snr_db
            if snr_db is None and own_db is not None:
                snr_db = round(own_db + golden.target.snr_db.value - nominal, 2)
            if snr_db is not None and self.floor_fer:
                yield FloorLimit(corner, snr_db, self.floor_fer, golden.target)

    def _designed(self) -> dict[int, MessageTables]:
        if not may_design_messages(self.reference, self.kept):
            return {}
        self.progress("Designing non-uniform messages")
        golden, given = self.yardstick.target, with_buildable_algorithms(self.reference)
        snr_db = round(golden.snr_for(max(golden.fer, _LEAST_DESIGN_FER)), 2)
        return {
            bits: design_messages(self.runner, given, bits, snr_db, seed=self.seed)
            for bits in _DESIGNED_BITS
        }

    def _require_buildable(self, design: Design) -> None:
        tests = zip(self.corners, self.screening.tests, self.target.tests, strict=True)
        for corner, screening, target in tests:
            floors = [each.snr_db for each in self.floor.limits if each.corner is corner]
            snrs_db = screening.snr_db - _BELOW_DB, max([target.snr_db + _ABOVE_DB, *floors])
            require_buildable(corner.of(design), snrs_db)

    def with_evidence(self, confirmed: Confirmed, warnings: list[str]) -> Quantization:
        winner, nominal = confirmed.design, confirmed.corners[0]
        loss = nominal.loss
        search, runner, progress = self.search, self.runner, self.progress
        progress("Measuring what each bit buys")
        less = one_bit_less(search, self.target, winner, budget_db=self.budget_db)
        hopeless_db = max(self.fresh.loss(winner), 0) + 2 * self.budget_db + 0.1
        widths = width_table(search, self.fresh, winner, hopeless_db=hopeless_db)
        progress("Following the front beyond the budget")
        search.descent(winner, self.screening.loss(winner) + self.budget_db)
        front = measured_front(search, self.screening, self.fresh, winner)
        breakdown = loss_breakdown(
            runner,
            winner,
            SCREENING_FER,
            min_errors=2 * self.yardstick.errors,
            seed=self.fresh.nominal.seed,
            progress=progress,
        )
        floor = None
        if winner.code:
            progress("Looking for an error floor")
            waterfall = replace(self.yardstick.target, snr_db=loss.fixed.snr_db)
            floor = check_floor(
                runner,
                winner,
                self.reference,
                waterfall,
                frames=self.floor.frames,
                seed=self.seed,
                deep=nominal.floor,
            )
        given = with_buildable_algorithms(self.reference)
        trials = [*self.screening.trials.values(), *self.target.trials.values()]
        own = [
            self.fresh.nominal.trials[winner].point,
            *loss.fixed.points,
            *([floor.point] if floor else []),
        ]
        further = floor.warning if floor else None, weak_messages(winner), why_no_cores(winner)
        return Quantization(
            reference=self.reference,
            design=winner,
            max_loss_db=self.budget_db,
            seed=self.seed,
            loss=confirmed.loss,
            corners=confirmed.corners,
            cost=estimate_cost(winner),
            reference_cost=estimate_cost(given) if math.isfinite(search.area(given)) else None,
            one_bit_less=less,
            screening_fer=SCREENING_FER,
            front=front,
            widths=widths,
            breakdown=breakdown,
            probes=probe_signals(winner, round(loss.fixed.snr_db.value, 2), seed=self.seed),
            floor=floor,
            candidates=[Candidate.of(trial, winner) for trial in trials],
            points=[*self.yardstick.points, *own],
            warnings=[*warnings, *(warning for warning in further if warning)],
            files=[],
        )
