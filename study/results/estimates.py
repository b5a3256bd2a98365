"""A point of a curve that was estimated, as it lies too deep to count."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from ...numerics.errors import InputError
from .experiment import Experiment, OfExperiment
from .intervals import Estimate


@dataclass(frozen=True, kw_only=True)
class EstimatedPoint(OfExperiment):
    """A sector failure rate from so many ``sectors``. With ``at_least`` it may well be higher."""

    experiment: Experiment = field(repr=False)
    snr_db: float
    seed: int
    fer: Estimate
    at_least: bool
    sectors: int

    @classmethod
    def from_stored(
        cls, experiment: Experiment, snr_db: float, seed: int, stored: Mapping[str, Any]
    ) -> Self:
        try:
            fer = Estimate(*(math.inf if x is None else float(x) for x in stored["fer"]))
            flags = {"at_least": bool(stored["at_least"]), "sectors": int(stored["sectors"])}
        except (KeyError, TypeError, ValueError):
            raise InputError(f"an estimate with key {experiment.key} is damaged") from None
        return cls(experiment=experiment, snr_db=snr_db, seed=seed, fer=fer, **flags)  # type: ignore[arg-type]

    def stored(self) -> dict[str, Any]:
        fer = [x if math.isfinite(x) else None for x in vars(self.fer).values()]
        return {"fer": fer, "at_least": self.at_least, "sectors": self.sectors}

    def to_dict(self) -> dict[str, Any]:
        """The point as the commands' JSON gives it."""
        names = "name", "model", "snr_db", "seed", "fer", "at_least", "sectors"
        return {"key": self.experiment.key} | {name: getattr(self, name) for name in names}
