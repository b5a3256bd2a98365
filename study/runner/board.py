"""A board as the runner's worker. The fixed model checks what it counts."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields, replace

from ...cosim.boards import simulated
from ...cosim.boards.driver import MAX_RANGE, Driver
from ...cosim.boards.link import Link
from ...numerics.errors import CheckFailed
from ...numerics.random import SectorStreams
from ..design import Design
from ..results.counts import Counts
from ..stages.signals import STOP_SECTORS
from .counting import joined, tally
from .emulated import design_digest, emulator_of, emulator_parameters
from .tasks import MAX_FAILED_SECTORS, Job, Piece, ready_system

_LONGEST_PART = MAX_RANGE // STOP_SECTORS * STOP_SECTORS
_EVERY_COUNT = tuple(entry.name for entry in fields(Counts) if entry.compare)
#: A sector that passes adds nothing to these.
_FROM_FAILURES = ("frame_errors", "bit_errors", "bit_error_squares", "undetected_errors", "bursts")


class BoardWorker:
    """Connects at its first job. ``sim`` as the port starts a simulated board for each design."""

    def __init__(self, port: str, announce: Callable[[str], None]) -> None:
        self._port, self._announce, self._open = port, announce, ExitStack()
        self.is_simulated = port == simulated.PORT
        self._link: Link | None = None
        #: What the link was opened for.
        self._design: Design | None = None

    def close(self) -> None:
        self._link = self._design = None
        self._open.close()

    @contextmanager
    def set_up(self, job: Job) -> Iterator["CheckedBoard"]:
        """After any fault, the next job connects again."""
        system = ready_system(job)
        parameters, key = emulator_parameters(system), SectorStreams(job.seed, job.snr_db, []).key
        try:
            link = self._connected(job.design)
            yield CheckedBoard(job, Driver(link, parameters, digest=design_digest(system), key=key))
        except BaseException:
            self.close()
            raise

    def _connected(self, design: Design) -> Link:
        if not self._link or design != self._design:
            self.close()
            port = self._port
            if self.is_simulated:
                board = simulated.SimulatedBoard(emulator_of(design), self._announce)
                port = self._open.enter_context(board).port
            self._link, self._design = self._open.enter_context(closing(Link(port))), design
        return self._link


class CheckedBoard:
    """A board that is set up for one job."""

    def __init__(self, job: Job, driver: Driver) -> None:
        self._job, self._driver, self._system = job, driver, ready_system(job)

    def run_sectors(self, sectors: range, errors_wanted: int) -> list[Piece]:
        """As the function of that name. The first sectors are run apart, as a spot check."""
        pieces: list[Piece] = []
        start, spot = sectors.start, _next_stop(sectors.start + STOP_SECTORS - 1)
        for stop in (*range(spot, sectors.stop, _LONGEST_PART), sectors.stop):
            wanted = errors_wanted - sum(piece.counts.frame_errors for piece in pieces)
            if pieces and errors_wanted and wanted <= 0:
                break
            part = range(start, stop)
            counts, failed = self.counted(part, in_full=not pieces)
            if errors_wanted and counts.frame_errors >= wanted:
                # The counters cannot be split, so the run's last part is counted again.
                enough = range(start, _next_stop(failed[wanted - 1]))
                if len(enough) < len(part):
                    counts, failed = self.counted(enough)
            pieces.append(Piece(start, counts, tuple(failed[:MAX_FAILED_SECTORS])))
            start = stop
        return pieces

    def counted(self, sectors: range, *, in_full: bool = False) -> tuple[Counts, list[int]]:
        """The counts and the failed sectors. The model replays those, or all if ``in_full``."""
        started = time.perf_counter(), time.thread_time()
        self._driver.start(sectors)
        whole = self._modelled(sectors) if in_full else None
        totals, bursts, iterations, failed = self._driver.collect()
        counts, replayed = (
            Counts(**totals, bursts=bursts, iterations=iterations),
            self._modelled(failed),
        )
        pairs = [
            ("frames", counts.frames, len(sectors)),
            ("sectors by iterations", sum(iterations.values()), len(sectors)),
            ("queued failures", len(failed), counts.frame_errors),
            *((name, getattr(counts, name), getattr(replayed, name)) for name in _FROM_FAILURES),
            *(
                (name, getattr(counts, name), getattr(whole, name))
                for name in _EVERY_COUNT
                if whole
            ),
        ]
        for name, counted, due in pairs:
            if counted != due:
                raise CheckFailed(
                    f"the board differs from the fixed model in sectors {sectors.start} to "
                    f"{sectors[-1]} at {self._job.snr_db:g} dB with seed {self._job.seed}: its "
                    f"{name} are {counted}, and should be {due}. Those sectors are not counted. "
                    "Build it with a lower --clock-mhz, and see to its power; if --port sim "
                    "differs too, the fault is readchan's"
                )
        timed = replace(
            counts,
            seconds=time.perf_counter() - started[0],
            cpu_seconds=time.thread_time() - started[1],
            clocked_samples=len(sectors) * self._system.samples_per_sector,
        )
        return timed, failed

    def _modelled(self, sectors: Sequence[int]) -> Counts:
        system, size = self._system, self._system.batch_size
        batches = (sectors[first : first + size] for first in range(0, len(sectors), size))
        tallies = [tally(system, system.run(self._job.seed, batch)) for batch in batches]
        return joined(tallies).counts(0, len(sectors)) if tallies else Counts()


def _next_stop(sector: int) -> int:
    """The first place after this sector at which a run may end."""
    return (sector // STOP_SECTORS + 1) * STOP_SECTORS
