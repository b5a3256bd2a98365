"""From the repeats of several routes to one rate, its interval, and the repeats to run next.

A route that is blind to a way of failing mostly reads too low, and now and then far too high. So
each cell is taken from whichever source shows most there beyond its own scatter.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ...numerics.arrays import Flags, Floats
from ..results import Estimate
from .repeats import AIMED, CELLS, LEVELS, LOUDER, Repeat

#: The highest repeat counts for at most so many times the next. The rest widens the interval.
_MOST_LEAD = 5
#: Repeats are skewed, and end when they look steady, so 0.975 would cover only about 91% of cases.
_QUANTILE = 0.99


class Tally:
    """The aimed routes add up to one source. Each other route is a source by itself."""

    def __init__(self, repeats: Mapping[str, Sequence[Repeat]]) -> None:
        self.repeats = repeats
        self._whole = {
            route: np.array([each.rates.sum(axis=0) for each in own])
            for route, own in repeats.items()
            if own
        }
        #: The share of each repeat that counts, by cell.
        self.counted = {route: _counted(rates) for route, rates in self._whole.items()}
        self._rates = {route: self._whole[route] * self.counted[route] for route in self._whole}
        general = [(route,) for route in (LEVELS, LOUDER) if route in self._rates]
        aimed = tuple(route for route in self._rates if (route,) not in general)
        #: For each route, the cells that are taken from it, and those in which it reads higher.
        self.taken = {route: np.zeros(len(CELLS), np.bool_) for route in self._rates}
        self._rival = {route: cells.copy() for route, cells in self.taken.items()}
        #: What the highest source would add, with its repeats counted in full.
        self.disputed = 0.0
        for cell in CELLS:
            sources = {
                each: self._summed(each, cell) for each in [aimed] * (cell == AIMED) + general
            }
            if sources:
                self._choose(cell, sources)

    @cached_property
    def value(self) -> float:
        return sum(float(own.mean(axis=0) @ self.taken[r]) for r, own in self._rates.items())

    @cached_property
    def relative_variance(self) -> float:
        return sum(self._variances(self.taken, self._rates).values())

    @cached_property
    def fer(self) -> Estimate:
        """Student's interval on the logarithm, with Welch's degrees of freedom."""
        from scipy.special import stdtrit

        if not self.value:
            return Estimate(0.0, 0.0, math.inf)
        variances, spread = self._variances(self.taken, self._rates), 1.0
        if total := self.relative_variance:
            doubt = sum((v / total) ** 2 / (len(self._rates[r]) - 1) for r, v in variances.items())
            spread = math.exp(stdtrit(1 / doubt, _QUANTILE) * math.sqrt(total))
        high = max(self.value * spread, self.value + self.disputed)
        return Estimate(min(self.value, 1), min(self.value / spread, 1), min(high, 1))

    def wanted(self, count: int) -> Counter[str]:
        """So many further repeats, each where it removes most doubt for its cost."""
        doubts = self._variances(
            {r: self.taken[r] | self._rival[r] for r in self._rates}, self._whole
        )
        more: Counter[str] = Counter()

        def worth(route: str) -> float:
            own = self.repeats[route]
            done, cost = len(own) + more[route], np.mean([each.decodings for each in own])
            return float((doubts[route] or 1e-12) * len(own) / (done * (done + 1)) / cost)

        for _ in range(count):
            more[max(doubts, key=worth)] += 1
        return more

    def _choose(self, cell: int, sources: Mapping[tuple[str, ...], tuple[float, float]]) -> None:
        # A source with a single hit shows nothing beyond its scatter, but more than one with none.
        best = max(sources, key=lambda each: sources[each][0] - 0.999 * sources[each][1])
        for routes, (mean, _) in sources.items():
            for route in routes:
                self.taken[route][cell] = routes == best
                self._rival[route][cell] = mean > sources[best][0]
        whole = max(sum(self._whole[r][:, cell].mean() for r in routes) for routes in sources)
        self.disputed += float(whole) - sources[best][0]

    def _summed(self, routes: tuple[str, ...], cell: int) -> tuple[float, float]:
        """A source's mean in a cell, and the deviation of that."""
        rates = [self._rates[route][:, cell] for route in routes]
        variance = sum(each.var(ddof=1) / len(each) for each in rates)
        return float(sum(each.mean() for each in rates)), math.sqrt(variance)

    def _variances(
        self, cells: Mapping[str, Flags], rates: Mapping[str, Floats]
    ) -> dict[str, float]:
        """What each route adds to the estimate's variance, over its square."""
        totals = {route: own @ cells[route] / (self.value or 1) for route, own in rates.items()}
        return {route: float(own.var(ddof=1) / len(own)) for route, own in totals.items()}


def _counted(rates: Floats) -> Floats:
    most = _MOST_LEAD * np.sort(rates, axis=0)[-2]
    return np.divide(most, rates, out=np.ones_like(rates), where=(rates > most) & (most > 0))
