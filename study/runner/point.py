"""One point in progress. Sectors are counted strictly in order, whoever simulates them."""

import hashlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ...numerics.errors import InputError, require_range
from ..results import Point
from ..results.counts import Counts
from ..results.experiment import Experiment
from ..results.rows import Row
from ..stages.signals import STOP_SECTORS
from .tasks import MAX_FAILED_SECTORS, Job, Piece

DEFAULT_ERRORS = 100
DEFAULT_FRAMES = 1_000_000

_MAX_FRAMES = 1 << 60
_SHORTEST_ROW_SECONDS, _LONGEST_ROW_SECONDS = 0.5, 60.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A point ends at the first limit met. ``min_errors`` 0, and None elsewhere, set none.

    Errors and frames include what a results file already holds; seconds count from now.
    """

    min_errors: int = DEFAULT_ERRORS
    max_frames: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        require_range("min_errors", self.min_errors, 0, _MAX_FRAMES)
        if self.max_frames is not None:
            require_range("max_frames", self.max_frames, 1, _MAX_FRAMES)
        if self.max_seconds is not None and not self.max_seconds > 0:
            raise InputError(f"max_seconds is {self.max_seconds}; it must be above 0")
        if not (self.min_errors or self.max_frames or self.max_seconds):
            raise InputError("without an error limit, give a limit on frames or on seconds")


class PointInProgress:
    def __init__(
        self,
        job: Job,
        experiment: Experiment,
        limits: Limits,
        earlier: list[Row],
        save: Callable[[Row], None],
    ) -> None:
        self.job, self._experiment, self._limits, self._save = job, experiment, limits, save
        self._covered = [row.sectors for row in earlier]
        self.total = sum((row.counts for row in earlier), Counts())
        self._failed = [sector for row in earlier for sector in row.failed_sectors]
        self._unsaved: Row | None = None
        self._seconds_before = self.total.seconds
        self._clock = time.perf_counter()

    @property
    def seconds(self) -> float:
        """Spent in this run."""
        return self.total.seconds - self._seconds_before

    def restart_clock(self) -> None:
        self._clock = time.perf_counter()

    @property
    def errors_wanted(self) -> int:
        """0 if there is no limit on errors."""
        return self._limits.min_errors and max(self._limits.min_errors - self.total.frame_errors, 1)

    @property
    def stopped_by(self) -> str | None:
        limits, total = self._limits, self.total
        full = total.frames >= (limits.max_frames or math.inf)
        if 0 < limits.min_errors <= total.frame_errors and (
            full or total.frames % STOP_SECTORS == 0
        ):
            return "errors"
        return (
            "frames"
            if full
            else "seconds"
            if self.seconds >= (limits.max_seconds or math.inf)
            else None
        )

    @property
    def fraction_done(self) -> float:
        limits, total = self._limits, self.total
        return min(
            1.0,
            max(
                total.frame_errors / (limits.min_errors or math.inf),
                total.frames / (limits.max_frames or math.inf),
                self.seconds / (limits.max_seconds or math.inf),
            ),
        )

    def frames_left(self, seconds_per_frame: float) -> float:
        """An estimate."""
        limits, total = self._limits, self.total
        by_errors = (
            (self.errors_wanted or math.inf) * max(total.frames, 1) / max(total.frame_errors, 1)
        )
        by_seconds = ((limits.max_seconds or math.inf) - self.seconds) / seconds_per_frame
        return min(by_errors, by_seconds, (limits.max_frames or math.inf) - total.frames)

    def ranges(self, size: Callable[[], int]) -> Iterator[range]:
        """The sectors still to do, gaps first. Ranges end on multiples of ``STOP_SECTORS``."""
        wanted, start = (self._limits.max_frames or _MAX_FRAMES) - self.total.frames, 0
        for covered in [*self._covered, range(2 * _MAX_FRAMES, 2 * _MAX_FRAMES)]:
            while start < covered.start and wanted > 0:
                aligned = (start + max(size(), STOP_SECTORS)) // STOP_SECTORS * STOP_SECTORS
                stop = min(aligned, covered.start, start + wanted)
                yield range(start, stop)
                wanted, start = wanted - (stop - start), stop
            start = covered.stop

    def add(self, pieces: list[Piece]) -> None:
        """Count the next range's pieces up to the first limit, with the time since the last."""
        now = time.perf_counter()
        elapsed, self._clock = now - self._clock, now
        for first_sector, counts, failed in pieces:
            if self.stopped_by in ("errors", "frames"):
                break
            counts, elapsed = replace(counts, seconds=elapsed), 0.0
            failed = failed[: max(MAX_FAILED_SECTORS - len(self._failed), 0)]
            if self._unsaved and self._unsaved.sectors.stop != first_sector:
                self.flush()
            job = self.job
            row = self._unsaved or Row(
                key=job.key, snr_db=job.snr_db, seed=job.seed, first_sector=first_sector
            )
            self._unsaved = replace(
                row, counts=row.counts + counts, failed_sectors=row.failed_sectors + failed
            )
            self.total += counts
            self._failed += failed
        # Rows grow longer as a run does, which keeps its file small.
        due = min(max(self.seconds / 20, _SHORTEST_ROW_SECONDS), _LONGEST_ROW_SECONDS)
        if self._unsaved and self._unsaved.counts.seconds >= due:
            self.flush()

    def flush(self) -> None:
        # A row whose writing is interrupted stays, for the last flush of the run.
        if self._unsaved:
            self._save(self._unsaved)
            self._unsaved = None

    def point(self) -> Point:
        return Point(
            **vars(self.total),
            experiment=self._experiment,
            snr_db=self.job.snr_db,
            failed_sectors={self.job.seed: tuple(sorted(self._failed))},
            stopped_by=self.stopped_by,
        )


def seed_for(seed: int, purpose: str) -> int:
    """A seed of its own for each use, so that none shares noise with another, or with a user's."""
    digest = hashlib.sha256(f"{seed} {purpose}".encode()).digest()
    return int.from_bytes(digest[:6])  # short enough for a spreadsheet to keep every digit
