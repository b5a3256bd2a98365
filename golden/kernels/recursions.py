"""One step of the BCJR's recursions: by tables for any trellis, or unrolled for the usual ones.

Both give the same bits. Arrays have a row for each state, branch or symbol.
"""

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.constant import Constant
from ...numerics.jit import inlined_into_kernels, method
from ...numerics.vector import least_of_rows, load, store, take
from ..parameters import MaxStar
from ..tables import IMPOSSIBLE
from ..trellises import Trellis
from .lanes import Indices, lane_array, splat
from .max_star import FORMS, Trees, balanced_trees, combine

inlined_into_kernels(__name__)

#: A larger trellis takes long to compile, and its metrics do not stay in registers anyway.
_MOST_UNROLLED_BRANCHES = 64


class Recursions(Protocol):
    def add_priors(self, form: Constant, prior: Floats, gamma: Floats) -> None:
        """Add to each branch the cost of its symbol."""

    def forward(self, form: Constant, gamma: Floats, alpha: Floats, after: Floats) -> None: ...

    def backward(self, form: Constant, gamma: Floats, beta: Floats) -> None: ...

    def backward_through(
        self, form: Constant, gamma: Floats, alpha: Floats, beta: Floats, by_symbol: Floats
    ) -> None:
        """As ``backward``, and find the cost of the paths through each symbol."""


add_priors, forward = method("add_priors"), method("forward")
backward, backward_through = method("backward"), method("backward_through")


def recursions_for(trellis: Trellis, max_star: MaxStar) -> tuple[Constant, Recursions]:
    """The form has the numbers of ``branches`` and ``symbols`` if they are compiled in, or 0."""
    if max_star == "max" and (form := _unrolled_form(trellis)):
        return form, _Unrolled(0)
    by_branch, through = lane_array(2, 2 * trellis.branches)
    by_branch[trellis.branches] = through[trellis.branches] = IMPOSSIBLE
    ends = (trellis.source, trellis.destination, trellis.symbol)
    groups = (trellis.incoming, trellis.outgoing, trellis.by_symbol)
    tables = (*(each.astype(np.uint32) for each in ends), *map(balanced_trees, groups))
    return Constant(kind=FORMS[max_star], branches=0, symbols=0), _Tabled(
        *tables, by_branch, through
    )


class _Tabled(NamedTuple):
    source: Indices
    destination: Indices
    symbol: Indices
    into_state: Trees
    from_state: Trees
    of_symbol: Trees
    by_branch: Floats
    through: Floats

    def add_priors(self, form: Constant, prior: Floats, gamma: Floats) -> None:
        for branch in range(len(gamma)):
            store(gamma, branch, load(gamma, branch) + load(prior, self.symbol[branch]))

    def forward(self, form: Constant, gamma: Floats, alpha: Floats, after: Floats) -> None:
        for branch in range(len(gamma)):
            store(self.by_branch, branch, load(gamma, branch) + load(alpha, self.source[branch]))
        combine(form.kind, self.into_state, self.by_branch, after)

    def backward(self, form: Constant, gamma: Floats, beta: Floats) -> None:
        for branch in range(len(gamma)):
            onward = load(gamma, branch) + load(beta, self.destination[branch])
            store(self.by_branch, branch, onward)
        combine(form.kind, self.from_state, self.by_branch, beta)

    def backward_through(
        self, form: Constant, gamma: Floats, alpha: Floats, beta: Floats, by_symbol: Floats
    ) -> None:
        backward(self, form, gamma, beta)
        for branch in range(len(gamma)):
            whole = load(self.by_branch, branch) + load(alpha, self.source[branch])
            store(self.through, branch, whole)
        combine(form.kind, self.of_symbol, self.through, by_symbol)


@lru_cache(maxsize=64)
def _unrolled_form(trellis: Trellis) -> Constant | None:
    """Only for a shift register of symbols, so that few forms are ever compiled."""
    branch, states, symbols = np.arange(trellis.branches), trellis.states, trellis.symbols
    ends = (trellis.source, trellis.destination, trellis.symbol)
    if (
        trellis.branches != states * symbols
        or _MOST_UNROLLED_BRANCHES % trellis.branches
        or not np.array_equal(ends, (branch // symbols, branch % states, branch % symbols))
    ):
        return None
    source, destination, symbol = (tuple(each.tolist()) for each in ends)
    return Constant(
        branches=trellis.branches,
        symbols=symbols,
        each_state=(0,) * states,
        each_branch=(0,) * trellis.branches,
        each_symbol=(0,) * symbols,
        source=source,
        destination=destination,
        symbol=symbol,
        incoming=sum(trellis.incoming, ()),
        by_symbol=sum(trellis.by_symbol, ()),
    )


class _Unrolled(NamedTuple):
    """Max-log, on vectors with a row for each state or branch. Its tables are in the form."""

    unused: int

    def add_priors(self, form: Constant, prior: Floats, gamma: Floats) -> None:
        branches, symbols = take(splat(0.0), form.each_branch), take(splat(0.0), form.each_symbol)
        store(gamma, 0, load(gamma, 0, branches) + take(load(prior, 0, symbols), form.symbol))

    def forward(self, form: Constant, gamma: Floats, alpha: Floats, after: Floats) -> None:
        branches, states = take(splat(0.0), form.each_branch), take(splat(0.0), form.each_state)
        totals = load(gamma, 0, branches) + take(load(alpha, 0, states), form.source)
        store(after, 0, least_of_rows(take(totals, form.incoming), states))

    def backward(self, form: Constant, gamma: Floats, beta: Floats) -> None:
        branches, states = take(splat(0.0), form.each_branch), take(splat(0.0), form.each_state)
        onward = load(gamma, 0, branches) + take(load(beta, 0, states), form.destination)
        store(beta, 0, least_of_rows(onward, states))

    def backward_through(
        self, form: Constant, gamma: Floats, alpha: Floats, beta: Floats, by_symbol: Floats
    ) -> None:
        branches, states = take(splat(0.0), form.each_branch), take(splat(0.0), form.each_state)
        onward = load(gamma, 0, branches) + take(load(beta, 0, states), form.destination)
        whole = take(onward + take(load(alpha, 0, states), form.source), form.by_symbol)
        costs = least_of_rows(whole, take(splat(0.0), form.each_symbol))
        store(beta, 0, least_of_rows(onward, states))
        store(by_symbol, 0, costs)
