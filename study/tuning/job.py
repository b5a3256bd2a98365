"""The search for a design's best settings: far turns first, then parabolas through near ones.

Rivals always meet the same noise. Failures are cheap high on the waterfall, so the settings are
found there, and only checked at the target rate.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...fixed.coefficients import CoefficientMisfit
from ...numerics.errors import InputError, require_choice, require_range
from ..analyses.loss import NoCrossing, RequiredSnr, required_snr
from ..chain import Chain
from ..design import Design
from ..design.arguments import one_or_more
from ..design.design import value_of, write_design
from ..design.overrides import as_key
from ..results import Estimate, Point
from ..results.display import in_decibels
from ..runner import Limits, Progress, Runner
from ..runner.point import seed_for
from ..stages.traits import Model
from .knobs import DESIGN_SNR, Knob, knobs_of, with_settings
from .mistuning import far_turns

_COARSE_FER, _FINE_FER, _LEAST_TUNED_FER = 0.3, 0.03, 1e-3
_COARSE_SECTORS, _COARSE_ROUNDS, _FINE_ROUNDS, _MOST_STEPS = 128, 12, 2, 6
_SCOUTING_ERRORS = 24
#: A curve that never comes down is looked at this far above the design's SNR.
_HOPELESS_DB = 6
_NEAR_DB = 0.3


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """``keys`` has each tuned setting of ``design``, whether it changed or not.

    ``gain_db`` is at ``target_fer``, on noise that chose nothing. It is None if the design as it
    was given never reaches that rate, or its coefficients do not fit their words.
    """

    design: Design
    keys: dict[str, Any]
    given: dict[str, Any]
    model: str
    target_fer: float
    snr_db: Estimate
    gain_db: Estimate | None

    @property
    def verdict(self) -> list[str]:
        gain = (
            in_decibels(self.gain_db)
            if self.gain_db
            else "unknown, as the given design cannot reach it"
        )
        return [
            f"SNR for a failure rate of {self.target_fer:g}: {in_decibels(self.snr_db)}.",
            f"Gain: {gain}.",
        ]


def tune(
    design: Design,
    out: str | Path | None = None,
    *,
    target_fer: float = 1e-3,
    model: Model = "fixed",
    keep: Iterable[str] = (),
    min_errors: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda stage: None,
    point_progress: Progress | None = None,
) -> Tuning:
    """The target gain, ADC range, scales and design SNR that reach a failure rate soonest.

    ``keep`` names keys that must stay as they are. With ``out``, the design is written there.
    """
    require_range("the target failure rate", target_fer, 1e-9, 0.4)
    require_range("min_errors", min_errors, 16, 10**6)
    require_choice("the model", model, ("golden", "fixed"))
    Chain(design, model=model)
    keys = [knob.key for knob in knobs_of(design, model)]
    keys += [DESIGN_SNR] * hasattr(design.equalizer, "design_snr_db")
    if not keys:
        raise InputError(f"{design.name} has no setting that could be tuned")
    kept = set(map(as_key, one_or_more(keep)))
    for key in kept:
        require_choice("a key to keep", key, keys)
    with Runner(
        workers=workers, scheduler=scheduler, progress=point_progress, check_formats=False
    ) as runner:
        tuner = _Tuner(runner, model, kept, min_errors, seed, progress)
        tuned = tuner.tuned(design, target_fer)
        progress("Measuring the gain on fresh noise")
        tuned, needed, gain_db = tuner.confirmed(design, tuned, target_fer)
    before, after = design.to_dict(), tuned.to_dict()
    keys += [
        f"fixed.{key}" for key, value in after["fixed"].items() if value != before["fixed"][key]
    ]
    given, found = ({k: t[k.split(".")[0]][k.split(".")[1]] for k in keys} for t in (before, after))
    result = Tuning(
        design=tuned,
        keys=found,
        given=given,
        model=model,
        target_fer=target_fer,
        snr_db=needed,
        gain_db=gain_db,
    )
    if out:
        write_design(out, tuned, ["From `readchan tune`.", *result.verdict])
    return result


@dataclass
class _Tuner:
    runner: Runner
    model: Model
    kept: set[str]
    errors: int
    seed: int
    progress: Callable[[str], None]
    #: The last at each rate, to start the next from.
    _crossings: dict[float, RequiredSnr] = field(default_factory=dict)

    def tuned(self, design: Design, target_fer: float) -> Design:
        if not (usable := with_settings(design, {}, self.model)):
            Chain(design, model=self.model).warm_up()  # It names the cause.
        design = self._coarse(usable or design)
        high = max(_FINE_FER, target_fer)
        for number in range(_FINE_ROUNDS):
            before, design = design, self._fine(design, high, 3 * self.errors, f"fine {number}")
            keys = [knob.key for knob in knobs_of(design, self.model)]
            if all(value_of(design, key) == value_of(before, key) for key in keys):
                break
        if (low := max(target_fer, _LEAST_TUNED_FER)) < high:
            design = self._fine(design, low, 2 * self.errors // 3, "target")
        return design

    def confirmed(
        self, given: Design, tuned: Design, fer: float
    ) -> tuple[Design, Estimate, Estimate | None]:
        """The better of the two on fresh noise, the SNR that it needs, and its gain."""
        seed = seed_for(self.seed, "gain")
        if fer < _LEAST_TUNED_FER:
            tuned = self._designed_for(tuned, self._crossing(tuned, fer).snr_db.value)
        after = self._crossing(tuned, fer, self.errors, seed)
        try:
            before = self._crossing(given, fer, self.errors, seed)
        except (NoCrossing, CoefficientMisfit):
            return tuned, after.snr_db, None
        if (gain := before.above(after)).value >= 0:
            return tuned, after.snr_db, gain
        if (
            getattr(given.equalizer, "retrain", False)
            and given.design_snr_db != tuned.design_snr_db
        ):
            given = self._designed_for(given, before.snr_db.value)
        return given, before.snr_db, Estimate.exact(0.0)

    def _coarse(self, design: Design) -> Design:
        """Take the far turn that helps most, as long as one clearly does."""
        for _ in range(_COARSE_ROUNDS):
            self.progress("Trying settings far from the present ones")
            try:
                snr_db = self._crossing(design, _COARSE_FER).snr_db.value
            except NoCrossing:
                snr_db = design.design_snr_db + _HOPELESS_DB
            turns = [d for key, _, d in far_turns(design, self.model) if key not in self.kept]
            turns += [self._designed_for(design, snr_db)]
            own, *points = (
                self._count(d, snr_db, _COARSE_SECTORS, "coarse") for d in [design, *turns]
            )
            at = min(
                range(len(turns)), key=lambda at: (points[at].frame_errors, points[at].bit_errors)
            )
            is_lost = own.fer.value > 1 - _COARSE_FER and points[at].bit_errors < own.bit_errors
            if points[at].fer.high >= own.fer.value and not is_lost:
                break
            design = turns[at]
        return design

    def _fine(self, design: Design, fer: float, errors: int, purpose: str) -> Design:
        snr_db = self._crossing(design, fer).snr_db.value
        design = self._designed_for(design, snr_db)
        for knob in knobs_of(design, self.model):
            if knob.key not in self.kept:
                self.progress(f"Tuning {knob.key} at a failure rate of {fer:g}")
                design = self._along(design, knob, snr_db, math.ceil(errors / fer), purpose)
        return design

    def _along(
        self, design: Design, knob: Knob, snr_db: float, sectors: int, purpose: str
    ) -> Design:
        """Step on while failures fall, and then try the bottom of the last three's parabola."""
        start, failures = value_of(design, knob.key), dict[float, float]()

        def turned(value: float) -> Design | None:
            return with_settings(design, {knob.key: value}, self.model)

        def failures_at(value: float) -> float:
            if value not in failures:
                own = design if value == start else turned(value)
                count = own and self._count(own, snr_db, sectors, purpose, failures.get(start))
                failures[value] = count.fer.value * sectors + 0.5 if count else math.inf
            return failures[value]

        best = start
        for _ in range(_MOST_STEPS):
            around = [best, knob.nearest(best - knob.step), knob.nearest(best + knob.step)]
            if (best := min(around, key=failures_at)) == around[0]:
                break
        logs = np.log([failures_at(value) for value in around])
        if best == around[0] and len(set(around)) == 3 and np.isfinite(logs).all():
            bend, slope, _ = np.polyfit(around, logs, 2)
            bottom = knob.nearest(-slope / (2 * bend)) if bend > 1e-9 else best
            best = min(best, bottom, key=failures_at)
        # Near neighbours fail on much the same sectors, so this is about two deviations.
        is_better = failures_at(best) < failures_at(start) - math.sqrt(failures_at(start))
        return (is_better and turned(best)) or design

    def _count(
        self, design: Design, snr_db: float, sectors: int, purpose: str, rival: float | None = None
    ) -> Point:
        """It ends early with half as many failures again as a rival has."""
        limits = Limits(min_errors=int(1.5 * (rival or 0)), max_frames=sectors)
        own = seed_for(self.seed, purpose)
        return self.runner.point(
            design, round(snr_db, 3), limits, model=self.model, seed=own, keep=False
        )

    def _crossing(
        self, design: Design, fer: float, errors: int = _SCOUTING_ERRORS, seed: int | None = None
    ) -> RequiredSnr:
        seed = seed_for(self.seed, "crossing") if seed is None else seed
        last, near = self._crossings.get(fer), None
        if last and abs(last.snr_db.value - design.design_snr_db) < _NEAR_DB:
            near = last
        self._crossings[fer] = found = required_snr(
            self.runner, design, fer, model=self.model, min_errors=errors, seed=seed, near=near
        )
        return found

    def _designed_for(self, design: Design, snr_db: float) -> Design:
        if DESIGN_SNR in self.kept or not hasattr(design.equalizer, "design_snr_db"):
            return design
        return with_settings(design, {DESIGN_SNR: round(snr_db, 1)}, self.model) or design
