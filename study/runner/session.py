"""Running points on a pool of workers, into a results file."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

from ...numerics.errors import InputError, require_range
from ..chain import Chain
from ..design import Design
from ..design.arguments import as_snrs
from ..results import EstimatedPoint, Point
from ..results.experiment import Experiment
from ..results.failures import KeptFailures, failures_path, write_failures
from ..results.ledger import Ledger
from ..results.rows import Row
from ..results.store import ResultsFile, beside
from ..stages.signals import STOP_SECTORS
from ..stages.traits import Model, ModelOrBoard, model_of
from .emulated import in_integers
from .plausibility import warn_of_formats, warn_of_held_coefficients
from .point import DEFAULT_ERRORS, DEFAULT_FRAMES, Limits, PointInProgress
from .pools import Future, LocalPool, Pool, available_cores
from .recall import Memory
from .tasks import Job, ready_system, run_sectors

if TYPE_CHECKING:
    from .board import BoardWorker, CheckedBoard

#: Told the point so far, and how much of it is done, from 0 to 1.
Progress: TypeAlias = Callable[[Point, float], None]

#: A name for a result, its type, and the function and arguments that make it.
Call: TypeAlias = tuple[str, type, Callable[..., Any], tuple[Any, ...]]

Result = TypeVar("Result")

#: How long a task should take: long beside its overhead, short beside the point.
_LOCAL_TASK_SECONDS, _CLUSTER_TASK_SECONDS, _BOARD_TASK_SECONDS = 0.1, 1.0, 5.0
#: Work that is over sooner than this is not worth starting processes for.
_POOL_START_SECONDS = 1.0


class Runner:
    """Workers and a results file, kept for any number of points. Use it in a ``with`` block.

    Asking for a point again continues it. ``workers`` is by default one per core; with
    ``scheduler``, the address of a Dask scheduler, its cluster does the work. The model "board"
    counts on the emulator at ``port``, and ``announce`` is told what it waits for. With
    ``check_formats``, a design with a plainly wrong format gets a warning.
    """

    def __init__(
        self,
        *,
        out: str | Path | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        check_formats: bool = True,
        port: str | None = None,
        announce: Callable[[str], None] = lambda step: None,
    ) -> None:
        if workers is not None:
            require_range("workers", workers, 1, 4096)
        self._workers, self._scheduler, self._progress = workers, scheduler, progress
        self._open = ExitStack()
        self._file = self._open.enter_context(ResultsFile(out)) if out else None
        self._ledger = self._file.ledger if self._file else Ledger()
        self._memory = Memory(beside(out, "repeats")) if out else None
        self._pool: Pool | None = None
        self._board = self._open.enter_context(closing(_board(port, announce))) if port else None
        self._seconds_alone = 0.0
        self._check_formats = check_formats
        self._checked: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def point(
        self,
        design: Design,
        snr_db: float,
        limits: Limits,
        *,
        model: ModelOrBoard = "fixed",
        seed: int = 0,
        keep: bool = True,
    ) -> Point:
        """Simulate until a limit is met. The counts are those of this seed alone.

        Without ``keep`` the point starts afresh, and its counts are not stored.
        """
        job, experiment = self.job(design, model, snr_db, seed)
        earlier = self._ledger.counted(job.key, job.snr_db, job.seed) if keep else []
        save = partial(self._save, experiment) if keep else lambda row: None
        return self._finish(PointInProgress(job, experiment, limits, earlier, save), self._progress)

    def trial(
        self, design: Design, snr_db: float, limits: Limits, *, model: Model, seed: int
    ) -> Point:
        """Of a design that is ours and not the user's: unannounced, unchecked and not stored."""
        job, experiment = self.job(design, model, snr_db, seed, checked=False)
        return self._finish(PointInProgress(job, experiment, limits, [], lambda row: None), None)

    def growing(
        self,
        design: Design,
        snr_db: float,
        sizes: Iterable[int],
        *,
        model: Model = "fixed",
        seed: int = 0,
    ) -> Iterator[Point]:
        """The counts of the first so many sectors, for each size in turn, as far as is asked.

        Later sectors that the results file holds are left out. So a sequential test that is
        resumed sees what it saw before, and decides alike.
        """
        job, experiment = self.job(design, model, snr_db, seed)
        for size in sizes:
            rows = self._ledger.counted(job.key, job.snr_db, job.seed)
            earlier = [row for row in rows if row.sectors.stop <= size]
            limits, save = Limits(min_errors=0, max_frames=size), partial(self._save, experiment)
            yield self._finish(
                PointInProgress(job, experiment, limits, earlier, save), self._progress
            )

    def map(
        self, function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]
    ) -> list[Result]:
        """Call a module's function with each tuple, on the workers. Results come in order."""
        return list(self._each((function, given) for given in arguments))

    def recall(self, calls: Sequence[Call]) -> list[Any]:
        """As ``map``, but each result is kept beside the results file, and made only once."""
        memory = self._memory
        results = [memory and memory.read(name, kind) for name, kind, _, _ in calls]
        missing = [at for at, result in enumerate(results) if result is None]
        made = self._each(calls[at][2:] for at in missing) if missing else ()
        for at, result in zip(missing, made, strict=True):
            results[at] = result
            if memory:
                memory.write(calls[at][0], result)
        return results

    def record(self, estimate: EstimatedPoint, failures: KeptFailures | None) -> None:
        """Add an estimate to the results, unless they hold it already."""
        if self._file and failures:
            write_failures(failures_path(self._file.path, estimate), failures)
        row = Row.of_estimate(estimate)
        if not self._ledger.holds(row):
            self._save(estimate.experiment, row)

    def _each(self, calls: Iterable[tuple[Callable[..., Any], tuple[Any, ...]]]) -> Iterator[Any]:
        if not self._pool and self._scheduler:
            self._start(_cluster(self._scheduler))
        elif not self._pool and (workers := self._workers or available_cores()) > 1:
            self._start(LocalPool(workers))
        if not (pool := self._pool):
            return (function(*given) for function, given in calls)
        return map(pool.wait_for, [pool.submit(function, *given) for function, given in calls])

    def job(
        self, design: Design, model: ModelOrBoard, snr_db: float, seed: int, *, checked: bool = True
    ) -> tuple[Job, Experiment]:
        require_range("the seed", seed, 0, (1 << 63) - 1)
        snr_db = round(float(snr_db), 6) + 0.0
        if model == "board":
            design = in_integers(design)
        system = Chain(design, model=model_of(model), snr_db=snr_db)
        experiment = Experiment.of(design, model, system)
        if checked and self._check_formats and model != "golden":
            if experiment.key not in self._checked:
                self._checked.add(experiment.key)
                warn_of_formats(design)
            warn_of_held_coefficients(system.hardware)
        return Job(design, model, snr_db, int(seed), experiment.key), experiment

    def on_board(self, job: Job) -> AbstractContextManager["CheckedBoard"]:
        """The board, set up for this job. One with another design's bitstream is refused."""
        if not self._board:
            raise InputError("the model board needs a port: a serial port, or sim")
        return self._board.set_up(job)

    def require_bitstream(self, designs: Iterable[Design]) -> None:
        """Refuse now the designs that a real board would refuse later."""
        for design in designs if self._board and not self._board.is_simulated else ():
            job, _ = self.job(design, "board", design.design_snr_db, 0, checked=False)
            with self.on_board(job):
                pass

    def _finish(self, state: PointInProgress, progress: Progress | None) -> Point:
        try:
            if not state.stopped_by:
                is_emulated = state.job.model == "board"
                with self.on_board(state.job) if is_emulated else nullcontext() as board:
                    self._advance(state, progress, board)
        finally:
            state.flush()
        return state.point()

    def _save(self, experiment: Experiment, row: Row) -> None:
        if self._file:
            self._file.append(row, experiment)
        else:
            self._ledger.add([row])

    def _advance(
        self, state: PointInProgress, progress: Progress | None, board: "CheckedBoard | None"
    ) -> None:
        batch = ready_system(state.job).batch_size
        task_seconds = _CLUSTER_TASK_SECONDS if self._scheduler else _LOCAL_TASK_SECONDS
        task_seconds, seconds_per_frame = _BOARD_TASK_SECONDS if board else task_seconds, 0.0

        least = batch if board else min(batch, STOP_SECTORS)

        def size() -> int:
            if not seconds_per_frame:
                return least
            workers = self._pool.size if self._pool else 1
            frames = task_seconds / seconds_per_frame
            frames = min(frames, state.frames_left(seconds_per_frame / workers) / (4 * workers))
            return int(frames) // batch * batch or max(int(frames) // least, 1) * least

        ranges = state.ranges(size)
        pending: deque[Future] = deque()
        if self._scheduler and not self._pool and not board:
            self._start(_cluster(self._scheduler), state.job)
        state.restart_clock()
        # Tasks left over are dropped, not cancelled: loky's shutdown trips on a cancelled one.
        while not state.stopped_by:
            if board:
                pieces = board.run_sectors(next(ranges), state.errors_wanted)
            elif self._pool:
                while len(pending) < 2 * self._pool.size and (sectors := next(ranges, None)):
                    pending.append(
                        self._pool.submit(run_sectors, state.job, sectors, state.errors_wanted)
                    )
                pieces = self._pool.wait_for(pending.popleft())
            else:
                pieces = run_sectors(state.job, next(ranges), state.errors_wanted)
            state.add(pieces)
            busy = sum(piece.counts.seconds for piece in pieces)
            seconds_per_frame = busy / sum(piece.counts.frames for piece in pieces)
            if progress:
                progress(state.point(), state.fraction_done)
            if not (self._pool or board or state.stopped_by):
                self._seconds_alone += busy
                self._start_workers_for(
                    state, state.frames_left(seconds_per_frame) * seconds_per_frame
                )

    def _start_workers_for(self, state: PointInProgress, seconds_left: float) -> None:
        if self._seconds_alone + seconds_left < _POOL_START_SECONDS:
            return
        if (workers := self._workers or available_cores()) > 1:
            self._start(LocalPool(workers), state.job)
            state.restart_clock()

    def _start(self, pool: Pool, job: Job | None = None) -> None:
        self._pool = pool
        self._open.callback(pool.close)
        if job:
            pool.warm_up(job)


def _cluster(address: str) -> Pool:
    from .cluster import DaskPool

    return DaskPool(address)


def _board(port: str, announce: Callable[[str], None]) -> "BoardWorker":
    from .board import BoardWorker  # Amaranth takes a second to import.

    return BoardWorker(port, announce)


def require_port(model: ModelOrBoard, port: str | None, scheduler: str | None) -> None:
    if (port or model == "board") and (not port or model != "board" or scheduler):
        raise InputError("--model board and --port go together, and without --scheduler")


def limits_from(
    min_errors: int | None, max_frames: int | None, max_seconds: float | None
) -> Limits:
    if min_errors is None and max_frames is None and max_seconds is None:
        max_frames = DEFAULT_FRAMES
    errors = DEFAULT_ERRORS if min_errors is None else min_errors
    return Limits(min_errors=errors, max_frames=max_frames, max_seconds=max_seconds)


def simulate(
    design: Design,
    snr_db: float | Iterable[float],
    *,
    model: ModelOrBoard = "fixed",
    min_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    port: str | None = None,
) -> list[Point]:
    """Error counts at each SNR. With ``out`` they go to a CSV file, and continue what it holds.

    A point ends at the first limit met. ``min_errors`` is 100 failed sectors unless given, and 0
    sets no such limit. With no limit given at all, a point also ends at a million sectors.
    The model "board" needs a ``port``.
    """
    require_port(model, port, scheduler)
    limits = limits_from(min_errors, max_frames, max_seconds)
    snrs = as_snrs(snr_db)
    with Runner(
        out=out, workers=workers, scheduler=scheduler, progress=progress, port=port
    ) as runner:
        return [runner.point(design, snr, limits, model=model, seed=seed) for snr in snrs]
