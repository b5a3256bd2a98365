"""Degree distributions and protographs of least threshold on a given channel."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ..codes.degrees import Degrees, Ensemble
from ..codes.protographs import MAX_PARALLEL_EDGES, Protograph
from .exit_charts import GRID, asymptotic_chart, bit_curves, detector_output, needed_by_checks
from .information import variance_for
from .protograph_exit import protograph_converges, protograph_threshold
from .transfer import NoThreshold, Transfer, least_snr

MAX_BIT_DEGREE = 100

_MAX_CANDIDATES = 20_000
_CHECK_DEGREES_TRIED = 24
_GAIN_DB = 1e-3


def optimize_degrees(
    transfer: Transfer, rate: float, *, min_degree: int = 2, max_degree: int = 10
) -> tuple[Ensemble, float]:
    """The ensemble whose EXIT chart opens at the lowest SNR, and that SNR in dB.

    All checks have one degree, and for each of those a linear program fits the bits' curve to it.
    """
    require_range("the rate", rate, 0.05, 0.98)
    require_range("the least bit degree", min_degree, 2, MAX_BIT_DEGREE - 1)
    require_range("the largest bit degree", max_degree, min_degree + 1, MAX_BIT_DEGREE)
    degrees = np.arange(min_degree, max_degree + 1)
    means = np.linspace(min_degree + 0.1, min(max_degree, min_degree + 4), _CHECK_DEGREES_TRIED)
    best: Ensemble | None = None
    best_db = transfer.start_db
    for check_degree in sorted(set(np.rint(means / (1 - rate)).tolist())):
        fit = _Fit(transfer, degrees, Degrees(int(check_degree)), check_degree * (1 - rate))
        if min_degree < fit.mean < max_degree and (not best or fit.at(best_db - _GAIN_DB)):
            try:
                best_db = least_snr(fit.opens, best_db, 2e-3)
            except NoThreshold:
                continue
            best = fit.at(best_db)
    if not best:
        raise InputError("no check degree gives this rate with these bit degrees; allow more")
    return best, best_db


class _Fit(NamedTuple):
    transfer: Transfer
    degrees: Integers
    checks: Degrees
    #: The mean bit degree that gives the rate.
    mean: float

    def opens(self, snr_db: float) -> bool:
        return self.at(snr_db) is not None

    def at(self, snr_db: float) -> Ensemble | None:
        """The detector's help depends on the degrees, so the program is solved a few times."""
        detector, degrees = self.transfer(snr_db), self.degrees
        # With all else decoded, errors on bits of degree two must still die out.
        stable = math.exp(variance_for(detector[-1]) / 8) / (self.checks.mean - 1)
        bounds = [(0, min(stable, 1) if degree == 2 else 1) for degree in degrees]
        needed, bits = needed_by_checks(self.checks), Degrees.concentrated(self.mean)
        for _ in range(4):
            gaps = (bit_curves(degrees, detector_output(bits, detector)) - needed) / (1 - needed)
            # The last variable is the narrowest gap, which is to be as wide as can be.
            solution = linprog(
                np.append(0 * degrees, -1),
                A_ub=np.column_stack([-gaps.T, np.ones(len(GRID))]),
                b_ub=0 * GRID,
                A_eq=[np.append(1 + 0 * degrees, 0), np.append(1 / degrees, 0)],
                b_eq=[1, 1 / self.mean],
                bounds=[*bounds, (None, 1)],
            )
            if not solution.success:
                return None
            fractions = np.clip(solution.x[:-1].round(6), 0, 1)
            bits = Degrees(dict(zip(degrees.tolist(), fractions.tolist(), strict=True)))
            if asymptotic_chart(ensemble := Ensemble(bits, self.checks), detector).is_open:
                return ensemble
        return None


class ProtographSearch(NamedTuple):
    """What a protograph may be, and how it is judged. No cycle may run through bits of degree two
    alone, since that would stop the distance from growing with the length."""

    transfer: Transfer
    min_degree: int = 2
    max_degree: int = 6
    max_parallel_edges: int = 3
    #: Of flooding, each with a detector pass. Few favour codes that converge quickly.
    iterations: int = 200
    interleaved: bool = False

    def threshold(self, protograph: Protograph, start_db: float | None = None) -> float:
        return protograph_threshold(
            protograph,
            self.transfer,
            interleaved=self.interleaved,
            iterations=self.iterations,
            start_db=start_db,
        )

    def converges(self, protograph: Protograph, snr_db: float) -> bool:
        detector = self.transfer(snr_db)
        return protograph_converges(
            protograph, detector, interleaved=self.interleaved, iterations=self.iterations
        )

    def improve(self, start: Protograph, *, steps: int = 2000, seed: int = 0) -> Protograph:
        """Climb by redrawing one or two columns at a time.

        Columns of ``start`` that break the rules are redrawn first.
        """
        require_range("steps", steps, 1, 10**6)
        columns, generator = self._columns(len(start.edges)), np.random.default_rng(seed)
        edges = start.edges.copy()
        broken = ~(edges.T[:, None] == columns).all(axis=2).any(axis=1)
        if start.has_cycle_of_degree_two:
            broken |= edges.sum(axis=0) == 2
        sound = columns[columns.sum(axis=1) == max(self.min_degree, 3)]
        edges[:, broken] = sound[generator.integers(len(sound), size=broken.sum())].T
        best = Protograph(edges, start.punctured)
        best_db = self.threshold(best)
        # Light columns are fewer than heavy ones, but as worth trying.
        chances = 1 / np.bincount(columns.sum(axis=1))[columns.sum(axis=1)]
        for step in range(steps):
            edges, count = best.edges.copy(), 1 + step % 2
            drawn = generator.choice(columns, count, p=chances / chances.sum())
            edges[:, generator.integers(edges.shape[1], size=count)] = drawn.T
            if edges.any(axis=1).all():
                best, best_db = self._best([Protograph(edges, start.punctured)], best, best_db)
        return best

    def extend(self, mother: Protograph, count: int) -> Protograph:
        """The best of all ways to add so many columns: one step of a rate-compatible family."""
        columns = self._columns(len(mother.edges))
        require_range("the number of new columns", count, 1, 64)
        if (ways := math.comb(len(columns) + count - 1, count)) > _MAX_CANDIDATES:
            raise InputError(
                f"there are {ways:,} ways to add {count} columns; add fewer at a time, or allow "
                "fewer degrees"
            )
        if mother.has_cycle_of_degree_two:
            columns = columns[columns.sum(axis=1) > 2]
        rivals: Iterator[Protograph] = map(
            mother.extended, combinations_with_replacement(columns, count)
        )
        first = mother.extended([columns[-1]] * count)
        return self._best(rivals, first, self.threshold(first), mother.has_cycle_of_degree_two)[0]

    def _best(
        self, rivals: Iterable[Protograph], best: Protograph, best_db: float, cyclic: bool = False
    ) -> tuple[Protograph, float]:
        for rival in rivals:
            if rival.has_cycle_of_degree_two == cyclic and self.converges(
                rival, best_db - _GAIN_DB
            ):
                best, best_db = rival, self.threshold(rival, best_db - _GAIN_DB)
        return best, best_db

    def _columns(self, rows: int) -> Integers:
        """All that are allowed, by rising degree."""
        require_range("the most parallel edges", self.max_parallel_edges, 1, MAX_PARALLEL_EDGES)
        most = min(self.max_degree, rows * self.max_parallel_edges)
        require_range("the largest degree that the rows and options allow", most, 3, MAX_BIT_DEGREE)
        require_range("the least bit degree", self.min_degree, 2, most)
        if math.comb(rows + most, most) > 10 * _MAX_CANDIDATES:
            raise InputError(f"{rows} rows allow too many columns of degree {most}; take fewer")
        columns = np.array(
            [
                np.bincount(ends, minlength=rows)
                for degree in range(self.min_degree, most + 1)
                for ends in combinations_with_replacement(range(rows), degree)
            ]
        )
        return columns[columns.max(axis=1) <= self.max_parallel_edges]
