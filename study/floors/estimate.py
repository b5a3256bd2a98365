"""Failure rates far below what can be counted, from independent repeats of three routes."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...golden.kernels.readback import Singles
from ...numerics.arrays import Bits, Flags, Floats, Integers
from ...numerics.errors import InputError, require_choice, require_range
from ..chain import Chain
from ..design import Design
from ..results import Estimate, EstimatedPoint
from ..results.failures import KeptFailures
from ..runner import Runner
from ..stages.traits import Model, Trait
from .failures import CAUSES
from .repeats import (
    LEVELS,
    LOUDER,
    Catalogue,
    Loudness,
    Plan,
    Repeat,
    find_loudness,
    list_sets,
    repeat,
)
from .tally import Tally
from .walk import drawn_evenly

DEFAULT_SECTORS = 40_000
DEFAULT_SPREAD, DEFAULT_REPEATS = 1.5, 54
#: With an interval wider than this factor each way, the repeats' scatter is not to be trusted.
RELIABLE_SPREAD = 3.0

#: Part of the name of every stored repeat. It changes with any change in how they are made.
_METHOD = 1
_IN_A_ROUND = 6
#: The levels end at this share of what the aims have found, and in any case at this rate.
_NEGLIGIBLE_SHARE, _LEAST_RATE = 1e-3, 1e-18
_LEAST_NAMED_SHARE, _KEPT_OF_A_CAUSE = 1e-3, 64


class FirstRepeats(NamedTuple):
    """Of each route, before any are added by need."""

    aimed: int
    levels: int
    louder: int


#: The second is for a search, which tries many designs and confirms one.
THOROUGH, HASTY = FirstRepeats(3, 6, 3), FirstRepeats(2, 4, 0)


class SetShare(NamedTuple):
    """A class of wrong bits that failures end on, how many such sets were met, and their share."""

    kind: str
    a: int | None
    b: int | None
    sets: int
    share: float


class Examples(NamedTuple):
    """Failed sectors, with the share of the estimate that each stands for.

    ``causes`` index ``CAUSES``. ``flags`` has no columns unless a defect is located.
    """

    samples: Singles
    flags: Flags
    user: Bits
    causes: Integers
    shares: Floats


@dataclass(frozen=True, kw_only=True)
class FloorEstimate:
    """The sector failure rate from all causes, and the share of each cause.

    Where ``at_least`` is set, ``doubt`` tells why the true rate may lie above the interval.
    ``effective_failures`` is the number of counted failures that would tell as much.
    """

    model: str
    snr_db: float
    fer: Estimate
    at_least: bool
    doubt: str | None
    sectors: int
    repeats: int
    effective_failures: float
    causes: dict[str, float]
    dominant: list[SetShare]
    point: EstimatedPoint = field(repr=False)
    examples: Examples | None = field(repr=False, compare=False)

    @property
    def warning(self) -> str | None:
        return self.doubt and f"the rate at {self.snr_db:g} dB may be higher: {self.doubt}"

    def to_dict(self) -> dict[str, Any]:
        """The estimate as the commands' JSON gives it."""
        return {name: v for name, v in vars(self).items() if name not in ("point", "examples")}


def why_no_estimate(design: Design) -> str | None:
    if Trait.TRACK not in design.channel.gives:
        return f'channel.kind = "{design.channel.kind}" is no single track'
    return None


def estimate_floor(
    runner: Runner,
    design: Design,
    snr_db: float,
    *,
    model: Model = "fixed",
    frames: int = DEFAULT_SECTORS,
    seed: int = 0,
    spread: float = DEFAULT_SPREAD,
    max_repeats: int = DEFAULT_REPEATS,
    progress: Callable[[FloorEstimate], None] = lambda so_far: None,
) -> FloorEstimate:
    """A single track's failure rate, however low. One repeat takes about ``frames`` sectors.

    Repeats are added until the interval is within a factor of ``spread`` each way, or there are
    ``max_repeats``. A runner with a results file keeps the estimate, and continues it.
    """
    require_range("the spread of the interval", spread, 1, 1000)
    require_range("the number of repeats", max_repeats, 1, 10**5)
    for estimate in estimates(runner, design, snr_db, model=model, frames=frames, seed=seed):
        progress(estimate)
        if spread_of(estimate.fer) <= spread or estimate.repeats >= max_repeats:
            break
    keep_estimate(runner, design, estimate)
    return estimate


def keep_estimate(runner: Runner, design: Design, estimate: FloorEstimate) -> None:
    """In the runner's results, with the fixed model's failures as ADC words."""
    failures = None
    if (examples := estimate.examples) and estimate.model == "fixed":
        system = Chain(design, snr_db=estimate.snr_db)
        words = system.hardware.digitize(system.at_bit_rate(examples.samples))
        causes = np.array(CAUSES)[examples.causes]
        failures = KeptFailures(words, examples.flags, examples.user, causes, examples.shares)
    runner.record(estimate.point, failures)


def estimates(
    runner: Runner,
    design: Design,
    snr_db: float,
    *,
    model: Model = "fixed",
    frames: int,
    seed: int,
    first: FirstRepeats = THOROUGH,
    sets_of: Design | None = None,
) -> Iterator[FloorEstimate]:
    """Ever better ones, without end. The rounds of repeats do not depend on the workers.

    ``sets_of`` is a design with the same channel and code, whose sets may be known already.
    """
    if reason := why_no_estimate(design):
        raise InputError(f"the failure rate of {design.name} can only be counted, as {reason}")
    require_choice("the model", model, ("golden", "fixed"))
    require_range("the number of sectors", frames, 100, 10**8)
    job, experiment = runner.job(design, model, snr_db, seed)
    listing = runner.job(sets_of or design, "golden", snr_db, 0)[0]
    sets_name = f"{_METHOD} {listing.key} {job.snr_db} {frames}"
    name = f"{sets_name} {job.key} {job.seed}"
    catalogue, loudness = runner.recall(
        [
            (sets_name, Catalogue, list_sets, (listing, frames)),
            (name, Loudness, find_loudness, (job, frames)),
        ]
    )
    plan = Plan(job, frames, sets_name, catalogue.sets(), float(loudness.db))
    repeats: dict[str, list[Repeat]] = defaultdict(list)

    def add(counts: Mapping[str, int], negligible: float = 0.0) -> Tally:
        numbered = [(r, len(repeats[r]) + n) for r, count in counts.items() for n in range(count)]
        each = [(plan, route, number, negligible) for route, number in numbered]
        results = runner.recall([(f"{name} {call[1:]}", Repeat, repeat, call) for call in each])
        for (route, _), result in zip(numbered, results, strict=True):
            repeats[route].append(result)
        return Tally(repeats)

    # Where no louder noise is needed, that route is plain counting, and the others add nothing.
    counts, aimed = {LOUDER: first.levels}, 0.0
    if plan.louder_db:
        aimed = add(dict.fromkeys(catalogue.routes.tolist(), first.aimed)).value
        counts = {
            LEVELS: first.levels * bool(design.code or design.outer_code),
            LOUDER: first.louder if plan.sets else THOROUGH.louder,
        }
    negligible = max(_NEGLIGIBLE_SHARE * aimed, _LEAST_RATE)
    blind = bool(plan.louder_db and design.code and (design.outer_code or not plan.sets))
    tally = add(counts, negligible)
    while True:
        doubt = _doubt(tally, blind=blind)
        sectors = int(loudness.decodings + sum(e.decodings for r in repeats.values() for e in r))
        point = EstimatedPoint(
            experiment=experiment,
            snr_db=job.snr_db,
            seed=job.seed,
            fer=tally.fer,
            at_least=bool(doubt),
            sectors=sectors,
        )
        yield _described(tally, point, doubt)
        tally = add(tally.wanted(_IN_A_ROUND), negligible)


def spread_of(rate: Estimate) -> float:
    """The factor by which an interval reaches furthest from its value."""
    return max(rate.high / rate.value, rate.value / rate.low) if rate.low else math.inf


def _doubt(tally: Tally, *, blind: bool) -> str | None:
    if not tally.value:
        return "no failure was found"
    if tally.value < _LEAST_RATE:
        return f"rates below {_LEAST_RATE:g} are out of the methods' reach"
    if spread_of(tally.fer) > RELIABLE_SPREAD:
        return "the repeats disagree; run more of them, or larger ones"
    if blind:
        return (
            "no noise was aimed at the sets that fail this design, so a floor far below the "
            "waterfall may be missed"
        )
    return None


def _described(tally: Tally, point: EstimatedPoint, doubt: str | None) -> FloorEstimate:
    found = [
        (each, each.rates @ (tally.taken[route] * counted) / len(own) / (tally.value or 1))
        for route, own in tally.repeats.items()
        for each, counted in zip(own, tally.counted.get(route, ()), strict=True)
        if each.rates.any()
    ]
    causes = sum(
        (np.bincount(each.causes, shares, len(CAUSES)) for each, shares in found),
        np.zeros(len(CAUSES)),
    )
    return FloorEstimate(
        model=point.experiment.model,
        snr_db=point.snr_db,
        fer=point.fer,
        at_least=point.at_least,
        doubt=doubt,
        sectors=point.sectors,
        repeats=sum(map(len, tally.repeats.values())),
        effective_failures=min(1 / (tally.relative_variance or math.inf), point.sectors),
        causes={CAUSES[at]: float(causes[at]) for at in np.argsort(-causes) if causes[at]},
        dominant=_dominant(found),
        point=point,
        examples=_examples(found),
    )


def _dominant(found: list[tuple[Repeat, Floats]]) -> list[SetShare]:
    totals: Counter[tuple[str, int, int]] = Counter()
    met = defaultdict(set)
    for each, shares in found:
        for kind, (a, b, number), share in zip(
            each.kinds.tolist(), each.sets.tolist(), shares.tolist(), strict=True
        ):
            totals[kind, a, b] += share
            if share and a >= 0:
                met[kind, a, b].add(number)
    return [
        SetShare(kind, a if a >= 0 else None, b if a >= 0 else None, len(met[kind, a, b]), share)
        for (kind, a, b), share in totals.most_common()
        if share >= _LEAST_NAMED_SHARE
    ]


def _examples(found: list[tuple[Repeat, Floats]]) -> Examples | None:
    """A repeat's kept failures stand for all of its own that have their cause."""
    parts = []
    for each, shares in found:
        causes = each.causes[each.kept]
        own = np.bincount(each.causes, shares)[causes] / np.bincount(causes)[causes]
        parts.append(Examples(each.samples, each.flags, each.user, causes, own))
    if not any(part.shares.any() for part in parts):
        return None
    every = Examples._make(map(np.concatenate, zip(*parts, strict=True)))
    shares, random = np.zeros(len(every.shares)), np.random.default_rng(0)
    for cause in np.unique(every.causes[every.shares > 0]):
        own = every.shares * (every.causes == cause)
        np.add.at(shares, drawn_evenly(own, _KEPT_OF_A_CAUSE, random), own.sum() / _KEPT_OF_A_CAUSE)
    rows = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return Examples._make(part[rows] for part in every._replace(shares=shares))
