"""A board as the runner's worker. The fixed model checks what it counts."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace

from ...cosim.boards import simulated
from ...cosim.boards.driver import MAX_RANGE, Board
from ...cosim.boards.link import Link
from ...numerics.errors import CheckFailed
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..results.counts import Counts
from ..stages.signals import STOP_SECTORS
from .counting import joined, tally
from .emulated import design_digest, emulator_of, emulator_parameters
from .tasks import MAX_FAILED_SECTORS, Job, Piece, ready_system

_LONGEST_PART = MAX_RANGE // STOP_SECTORS * STOP_SECTORS
_COMPARED = tuple(entry.name for entry in fields(Counts) if entry.compare)
#: A sector that passes adds nothing to these.
_OF_FAILURES = ("frame_errors", "bit_errors", "bit_error_squares", "undetected_errors", "bursts")


class BoardWorker:
    """Connects at its first job. ``sim`` as the port starts a simulated board for each design."""

    def __init__(self, port: str, announce: Callable[[str], None]) -> None:
        self._port, self._announce, self._open = port, announce, ExitStack()
        self._board: Board | None = None
        self._built_for: object = None
        self._job: Job | None = None

    def close(self) -> None:
        self._board = self._job = None
        self._open.close()

    def warm_up(self, job: Job) -> None:
        system = ready_system(job)
        parameters, digest = emulator_parameters(system), design_digest(system)
        wanted: object = digest
        if is_simulated := self._port == simulated.PORT:
            delays = [
                taps.delays for taps in emulator_of(job.design).parameters.channel.filters.values()
            ]
            wanted = digest, job.design.hardware, delays
        if not self._board or wanted != self._built_for:
            self.close()
            port = self._port
            if is_simulated:
                board = simulated.SimulatedBoard(emulator_of(job.design), self._announce)
                port = self._open.enter_context(board).port
            self._open.callback((link := Link(port)).close)
            self._board, self._built_for = Board(link, digest, job.design.name), wanted
        self._board.set_up(parameters, SectorStreams(job.seed, job.snr_db, []).key)
        self._job = job

    def run_sectors(self, job: Job, sectors: range, errors_wanted: int) -> list[Piece]:
        """As the function of that name. The first sectors are run apart, as a spot check."""
        pieces: list[Piece] = []
        start, spot = sectors.start, (sectors.start // STOP_SECTORS + 1) * STOP_SECTORS
        for stop in (*range(spot, sectors.stop, _LONGEST_PART), sectors.stop):
            wanted = errors_wanted - sum(piece.counts.frame_errors for piece in pieces)
            if pieces and errors_wanted and wanted <= 0:
                break
            part = range(start, stop)
            counts, failed = self.counted(job, part, in_full=not pieces)
            if errors_wanted and counts.frame_errors >= wanted:
                # The counters cannot be split, so the run's last part is counted again.
                enough = range(start, (failed[wanted - 1] // STOP_SECTORS + 1) * STOP_SECTORS)
                if len(enough) < len(part):
                    counts, failed = self.counted(job, enough)
            pieces.append(Piece(start, counts, tuple(failed[:MAX_FAILED_SECTORS])))
            start = stop
        return pieces

    def counted(
        self, job: Job, sectors: range, *, in_full: bool = False
    ) -> tuple[Counts, list[int]]:
        """The counts and the failed sectors. The model replays those, or all if ``in_full``."""
        if job != self._job:
            self.warm_up(job)
        assert self._board
        system, started = ready_system(job), (time.perf_counter(), time.thread_time())
        # Whatever interrupts a range leaves the board to be set up again.
        self._job = None
        self._board.start(sectors)
        due = _modelled(system, job, sectors) if in_full else None
        totals, bursts, iterations, failed = self._board.collect()
        self._job = job
        counts = Counts(**totals, bursts=bursts, iterations=iterations)
        if due:
            _require_equal(job, sectors, counts, due, _COMPARED)
        replayed = replace(_modelled(system, job, failed), frames=len(sectors))
        _require_equal(job, sectors, counts, replayed, ("frames", *_OF_FAILURES))
        timed = replace(
            counts,
            seconds=time.perf_counter() - started[0],
            cpu_seconds=time.thread_time() - started[1],
            clocked_samples=len(sectors) * system.samples_per_sector,
        )
        return timed, failed


def _modelled(system: Chain, job: Job, sectors: Sequence[int]) -> Counts:
    size = system.batch_size
    batches = (sectors[first : first + size] for first in range(0, len(sectors), size))
    tallies = [tally(system, system.run(job.seed, batch)) for batch in batches]
    return joined(tallies).counts(0, len(sectors)) if tallies else Counts()


def _require_equal(
    job: Job, sectors: range, board: Counts, model: Counts, names: Sequence[str]
) -> None:
    for name in names:
        if (counted := getattr(board, name)) != (due := getattr(model, name)):
            raise CheckFailed(
                f"the board differs from the fixed model in sectors {sectors.start} to "
                f"{sectors[-1]} at {job.snr_db:g} dB with seed {job.seed}: its {name} are "
                f"{counted}, and the model's {due}. Those sectors are not counted. Build it with "
                "a lower --clock-mhz, and see to its power; "
                "if --port sim differs too, the fault is readchan's"
            )
