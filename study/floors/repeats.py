"""What a worker does: one independent repeat of one route, and what its failures were."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.kernels.readback import Singles
from ...numerics.arrays import Bits, Flags, Floats, Integers
from ..chain import Chain
from ..runner.point import seed_for
from ..runner.tasks import Job, ready_system
from .aims import Aims, at_events, at_sets, sets_by_route, trapping_sets
from .failures import CAUSES, MAX_TRAPPED_BITS, Ending, ending_of, has_sets
from .noise import NoiseSpace, Sectors
from .routes import DIVIDING_GAIN, Aimed, Levels, Louder
from .trapping import Sets
from .walk import Walk, drawn_evenly

LEVELS, LOUDER = "levels", "louder"
#: A failure counts in these cells: as far as it is aimed at, or else by its wrong bits.
AIMED, FEW_WRONG, MANY_WRONG = CELLS = range(3)

#: A population has a sector for so much effort. That of the levels is twice as large.
_EFFORT_FOR_A_SECTOR, _FEWEST_SECTORS, _MOST_SECTORS = 200, 8, 1000
_EFFORT_FOR_ALL_SETS = 20_000
_LOOKED_AT, _KEPT_OF_A_CAUSE = 40, 4
#: Louder noise is to fail so often, and is found to within this share of its decibels.
_FAILURES_FOR_EFFORT, _HALVINGS, _LOUDEST_DB = 25, 5, 64


@dataclass(frozen=True, eq=False)
class Plan:
    """What all repeats of an estimate share. ``effort`` is about the sectors in one."""

    job: Job
    effort: int
    sets_name: str
    sets: tuple[Sets, ...]
    louder_db: float


class Repeat(NamedTuple):
    """Some of its last failures, with the rate that each stands for in each cell.

    A few of them are ``kept``, with their samples, the flags of any defect, and their user bits.
    """

    decodings: NDArray[Any]
    rates: Floats
    causes: Integers
    kinds: NDArray[np.str_]
    #: Wrong bits, unsatisfied checks, and a number for the set. They are −1 where there is no set.
    sets: Integers
    kept: Integers
    samples: Singles
    flags: Flags
    user: Bits


class Loudness(NamedTuple):
    """How much louder the noise must be for enough sectors to fail."""

    db: NDArray[Any]
    decodings: NDArray[Any]


class Catalogue(NamedTuple):
    """The sets of all sizes, with −1 for no run; and the names of the routes that aim."""

    runs: Integers
    log_chance: Floats
    routes: NDArray[np.str_]

    def sets(self) -> tuple[Sets, ...]:
        sizes = (self.runs >= 0).sum(axis=1)
        rows = {size: sizes == size for size in np.unique(sizes).tolist()}
        return tuple(
            Sets(self.runs[own, :size], self.log_chance[own]) for size, own in rows.items()
        )


def list_sets(job: Job, effort: int) -> Catalogue:
    space = NoiseSpace(Chain(job.design, model=job.view, snr_db=job.snr_db))
    sizes = trapping_sets(space, min(effort / _EFFORT_FOR_ALL_SETS, 1))
    runs = [
        np.pad(s.runs, ((0, 0), (0, len(sizes) + 1 - s.runs.shape[1])), constant_values=-1)
        for s in sizes
    ]
    return Catalogue(
        np.vstack([np.empty((0, len(sizes) + 1), np.int64), *runs]),
        np.hstack([np.empty(0), *(each.log_chance for each in sizes)]),
        np.array([*at_events(space), *sets_by_route(sizes)]),
    )


def find_loudness(job: Job, effort: int) -> Loudness:
    """The same sectors in ever louder noise, and then a bisection."""
    space, decodings = _bench(job).space, []
    draws, seed = max(effort // 5, 100), seed_for(job.seed, "loudness")
    enough = max(_FAILURES_FOR_EFFORT * draws // effort, 1)

    def suffices(db: float) -> bool:
        walk = Louder(space, seed, 1, 10 ** (db / 20))
        failures = walk.failures(draws, 0, enough)[1]
        decodings.append(walk.decodings)
        return failures >= enough

    low, high = 0.0, 0.0
    # Noise that is not normal cannot be made louder, so its failures are counted.
    while space.places and high < _LOUDEST_DB and not suffices(high):
        low, high = high, 2 * high or 1.0
    for _ in range(_HALVINGS if high else 0):
        low, high = (low, middle) if suffices(middle := (low + high) / 2) else (middle, high)
    return Loudness(np.array(high), np.array(sum(decodings)))


def repeat(plan: Plan, route: str, number: int, negligible: float) -> Repeat:
    bench, seed = _bench(plan.job), seed_for(plan.job.seed, f"{route} {number}")
    space, aims = bench.space, bench.events | bench.aims_at_sets(plan)
    size = min(max(plan.effort // _EFFORT_FOR_A_SECTOR, _FEWEST_SECTORS), _MOST_SECTORS)
    walk: Walk
    if route == LEVELS:
        walk = Levels(space, seed, 2 * size, negligible, bench.guide)
    elif route == LOUDER:
        walk = Louder(space, seed, size, 10 ** (plan.louder_db / 20))
    else:
        walk = Aimed(space, seed, size, aims[route])
    if not (weights := walk.run(plan.effort)).any():
        none: Any = np.zeros(0, np.int64)
        rates, sets = np.zeros((0, len(CELLS))), none.reshape(0, 3)
        return Repeat(np.array(walk.decodings), rates, none, none.astype(str), sets, *[none] * 4)
    random = np.random.default_rng(seed_for(seed, "looking"))
    rows, counts = np.unique(drawn_evenly(weights, _LOOKED_AT, random), return_counts=True)
    sectors = walk.as_read(walk.sectors.take(rows), walk.marks[rows])
    return _described(plan, walk, sectors, counts * (weights.sum() / _LOOKED_AT), random)


def _described(
    plan: Plan, walk: Walk, sectors: Sectors, weights: Floats, random: np.random.Generator
) -> Repeat:
    bench, space, system = _bench(plan.job), walk.space, walk.space.system
    families = bench.events, bench.aims_at_sets(plan)
    of_events, of_sets = (sum(a.gains(sectors) for a in aims.values()) for aims in families)
    gain = of_events + of_sets
    wrong = space.receive(walk.seed, sectors).bits != sectors.codeword
    rates = np.zeros((len(weights), len(CELLS)))
    rates[:, AIMED] = weights / (gain + DIVIDING_GAIN) * (1 if isinstance(walk, Aimed) else gain)
    if not isinstance(walk, Aimed):
        cells = np.where(wrong.sum(axis=1) > MAX_TRAPPED_BITS, MANY_WRONG, FEW_WRONG)
        rates[np.arange(len(cells)), cells] = weights * DIVIDING_GAIN / (gain + DIVIDING_GAIN)
    has_event = np.greater(of_events, of_sets + DIVIDING_GAIN)
    endings: list[Ending] = [
        ending_of(bench.matrix, np.flatnonzero(bits), has_event=bool(event))
        for bits, event in zip(wrong, has_event, strict=True)
    ]
    causes = np.array([CAUSES.index(each.cause) for each in endings])
    shares = [rates.sum(axis=1) * (causes == cause) for cause in np.unique(causes)]
    kept = np.unique([drawn_evenly(each, _KEPT_OF_A_CAUSE, random) for each in shares])
    readback = space.read_back(walk.seed, own := sectors.take(kept))
    return Repeat(
        decodings=np.array(walk.decodings),
        rates=rates,
        causes=causes,
        kinds=np.array([each.kind for each in endings]),
        sets=np.array([each.numbers for each in endings]),
        kept=kept,
        samples=system.medium.as_array(readback, system.span),
        flags=np.zeros((len(kept), 0), np.bool_) if readback.located is None else readback.located,
        user=own.drawn[:, : system.user_bits],
    )


class _Bench:
    """What a worker builds once for all repeats of a job."""

    def __init__(self, job: Job) -> None:
        self.space = NoiseSpace(system := ready_system(job))
        design, self._aims = system.design, dict[str, dict[str, Aims]]()
        self.matrix = system.coding.code if has_sets(design) else None
        self.guide = None
        if not getattr(design.decoder, "early_stop", True):
            stopping = design.with_overrides({"decoder.early_stop": True})
            self.guide = Chain(stopping, model=job.view, snr_db=job.snr_db)

    @cached_property
    def events(self) -> dict[str, Aims]:
        return at_events(self.space)

    def aims_at_sets(self, plan: Plan) -> dict[str, Aims]:
        if plan.sets_name not in self._aims:
            self._aims = {plan.sets_name: at_sets(self.space, plan.sets)}
        return self._aims[plan.sets_name]


_bench = lru_cache(maxsize=2)(_Bench)
