"""Error floors by importance sampling on a code's dominant sets.

Pilot rounds start from the code's smallest absorbing sets and its single bits. They add the sets
that the decoder ends on, and favour those that explain most failures. The estimate comes from a
last round, with the mixture frozen and fresh noise.
"""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...golden.codes import ParityCheck
from ...golden.codes.absorbing_sets import SearchTooLarge, absorbing_sets
from ...numerics.errors import require_choice, require_range
from ..chain import Chain
from ..design import Design, build_code
from ..results import Estimate
from ..runner import Runner
from ..runner.point import seed_for
from ..stages.traits import Model
from .failures import Kind, kind_of
from .mixture import BitSet, Failures, Mixture, canonical, joined, require_sampling, sample

DEFAULT_SECTORS = 40_000
#: With fewer effective failures than this, the interval itself is not to be trusted.
RELIABLE_FAILURES = 10

_PILOT_ROUNDS = 4
_TASKS = 16
_LARGEST_LISTED, _LISTING_STEPS = 12, 10**8
_FEWEST_SETS, _MOST_ROTATIONS = 256, 1 << 14
_LEAST_NAMED_SHARE = 1e-3


class SetShare(NamedTuple):
    """A class of sets, how many the mixture held, and their share of the estimate."""

    kind: str
    a: int | None
    b: int | None
    sets: int
    share: float


@dataclass(frozen=True, kw_only=True)
class FloorEstimate:
    """The sector failure rate near the sets that were found. Sets that were not add to it.

    ``effective_failures`` is the number of equally weighted failures that would tell as much.
    """

    model: str
    snr_db: float
    fer: Estimate
    sectors: int
    effective_failures: float
    dominant: list[SetShare]


def estimate_floor(
    runner: Runner,
    design: Design,
    snr_db: float,
    *,
    model: Model = "fixed",
    frames: int = DEFAULT_SECTORS,
    seed: int = 0,
) -> FloorEstimate:
    """For a coded ``awgn`` or ``pr`` design. The pilot rounds take as many sectors again."""
    require_sampling(design)
    require_choice("the model", model, ("golden", "fixed"))
    require_range("the number of sectors", frames, 100, 10**8)
    Chain(design, model=model, snr_db=snr_db).warm_up()
    code = build_code(design)
    assert code

    def run(shares: dict[BitSet, float], count: int, purpose: str) -> Failures:
        mixture = Mixture(design, model, snr_db, tuple(shares), tuple(shares.values()))
        own, size = seed_for(seed, purpose), -(-count // _TASKS)
        tasks = [(mixture, own, range(count)[at : at + size]) for at in range(0, count, size)]
        return joined(runner.map(sample, tasks))

    shares = dict.fromkeys(_first_sets(design), 1.0)
    for number in range(_PILOT_ROUNDS):
        shares = _adapted(code, shares, run(shares, frames // _PILOT_ROUNDS, f"pilot {number}"))
    failures = run(shares, frames, "floor")
    weights = failures.weights / (largest := failures.weights.max(initial=0) or 1)
    total, squares = float(weights.sum()), float(weights @ weights)
    fer = Estimate(0.0, 0.0, math.inf)
    if total:
        # The weights are skewed, so the interval is formed on the logarithm.
        spread = math.exp(1.96 * math.sqrt(max(squares / total**2 - 1 / frames, 0)))
        mean = float(total * largest / frames)
        fer = Estimate(mean, mean / spread, mean * spread)
    return FloorEstimate(
        model=model,
        snr_db=snr_db,
        fer=fer,
        sectors=frames,
        effective_failures=total**2 / squares if total else 0.0,
        dominant=_dominant(code, list(shares), failures),
    )


def _most_sets(code: ParityCheck) -> int:
    return max(_MOST_ROTATIONS // code.circulant_size, _FEWEST_SETS)


@lru_cache(maxsize=2)
def _first_sets(design: Design) -> list[BitSet]:
    """Single bits, and as many absorbing sets as a short search finds, the most harmful first."""
    code = build_code(design)
    assert code
    harm: dict[BitSet, int] = {}
    degree = round(code.edges / code.n)
    for odd_checks in sorted({2, degree, 2 * degree}):
        with suppress(SearchTooLarge):
            for size in range(2, _LARGEST_LISTED + 1):
                if len(harm) >= _most_sets(code):
                    break
                found = absorbing_sets(
                    code, max_size=size, max_odd_checks=odd_checks, max_steps=_LISTING_STEPS
                )
                harm |= {each.bits: each.a + 2 * each.b for each in found}
    listed = sorted(harm, key=harm.__getitem__)[: _most_sets(code)]
    singles = [(bit,) for bit in range(0, code.n, code.circulant_size)][: _most_sets(code)]
    return [*(canonical(code, bits) for bits in listed), *singles]


def _adapted(
    code: ParityCheck, shares: dict[BitSet, float], failures: Failures
) -> dict[BitSet, float]:
    """Half goes by a set's part in the estimate, a quarter by its failures, a quarter evenly."""
    if not failures.weights.any():
        return shares
    sets = list(shares)
    credit = defaultdict(float, zip(sets, failures.credit.tolist(), strict=True))
    hits = Counter(sets[index] for index in failures.pushed)
    for wrong, weight in zip(failures.wrong, failures.weights.tolist(), strict=True):
        if wrong and (ending := canonical(code, wrong)) not in shares:
            credit[ending] += weight
            hits[ending] += 1
    # The root tempers the luck of a few heavy weights.
    roots = {bits: math.sqrt(value) for bits, value in credit.items()}
    all_roots, all_hits = sum(roots.values()), hits.total()
    merit = {bits: 2 * roots[bits] / all_roots + hits[bits] / all_hits for bits in credit}
    kept = sorted(merit, key=lambda bits: -merit[bits])[: 2 * _most_sets(code)]
    return {bits: merit[bits] + 1 / len(kept) for bits in kept}


def _dominant(code: ParityCheck, sets: list[BitSet], failures: Failures) -> list[SetShare]:
    if not failures.credit.any():
        return []
    parts = failures.credit / failures.credit.sum()
    classes: dict[Kind, list[float]] = {}
    for index in np.flatnonzero(parts > _LEAST_NAMED_SHARE / len(sets)):
        classes.setdefault(kind_of(code, sets[index]), []).append(float(parts[index]))
    named = [SetShare(*kind, len(each), sum(each)) for kind, each in classes.items()]
    return sorted((c for c in named if c.share >= _LEAST_NAMED_SHARE), key=lambda c: -c.share)
