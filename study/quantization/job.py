"""From a loss budget to the cheapest word lengths, with the evidence."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...files.output import make_folder
from ...numerics.errors import InputError, require_range
from ..analyses.loss import Loss, NoCrossing
from ..design import Design
from ..results import Estimate
from ..runner import Progress, Runner
from ..runner.plausibility import weak_messages
from ..runner.point import seed_for
from .breakdown import loss_breakdown
from .buildable import why_no_cores
from .cost import estimate_cost, require_cores
from .evidence import Candidate, measured_front, one_bit_less, width_table
from .floor_check import check_floor
from .probes import probe_signals
from .result import Quantization
from .search import Search
from .settings import kept_keys, require_usable_start, with_buildable_algorithms
from .yardstick import SCREENING_FER, Test, Yardstick, measure_yardstick

MAX_LOSS_DB = 10

_SCREENING_ERRORS = 3
_CONFIRMATIONS = 3
#: Coefficients must fit their words this far below the screening SNR, and above the target's.
_BELOW_DB, _ABOVE_DB = 1, 3


def quantize(
    design: Design,
    out: str | Path,
    *,
    target_fer: float = 1e-3,
    max_loss_db: float = 0.1,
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
    point, is by default chosen to suit the budget.
    """
    from .report import write_design, write_files

    require_range("the target failure rate", target_fer, 1e-9, 0.4)
    require_range("the loss budget in dB", max_loss_db, 0, MAX_LOSS_DB)
    require_range("the seed", seed, 0, (1 << 63) - 1)
    if min_errors is not None:
        require_range("min_errors", min_errors, 16, 10**6)
    require_cores(design)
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
        progress("Measuring golden")
        yardstick = measure_yardstick(
            runner, design, target_fer, budget_db=max_loss_db, errors=min_errors, seed=seed
        )
        study = _Study(runner, design, yardstick, max_loss_db, kept, seed, progress)
        winner, loss, doubts = study.winner()
        # The evidence takes long to gather, and the winner is of use without it.
        progress(f"Wrote the winner to {write_design(winner, loss, max_loss_db, folder)}")
        result = study.with_evidence(winner, loss, doubts)
    progress("Writing the report")
    return replace(result, files=write_files(result, folder))


@dataclass
class _Study:
    runner: Runner
    reference: Design
    yardstick: Yardstick
    budget_db: float
    kept: frozenset[str]
    seed: int
    progress: Callable[[str], None]

    def __post_init__(self) -> None:
        golden, errors = self.yardstick, self.yardstick.errors
        # The confirmation's interval has to fit the budget, even with less luck than the test.
        deviation = 1 / (golden.target.fall_per_db(golden.target.fer) * math.sqrt(errors))
        self.aim_db = max(self.budget_db - 3 * deviation, self.budget_db / 3)
        self.target = Test(
            self.runner, golden.target, self.aim_db, errors, seed_for(self.seed, "target")
        )
        self.screening, self.fresh = (
            Test(self.runner, golden.screening, self.aim_db, _SCREENING_ERRORS * errors, seed)
            for seed in (seed_for(self.seed, "screening"), seed_for(self.seed, "evidence"))
        )
        self.search = Search(
            self.screening,
            self.target,
            aim_db=self.aim_db,
            kept=self.kept,
            snrs_db=(self.screening.snr_db - _BELOW_DB, self.target.snr_db + _ABOVE_DB),
            progress=self.progress,
        )

    def winner(self) -> tuple[Design, Loss, list[str]]:
        return self._confirmed(self.search.run(self.reference))

    def with_evidence(self, winner: Design, loss: Loss, warnings: list[str]) -> Quantization:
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
            seed=self.fresh.seed,
            progress=progress,
        )
        floor = None
        if winner.code:
            progress("Looking for an error floor")
            waterfall = replace(self.yardstick.target, snr_db=loss.fixed.snr_db)
            floor = check_floor(runner, winner, self.reference, waterfall, seed=self.seed)
        given = with_buildable_algorithms(self.reference)
        trials = [*self.screening.trials.values(), *self.target.trials.values()]
        own = [
            self.fresh.trials[winner].point,
            *loss.fixed.points,
            *([floor.point] if floor else []),
        ]
        further = floor.warning if floor else None, weak_messages(winner), why_no_cores(winner)
        return Quantization(
            reference=self.reference,
            design=winner,
            max_loss_db=self.budget_db,
            seed=self.seed,
            loss=loss,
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

    def _confirmed(self, best: Design) -> tuple[Design, Loss, list[str]]:
        """The winner on noise that chose nothing. If it misses, an earlier design on its path."""
        tried: dict[Design, Loss] = {}
        for _ in range(_CONFIRMATIONS):
            self.progress("Confirming on fresh noise")
            tried[best] = loss = self._loss_of(best)
            if (excess := loss.db.high - self.budget_db) <= 0:
                break
            most = self.screening.loss(best) - excess - self.screening.resolution_db
            earlier = [design for design in self.search.passed if design not in tried]
            safer = [design for design in earlier if self.screening.loss(design) <= most]
            if not earlier:
                break
            best = safer[-1] if safer else min(earlier, key=self.screening.loss)
        best = min(tried, key=lambda design: tried[design].db.high)
        return best, tried[best], list(self._doubts(tried[best].db, len(tried)))

    def _loss_of(self, design: Design) -> Loss:
        golden = self.yardstick
        try:
            fixed = golden.crossing_of(
                self.runner,
                design,
                self.target.trials[design].loss_db.value
                if design in self.target.trials
                else self.aim_db,
            )
        except NoCrossing:
            raise InputError(
                f"no design that was found reaches a failure rate of {golden.target.fer:g}; "
                "keep fewer keys, or widen those that are kept"
            ) from None
        return Loss(golden.target.fer, golden.crossing, fixed)

    def _doubts(self, loss: Estimate, attempts: int) -> Iterable[str]:
        if loss.value <= self.budget_db < loss.high:
            yield (
                "the loss may be within the budget, but its interval is too wide to show it; "
                f"raise --min-errors above {self.yardstick.errors}"
            )
        elif attempts > 1 and loss.high <= self.budget_db:
            yield (
                "a cheaper design passed the search but not its confirmation; with --min-errors "
                f"above {self.yardstick.errors} the search can go closer to the budget"
            )
