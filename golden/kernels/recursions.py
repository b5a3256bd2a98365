"""The BCJR's recursions: by tables for any trellis, or unrolled for the usual ones.

Both give the same bits. Arrays have a row for each state, branch or symbol.
"""

from functools import lru_cache
from typing import NamedTuple, Protocol, TypeAlias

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

#: A window's first step, the end of those that give LLRs, and where its backward recursion begins.
Steps: TypeAlias = tuple[int, int, int]


class Recursions(Protocol):
    """Each method goes through some steps of a window. ``gamma`` is a ring of branch costs."""

    def add_priors(self, form: Constant, prior: Floats, gamma: Floats) -> None:
        """Add to each branch of one step the cost of its symbol."""

    def forward(self, form: Constant, gamma: Floats, first: int, last: int, alpha: Floats) -> None:
        """Fill ``alpha``, which has the metrics before step ``first`` in its first place."""

    def backward(
        self, form: Constant, gamma: Floats, steps: Steps, alpha: Floats, beta: Floats, out: Floats
    ) -> None:
        """Take ``beta`` back. For each kept step, ``out`` gets the cost through each symbol."""


add_priors, forward, backward = method("add_priors"), method("forward"), method("backward")


def recursions_for(trellis: Trellis, max_star: MaxStar) -> tuple[Constant, Recursions]:
    """The form has the numbers of ``branches`` and ``symbols`` if they are compiled in, or 0."""
    if max_star == "max" and (form := _unrolled_form(trellis)):
        return form, _Unrolled(0)
    by_branch, through = lane_array(2, 2 * trellis.branches)
    by_branch[trellis.branches] = through[trellis.branches] = IMPOSSIBLE
    tabled = _Tabled(
        source=trellis.source.astype(np.uint32),
        destination=trellis.destination.astype(np.uint32),
        symbol=trellis.symbol.astype(np.uint32),
        into_state=balanced_trees(trellis.incoming),
        from_state=balanced_trees(trellis.outgoing),
        of_symbol=balanced_trees(trellis.by_symbol),
        by_branch=by_branch,
        through=through,
    )
    return Constant(kind=FORMS[max_star], branches=0, symbols=0), tabled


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

    def forward(self, form: Constant, gamma: Floats, first: int, last: int, alpha: Floats) -> None:
        for step in range(first, last):
            costs, before = gamma[step & len(gamma) - 1], alpha[step - first]
            for branch in range(len(costs)):
                total = load(costs, branch) + load(before, self.source[branch])
                store(self.by_branch, branch, total)
            combine(form.kind, self.into_state, self.by_branch, alpha[step - first + 1])

    def backward(
        self, form: Constant, gamma: Floats, steps: Steps, alpha: Floats, beta: Floats, out: Floats
    ) -> None:
        first, kept, horizon = steps
        for step in range(horizon - 1, first - 1, -1):
            costs = gamma[step & len(gamma) - 1]
            for branch in range(len(costs)):
                onward = load(costs, branch) + load(beta, self.destination[branch])
                store(self.by_branch, branch, onward)
            if step < kept:
                before = alpha[step - first]
                for branch in range(len(costs)):
                    whole = load(self.by_branch, branch) + load(before, self.source[branch])
                    store(self.through, branch, whole)
                combine(form.kind, self.of_symbol, self.through, out[step - first])
            combine(form.kind, self.from_state, self.by_branch, beta)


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

    def forward(self, form: Constant, gamma: Floats, first: int, last: int, alpha: Floats) -> None:
        branches = take(splat(0.0), form.each_branch)
        states = load(alpha, 0, take(branches, form.each_state))
        for step in range(first, last):
            totals = load(gamma, step & len(gamma) - 1, branches) + take(states, form.source)
            states = least_of_rows(take(totals, form.incoming), states)
            store(alpha, step - first + 1, states)

    def backward(
        self, form: Constant, gamma: Floats, steps: Steps, alpha: Floats, beta: Floats, out: Floats
    ) -> None:
        (first, kept, horizon), branches = steps, take(splat(0.0), form.each_branch)
        states = load(beta, 0, take(branches, form.each_state))
        for step in range(horizon - 1, kept - 1, -1):
            onward = load(gamma, step & len(gamma) - 1, branches) + take(states, form.destination)
            states = least_of_rows(onward, states)
        for step in range(kept - 1, first - 1, -1):
            onward = load(gamma, step & len(gamma) - 1, branches) + take(states, form.destination)
            whole = onward + take(load(alpha, step - first, states), form.source)
            symbols = least_of_rows(take(whole, form.by_symbol), take(whole, form.each_symbol))
            store(out, step - first, symbols)
            states = least_of_rows(onward, states)
        store(beta, 0, states)
