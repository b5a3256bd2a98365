"""What a worker does: simulate one range of sectors."""

import time
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..results.counts import Counts
from ..results.experiment import Experiment
from ..stages.signals import STOP_SECTORS
from ..stages.traits import Model, ModelOrBoard, model_of
from .counting import joined, tally

#: How many failed sectors' numbers are kept for each point and seed.
MAX_FAILED_SECTORS = 1000


@dataclass(frozen=True)
class Job:
    """One point. ``key`` is its experiment's, which every worker must arrive at too."""

    design: Design
    model: ModelOrBoard
    snr_db: float
    seed: int
    key: str

    @property
    def view(self) -> Model:
        return model_of(self.model)


class Piece(NamedTuple):
    """The counts of consecutive sectors."""

    first_sector: int
    counts: Counts
    failed_sectors: tuple[int, ...]


@lru_cache(maxsize=4)
def ready_system(job: Job) -> Chain:
    system = Chain(job.design, model=job.view, snr_db=job.snr_db)
    if Experiment.of(job.design, job.model, system).key != job.key:
        raise InputError(
            "a worker has another version of readchan or of the matrix file; install the same "
            "on every machine, and leave the file unchanged during a run"
        )
    tally(system, system.run(job.seed, [0]))
    system.warm_up()
    _clocked(system)
    return system


def _clocked(system: Chain) -> tuple[int, int]:
    """The samples and the cycles of the RTL since this was last asked."""
    return system.setup.blocks.take_count() if system.model == "rtl" else (0, 0)


def prepare(job: Job) -> None:
    ready_system(job)


def run_sectors(job: Job, sectors: range, errors_wanted: int) -> list[Piece]:
    """Pieces end wherever a run that wants errors could stop. With enough, the rest is left out."""
    system = ready_system(job)
    started = time.perf_counter(), time.thread_time()
    tallies, errors = [], 0
    for first in range(sectors.start, sectors.stop, system.batch_size):
        batch = range(first, min(first + system.batch_size, sectors.stop))
        tallies.append(tally(system, system.run(job.seed, np.arange(batch.start, batch.stop))))
        errors += int(np.count_nonzero(tallies[-1].bit_errors))
        if 0 < errors_wanted <= errors and batch.stop % STOP_SECTORS == 0:
            break
    whole = joined(tallies)
    done, failed = len(whole.bit_errors), np.flatnonzero(whole.bit_errors) + sectors.start
    stops = (
        (failed // STOP_SECTORS + 1) * STOP_SECTORS - sectors.start if errors_wanted else failed[:0]
    )
    bounds = np.unique([0, *np.minimum(stops, done), done]).tolist()
    spans = [(start, stop, whole.counts(start, stop)) for start, stop in pairwise(bounds)]
    seconds, cpu_seconds = time.perf_counter() - started[0], time.thread_time() - started[1]
    pieces, (samples, cycles) = [], _clocked(system)
    for start, stop, counts in spans:
        share, first = (stop - start) / done, sectors.start + start
        numbers = failed[np.searchsorted(failed, first) :][
            : min(counts.frame_errors, MAX_FAILED_SECTORS)
        ]
        timed = replace(counts, seconds=seconds * share, cpu_seconds=cpu_seconds * share)
        timed = replace(timed, clocked_samples=samples * share, clock_cycles=cycles * share)
        pieces.append(Piece(first, timed, tuple(numbers.tolist())))
    return pieces
