"""Several channels that one set of words must all suit, tested as one."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...numerics.errors import InputError, require_range
from ..chain import MAX_SNR_DB, Chain
from ..design import Design
from ..design.arguments import one_or_more
from ..design.overrides import as_key, parse_overrides
from .settings import Changes, searched_keys
from .yardstick import Test, Trial

MAX_CORNERS = 16

#: Dotted keys and their values, and perhaps ``snr``; or those as ``key=value`` words in one text.
GivenCorner: TypeAlias = Mapping[str, Any] | str

#: Beside the channel, what a chip is told at run time.
_SETTINGS = ("detector.target_gain", "equalizer.design_snr_db", "equalizer.retrain")
_BETWEEN_PAIRS = re.compile(r"[\s,;]+(?=[A-Za-z_][\w.-]*\s*=)")


@dataclass(frozen=True)
class Corner:
    """The keys in which it differs from the design, and the SNR that it is to work at, if given."""

    changes: Changes = field(default_factory=dict)
    snr_db: float | None = None

    @property
    def label(self) -> str:
        keys = self.changes | ({} if self.snr_db is None else {"snr": self.snr_db})
        return " ".join(f"{key}={value}" for key, value in keys.items()) or "as given"

    def of(self, design: Design) -> Design:
        return design.with_overrides(self.changes) if self.changes else design


def read_corners(design: Design, given: Iterable[GivenCorner] | GivenCorner) -> list[Corner]:
    """The design as it is, and then each corner."""
    listed = [given] if isinstance(given, Mapping) else one_or_more(given)
    require_range("the number of corners", len(listed), 0, MAX_CORNERS)
    return [Corner(), *(_read(design, each) for each in listed)]


def _read(design: Design, given: GivenCorner) -> Corner:
    try:
        pairs = _BETWEEN_PAIRS.split(given.strip(" ,;")) if isinstance(given, str) else given
        changes = {as_key(key): value for key, value in parse_overrides(pairs).items()}
        snr_db = changes.pop("snr", changes.pop("snr_db", None))
        if snr_db is not None:
            if isinstance(snr_db, bool) or not isinstance(snr_db, int | float):
                raise InputError(f"snr is {snr_db!r}; it must be a number of dB")
            require_range("snr", snr_db, -MAX_SNR_DB, MAX_SNR_DB)
        _require_free(changes, searched_keys(design))
        corner = Corner(changes, snr_db)
        if Chain(corner.of(design), model="golden").span != Chain(design, model="golden").span:
            raise InputError("it needs another equalizer or trellis than the design's")
    except InputError as error:
        raise InputError(f"in the corner {given!r}: {error}") from None
    return corner


def _require_free(changes: Changes, searched: Collection[str]) -> None:
    for key in changes:
        is_free = key.startswith(("channel.", "defects.")) or key in _SETTINGS
        if key in searched or key == "channel.kind" or not is_free:
            raise InputError(
                f"{key} is part of the hardware, which all corners share; a corner takes snr, keys "
                f"of [channel] and [defects], and {', '.join(_SETTINGS)}"
            )


class WorstCase:
    """A test for each corner. A design's loss is its largest."""

    def __init__(self, tests: list[Test]) -> None:
        self.tests, self.nominal = tests, tests[0]
        self.resolution_db = max(test.resolution_db for test in tests)
        #: The longest trial of each design so far, at its worst corner.
        self.trials: dict[Design, Trial] = {}

    def trial(self, design: Design, *, over: float = math.inf, under: float = -math.inf) -> Trial:
        """No further corner is tried once one is clearly ``over``."""
        trials = []
        for test in self.tests:
            trials.append(test.trial(design, over=over, under=under))
            if trials[-1].loss_db.value > over:
                break
        self.trials[design] = _worst(t.trials[design] for t in self.tests if design in t.trials)
        return _worst(trials)

    def loss(self, design: Design, *, over: float = math.inf, under: float = -math.inf) -> float:
        return self.trial(design, over=over, under=under).loss_db.value

    def beats(self, design: Design, rival: Design) -> bool:
        """At the rival's worst corner, without becoming worse than that at another."""
        worst = max(self.tests, key=lambda test: test.loss(rival))
        return worst.beats(design, rival) and self.loss(design) < self.loss(rival)

    def is_alike(self, design: Design, other: Design) -> bool:
        return all(test.is_alike(design, other) for test in self.tests)


def _worst(trials: Iterable[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.loss_db.value)
