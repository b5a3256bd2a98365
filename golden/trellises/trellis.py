"""The one description of a trellis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError


@dataclass(frozen=True, eq=False)
class Trellis:
    """One section of a trellis, as tables indexed by branch.

    Branch b leads from state ``source[b]`` to ``destination[b]`` on input ``symbol[b]``, and is
    labelled with the row ``outputs[b]``. Where ``barred[t % period, b]`` is set, it cannot be
    taken at step t. Between equal paths every algorithm prefers the lower branch number.
    """

    source: Integers
    destination: Integers
    symbol: Integers
    outputs: Floats
    barred: NDArray[np.bool_] | None = None

    def __post_init__(self) -> None:
        branches = len(self.source)
        for name in ("source", "destination", "symbol"):
            table = np.array(getattr(self, name))
            if table.shape != (branches,) or table.dtype.kind not in "iu" or table.min() < 0:
                raise InputError(f"trellis {name} must be {branches} non-negative integers")
            object.__setattr__(self, name, table.astype(np.int64))
        outputs = np.array(self.outputs, dtype=np.float64)
        if len(outputs) != branches:
            raise InputError(f"trellis outputs must have {branches} rows, one for each branch")
        object.__setattr__(self, "outputs", outputs.reshape(branches, -1))
        if self.barred is not None:
            barred = np.array(self.barred, dtype=np.bool_)
            if barred.ndim != 2 or barred.shape[1] != branches or not len(barred):
                raise InputError(f"barred must be shaped (period, {branches}), not {barred.shape}")
            object.__setattr__(self, "barred", barred)

    @property
    def branches(self) -> int:
        return len(self.source)

    @cached_property
    def states(self) -> int:
        return int(max(self.source.max(), self.destination.max())) + 1

    @cached_property
    def symbols(self) -> int:
        """The size of the input alphabet."""
        return max(2, int(self.symbol.max()) + 1)

    def levels(self, taps: ArrayLike) -> Floats:
        """Each branch's outputs, weighted by the taps and summed in a fixed order."""
        return (self.outputs * np.asarray(taps)).sum(axis=1)

    @cached_property
    def incoming(self) -> tuple[tuple[int, ...], ...]:
        """The branches that enter each state, in rising order."""
        return _group(self.destination, self.states)

    @cached_property
    def outgoing(self) -> tuple[tuple[int, ...], ...]:
        """The branches that leave each state, in rising order."""
        return _group(self.source, self.states)

    @cached_property
    def by_symbol(self) -> tuple[tuple[int, ...], ...]:
        """The branches that carry each input symbol, in rising order."""
        return _group(self.symbol, self.symbols)


def _group(keys: Integers, count: int) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(np.flatnonzero(keys == key).tolist()) for key in range(count))
