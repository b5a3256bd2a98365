"""The search for the cheapest design whose loss stays within an aim.

Steps are taken greedily, the most area for the least loss first, as screening sees it. The end of
that path is then tested at the target rate. If it fails there, bisection finds the last design that
passes, and the step that came next is barred. A floor, if it has a limit, is part of that test.
"""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from ...numerics.errors import InputError
from ..design import Design
from .corners import WorstCase
from .cost import estimate_cost
from .floor_test import FloorTest
from .messages import MessageTables
from .settings import Changes, starts
from .steps import Label, Neighbours, Steps

_MOST_ROUNDS, _MOST_CURES = 6, 4
_MOST_TUNINGS = 24
#: A step that saves this share of the area is worth the whole budget, and a test at the target.
MATERIAL_SAVING = 0.01
#: A move of a binary point may make a neighbouring word wider, but by no more of the area.
_FREE_GROWTH = 0.002
_COUPLED = ("fixed.channel_llr", "fixed.posterior", "fixed.message")


class Move(NamedTuple):
    """A step that was taken, and the design that it led to."""

    design: Design
    changes: Changes


class Search:
    """``screening`` and ``target`` test at their rates. ``aim_db`` is the loss that passes.

    ``require_buildable`` refuses what hardware cannot be made of.
    """

    def __init__(
        self,
        screening: WorstCase,
        target: WorstCase,
        floor: FloorTest,
        *,
        aim_db: float,
        kept: Collection[str],
        designed: Mapping[int, MessageTables],
        require_buildable: Callable[[Design], None],
        progress: Callable[[str], None],
    ) -> None:
        self._screening, self._target, self._floor = screening, target, floor
        self._aim_db, self._kept, self._designed = aim_db, kept, designed
        self._require_buildable, self._progress = require_buildable, progress
        self._barred: list[Changes] = []
        self._areas: dict[Design, float] = {}
        #: Designs that passed at the target, and those on the way to them, dearest first.
        self.passed: list[Design] = []

    def neighbours(self, design: Design, kept: Collection[str] | None = None) -> Neighbours:
        return Neighbours(design, self._kept if kept is None else kept, self._designed)

    def run(self, design: Design) -> Design:
        """The cheapest design that passed; or if none did, the one that came nearest."""
        if not (best := self._first_passing(design)):
            losses = {design: trial.loss_db.high for design, trial in self._target.trials.items()}
            floors = self._floor.excess
            return (
                min(floors, key=floors.__getitem__)
                if floors
                else min(losses, key=losses.__getitem__)
            )
        self.passed.append(best)
        for _ in range(_MOST_ROUNDS):
            before = best
            best = self._last_passing(best, self._path_from(best))
            if self.area(best) > self.area(before) * (1 - MATERIAL_SAVING / 2):
                break
        while cheaper := self._passing_neighbour(best):
            self.passed.append(best := cheaper)
        return self._last_passing(best, self._trimming(best))

    def area(self, design: Design) -> float:
        """Infinite for a design that hardware cannot be made of."""
        if design not in self._areas:
            self._areas[design] = math.inf
            with suppress(InputError):
                self._require_buildable(design)
                self._areas[design] = estimate_cost(design).area
        return self._areas[design]

    def moves(self, design: Design, steps: Steps) -> dict[Label, Move]:
        """Those of the steps that can be built."""
        moves = {}
        for label, changes in steps.items():
            with suppress(InputError):
                if math.isfinite(self.area(moved := design.with_overrides(changes))):
                    moves[label] = Move(moved, changes)
        return moves

    def descent(self, design: Design, limit_db: float) -> list[Move]:
        """Cheaper and cheaper designs, as long as their loss in screening is within the limit.

        A step's last known loss stands in for it until the step comes out on top, and only then
        is it measured again.
        """
        path: list[Move] = []
        known: dict[Label, float] = {}
        while move := self._best_step(design, limit_db, known):
            path.append(move)
            design = move.design
            self._tell("Narrowing", move)
            if any(key in move.changes for key in _COUPLED):
                known = {label: added for label, added in known.items() if label[0] not in _COUPLED}
        return path

    def _best_step(self, design: Design, limit_db: float, known: dict[Label, float]) -> Move | None:
        area, loss = self.area(design), self._screening.loss(design)
        moves = self._open_moves(design, self.neighbours(design).cheaper())
        savings = {label: 1 - self.area(move.design) / area for label, move in moves.items()}
        blur = self._screening.resolution_db / 2

        def room(label: Label) -> float:
            deserved = self._aim_db * savings[label] / MATERIAL_SAVING + blur
            return min(limit_db - loss, deserved)

        def worth(label: Label) -> float:
            return savings[label] / (max(known.get(label, 0), 0) + blur)

        fresh: set[Label] = set()
        rivals = [label for label in moves if savings[label] > 0]
        while rivals:
            if (label := max(rivals, key=worth)) in fresh:
                return moves[label]
            fresh.add(label)
            known[label] = self._screening.loss(moves[label].design, over=loss + room(label)) - loss
            if known[label] > room(label) or self._floor.is_hopeless(moves[label].design):
                rivals.remove(label)
        return None

    def _open_moves(self, design: Design, steps: Steps) -> dict[Label, Move]:
        return self.moves(
            design, {k: step for k, step in steps.items() if step not in self._barred}
        )

    def _trimming(self, design: Design) -> list[Move]:
        """Steps that change no count in screening: they take bits that are never used."""
        path: list[Move] = []
        used: set[Label] = set()
        while True:
            moves = self.moves(design, self.neighbours(design).resized(-1))
            for label in (label for label in moves if label not in used):
                is_alike = self._screening.is_alike(moves[label].design, design)
                if is_alike and not self._floor.is_hopeless(moves[label].design):
                    path.append(move := moves[label])
                    design = move.design
                    self._tell("Trimming", move)
                    break
                used.add(label)
            else:
                return path

    def _tuning(self, design: Design, *, may_grow: bool = False) -> list[Move]:
        """Steps that each lower the loss, until none does."""
        path: list[Move] = []
        tried: set[Label] = set()
        while len(path) < _MOST_TUNINGS:
            neighbours, most = (
                self.neighbours(design),
                self.area(design) * (1 + _FREE_GROWTH),
            )
            steps = neighbours.free() | (neighbours.dearer() if may_grow else {})
            for label, move in self._open_moves(design, steps).items():
                if label in tried or not (may_grow or self.area(move.design) <= most):
                    continue
                if self._screening.beats(move.design, design) and not self._floor.is_hopeless(
                    move.design
                ):
                    path.append(move)
                    design = move.design
                    self._tell("Tuning", move)
                    break
                tried.add(label)
            else:
                break
        return path

    def _first_passing(self, design: Design) -> Design | None:
        every = list(dict.fromkeys(starts(design, self._kept)))
        usable = sorted(
            (start for start in every if math.isfinite(self.area(start))), key=self.area
        )
        if not usable:
            self._require_buildable(every[0])
        # A start should leave most of the budget to spend.
        enough = self._screening.loss(usable[-1]) + self._aim_db * 0.75
        for start in usable:
            if start != usable[-1] and self._screening.loss(start, over=enough) > enough:
                continue
            tuned = self._tuning(start, may_grow=True)
            for candidate in [move.design for move in tuned[-1:]] + [start]:
                if passing := self._cured(candidate):
                    return passing
        return None

    def _cured(self, design: Design) -> Design | None:
        """With the bits that save most of its failures for their area, until its floor passes."""
        for _ in range(_MOST_CURES):
            if self._passes(design):
                return design
            worth, area = {}, self.area(design)
            for changes, saved in self._floor.cures(design):
                if not changes.keys() & self._kept and math.isfinite(
                    self.area(wider := design.with_overrides(changes))
                ):
                    # Any change saves some sectors by chance, so a large share counts for more.
                    worth[wider] = saved**3 / (
                        max(self.area(wider) / area - 1, 0) + 2 * MATERIAL_SAVING
                    )
            if not worth:
                return None
            design = max(worth, key=worth.__getitem__)
        return design if self._passes(design) else None

    def _path_from(self, design: Design) -> list[Move]:
        """Narrow and tune in turns. What screening is known to miss comes off the aim."""
        known = self._target.trials[design]
        missed = known.loss_db.value - self._screening.loss(design) if known.complete else 0.0
        limit_db = min(
            self._aim_db - missed, self._screening.loss(design) + self._floor.room_db(design)
        )
        # These come first, so that no bisection of the path can lose them.
        path = self._trimming(design)
        path += self.descent(path[-1].design if path else design, limit_db)
        while tuned := self._tuning(path[-1].design if path else design):
            if not (narrowed := self.descent(tuned[-1].design, limit_db)):
                return path + tuned
            path += tuned + narrowed
            if len(path) > 10 * _MOST_TUNINGS:
                break
        return path

    def _last_passing(self, start: Design, path: list[Move]) -> Design:
        good, bad = -1, len(path)
        while bad - good > 1:
            middle = bad - 1 if bad == len(path) else (good + bad) // 2
            good, bad = (middle, bad) if self._passes(path[middle].design) else (good, middle)
        self._barred += [move.changes for move in path[bad : bad + 1]]
        self.passed += [move.design for move in path[: good + 1]]
        best = path[good].design if good >= 0 else start
        self._target.trial(best)  # in full, as the next path is planned on it
        return best

    def material_moves(self, design: Design) -> dict[Label, Move]:
        """The cheaper neighbours that are worth a test at the target, cheapest first."""
        moves = self.moves(design, self.neighbours(design).cheaper())
        areas = {label: self.area(move.design) for label, move in moves.items()}
        most = self.area(design) * (1 - MATERIAL_SAVING)
        return {k: moves[k] for k in sorted(moves, key=areas.__getitem__) if areas[k] <= most}

    def _passing_neighbour(self, design: Design) -> Design | None:
        neighbours = (move.design for move in self.material_moves(design).values())
        return next(filter(self._passes, neighbours), None)

    def _passes(self, design: Design) -> bool:
        self._progress(f"Testing at a failure rate of {self._target.nominal.golden.fer:g}")
        loss = self._target.loss(design, over=self._aim_db, under=self._aim_db)
        return loss <= self._aim_db and self._floor.passes(design)

    def _tell(self, doing: str, move: Move) -> None:
        changes = ", ".join(f"{key} = {value}" for key, value in move.changes.items())
        loss, area = self._screening.loss(move.design), self.area(move.design)
        self._progress(f"{doing}: {changes} (about {loss:.3f} dB, area {area:,.0f})")
