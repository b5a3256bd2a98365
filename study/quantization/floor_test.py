"""The floor as a constraint of the search. An estimate is dear, so each is put to further use.

The failures of a design that was refused are kept with their weights. Those that another design
fails on too give a least rate for it, at the price of a few hundred decodings.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..design import Design
from ..floors.estimate import HASTY, Examples, estimates
from ..runner import Runner
from .corners import Corner
from .cures import still_fail, widenings
from .settings import Changes
from .yardstick import Waterfall

SECTORS_IN_A_REPEAT = 20_000

#: The search aims so far below the limit that the confirmation's interval still fits.
_MARGIN = 1.8
_MOST_ESTIMATES, _MOST_REPEATS = 16, 28


class FloorLimit(NamedTuple):
    """At this corner and SNR, at most so many sectors may fail."""

    corner: Corner
    snr_db: float
    fer: float
    waterfall: Waterfall


class _Evidence(NamedTuple):
    limit: FloorLimit
    fer: float
    examples: Examples


@dataclass
class FloorTest:
    """Without ``limits`` every design passes. ``reference`` has the sets to aim at."""

    runner: Runner
    reference: Design
    limits: Sequence[FloorLimit]
    frames: int
    seed: int
    progress: Callable[[str], None]
    #: For each design that was estimated, its rate over the aim, at the worst limit.
    excess: dict[Design, float] = field(default_factory=dict)
    _evidence: dict[Design, _Evidence] = field(default_factory=dict)
    _least: dict[tuple[Design, Design], float] = field(default_factory=dict)

    def passes(self, design: Design) -> bool:
        """Once the estimates are used up, no further design does."""
        if self.limits and design not in self.excess:
            if len(self.excess) >= _MOST_ESTIMATES or self.is_hopeless(design):
                return False
            for limit in self.limits:
                excess = self._estimated(design, limit)
                self.excess[design] = max(excess, self.excess.get(design, 0))
                if excess > 1:
                    break
        return self.excess.get(design, 0) <= 1

    def is_hopeless(self, design: Design) -> bool:
        """Whether it fails on too many of the sectors that others were refused for."""
        return any(self._least_excess(design, refused) > 1 for refused in self._evidence)

    def room_db(self, design: Design) -> float:
        """The further loss after which the waterfall alone would use up what this design leaves."""
        if not (excess := self.excess.get(design)):
            return math.inf
        return -math.log(excess) / max(each.waterfall.fall_per_db(each.fer) for each in self.limits)

    def cures(self, refused: Design) -> Iterator[tuple[Changes, float]]:
        """Each word one bit wider, and the share of this design's failures that that saves."""
        if evidence := self._evidence.get(refused):
            for changes in widenings(evidence.limit.corner.of(refused), evidence.limit.snr_db):
                left = self._least_excess(refused.with_overrides(changes), refused)
                yield changes, 1 - left * evidence.limit.fer / _MARGIN / evidence.fer

    def _estimated(self, design: Design, limit: FloorLimit) -> float:
        aim, corner = limit.fer / _MARGIN, limit.corner
        self.progress(f"Estimating the failure rate at {limit.snr_db:g} dB")
        for estimate in estimates(
            self.runner,
            corner.of(design),
            limit.snr_db,
            frames=self.frames,
            seed=self.seed,
            first=HASTY,
            sets_of=corner.of(self.reference),
        ):
            fer = estimate.fer
            # A single deviation decides, as the confirmation follows.
            is_clear = fer.value * fer.low > aim * aim or fer.value * fer.high < aim * aim
            if is_clear or estimate.repeats >= _MOST_REPEATS:
                break
        self.progress(f"The failure rate at {limit.snr_db:g} dB is about {fer.value:.1e}")
        if fer.value > aim and estimate.examples:
            self._evidence[design] = _Evidence(limit, fer.value, estimate.examples)
        return fer.value / aim

    def _least_excess(self, design: Design, refused: Design) -> float:
        if (design, refused) not in self._least:
            limit, fer, examples = self._evidence[refused]
            failed = still_fail(limit.corner.of(design), "fixed", limit.snr_db, examples)
            self._least[design, refused] = (
                float(examples.shares @ failed) * fer * _MARGIN / limit.fer
            )
        return self._least[design, refused]
