"""What lies around the winner: the front of loss against cost, and what each bit buys."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..design import Design
from ..results import Estimate
from .corners import WorstCase
from .cost import Cost, estimate_cost
from .search import Search
from .settings import Changes, settings_of
from .signals import formats_of
from .yardstick import Trial

_BITS_EACH_WAY = 2
_FRONT_SIZE = 24


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A design's cost, and its loss at the failure rate ``fer``.

    ``changes`` are its keys that differ from the winner's.
    """

    changes: Changes
    cost: Cost
    fer: float
    loss_db: Estimate
    sectors: int
    failed: int
    #: False if it was dropped or passed early, so that its interval is wide.
    complete: bool = True

    @classmethod
    def of(cls, trial: Trial, winner: Design) -> "Candidate":
        ours, theirs = settings_of(trial.design), settings_of(winner)
        return cls(
            changes={key: value for key, value in ours.items() if value != theirs.get(key)},
            cost=estimate_cost(trial.design),
            fer=trial.fer,
            loss_db=trial.loss_db,
            sectors=trial.point.frames,
            failed=trial.point.frame_errors,
            complete=trial.complete,
        )


@dataclass(frozen=True)
class Width:
    """The winner with one signal in another format."""

    signal: str
    format: str
    bits: int
    candidate: Candidate

    @classmethod
    def of(cls, signal: str, trial: Trial, winner: Design) -> "Width":
        fmt = formats_of(trial.design)[signal]
        return cls(signal, str(fmt), fmt.width, Candidate.of(trial, winner))


def pareto_front(trials: Iterable[Trial], search: Search) -> list[Trial]:
    """Those that no other beats in both cost and loss, cheapest first."""
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda t: (search.area(t.design), t.loss_db.value)):
        if not front or trial.loss_db.value < front[-1].loss_db.value:
            front.append(trial)
    return front


def measured_front(
    search: Search, screening: WorstCase, fresh: WorstCase, winner: Design
) -> list[Candidate]:
    """Screening's front, measured again on other noise, since its members were the lucky ones."""
    front = pareto_front((trial for trial in screening.trials.values() if trial.complete), search)
    thinned = front[:: -(-len(front) // _FRONT_SIZE)] + front[-1:]
    designs = dict.fromkeys([winner, *(trial.design for trial in thinned)])
    return [
        Candidate.of(trial, winner) for trial in pareto_front(map(fresh.trial, designs), search)
    ]


def width_table(
    search: Search, test: WorstCase, winner: Design, *, hopeless_db: float
) -> list[Width]:
    """Each signal with up to two bits less and more, each bit at the end where it does best."""

    def onward(signal: str, way: int) -> Iterator[Width]:
        design = winner
        for _ in range(_BITS_EACH_WAY):
            steps = search.neighbours(design, kept=()).resized(way)
            own = {label: step for label, step in steps.items() if label[0] == f"fixed.{signal}"}
            moves = search.moves(design, own).values()
            if not (trials := [test.trial(move.design, over=hopeless_db) for move in moves]):
                return
            best = min(trials, key=lambda trial: trial.loss_db.value)
            design = best.design
            yield Width.of(signal, best, winner)
            if not best.complete:
                return

    return [
        width
        for signal in formats_of(winner)
        for width in (
            *reversed(list(onward(signal, -1))),
            Width.of(signal, test.trial(winner), winner),
            *onward(signal, +1),
        )
    ]


def one_bit_less(
    search: Search, test: WorstCase, winner: Design, *, budget_db: float
) -> list[Width]:
    """Each way to take a bit that would save much, at the target rate."""
    return [
        Width.of(key.removeprefix("fixed."), test.trial(move.design, over=budget_db), winner)
        for (key, _), move in search.material_moves(winner).items()
        if key.startswith("fixed.")
    ]
