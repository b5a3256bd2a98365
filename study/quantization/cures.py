"""Which wider word would have saved the sectors that an estimate found to fail."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Flags
from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..floors.estimate import Examples, FloorEstimate
from ..floors.failures import CAUSES, failed
from ..runner import Runner
from ..stages.traits import Model
from .settings import Changes
from .steps import Neighbours

_HARMLESS_GAIN = 0.99


@dataclass(frozen=True)
class Cure:
    """One more bit, as the keys that give it, and the share of a cause's failures that it saves."""

    changes: Changes
    saved: float


@dataclass(frozen=True, kw_only=True)
class Cause:
    """A cause of failures and its share of them. The cures that save most come first."""

    cause: str
    share: float
    sectors: int
    #: With the same words and a signal that is 1% weaker. Most failures are narrow ones.
    chance_saves: float
    golden_saves: float
    cures: list[Cure]


def explain_floor(runner: Runner, design: Design, estimate: FloorEstimate) -> list[Cause]:
    """Receive an estimate's failures again: in golden, and with each word one bit wider."""
    if not estimate.point.experiment.is_of(design):
        raise InputError(f"this estimate is not of {design.name} as it is now")
    if not (examples := estimate.examples):
        return []
    wider = list(widenings(design, estimate.snr_db)) if estimate.model == "fixed" else []
    variants = [(design, "golden"), *((design.with_overrides(each), "fixed") for each in wider)]
    calls = [(*each, estimate.snr_db, examples) for each in variants]
    nudged = examples._replace(samples=examples.samples * np.float32(_HARMLESS_GAIN))
    calls.insert(0, (design, estimate.model, estimate.snr_db, nudged))
    unchanged, golden, *failing = runner.map(still_fail, calls)

    def explained(cause: str, share: float) -> Cause:
        weights = examples.shares * (examples.causes == CAUSES.index(cause))

        def saved(lost: Flags) -> float:
            return float(weights @ ~lost / weights.sum())

        cures = [Cure(changes, saved(lost)) for changes, lost in zip(wider, failing, strict=True)]
        return Cause(
            cause=cause,
            share=share,
            sectors=int(np.count_nonzero(weights)),
            chance_saves=saved(unchanged),
            golden_saves=saved(golden),
            cures=sorted(cures, key=lambda cure: -cure.saved),
        )

    met = {CAUSES[cause] for cause in examples.causes}
    return [explained(cause, share) for cause, share in estimate.causes.items() if cause in met]


def widenings(design: Design, snr_db: float) -> Iterator[Changes]:
    for changes in Neighbours(design).wider().values():
        with suppress(InputError):
            chain = Chain(design.with_overrides(changes), snr_db=snr_db)
            _ = chain.detector, chain.decoder
            yield changes


def still_fail(design: Design, model: Model, snr_db: float, examples: Examples) -> Flags:
    system = Chain(design, model=model, snr_db=snr_db)
    received = system.receive(examples.samples, examples.flags if examples.flags.size else None)
    return failed(system, examples.user, received)
