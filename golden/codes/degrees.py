"""Degree distributions, as fractions of the edges."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import ParityCheck

MAX_DEGREE = 4096

#: Published fractions are rounded to four places or so.
_SUM_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False, init=False)
class Degrees:
    """One side of a graph: for each degree, the fraction of the edges that end at such nodes.

    >>> Degrees({2: 0.4, 3: 0.6}).of_nodes(4).tolist()
    [2, 2, 3, 3]
    """

    degrees: Integers
    edge_fractions: Floats

    def __init__(self, fractions: Mapping[int, float] | int) -> None:
        table = fractions if isinstance(fractions, Mapping) else {fractions: 1.0}
        for degree, fraction in table.items():
            if not isinstance(degree, int | np.integer):
                raise InputError(f"a degree must be a whole number, not {degree!r}")
            require_range("a degree", int(degree), 1, MAX_DEGREE)
            require_range(f"the fraction of degree {degree}", fraction, 0, 1)
        if abs((total := sum(table.values())) - 1) > _SUM_TOLERANCE:
            raise InputError(f"the fractions of the edges add up to {total:.4g}; they must make 1")
        used = sorted(degree for degree in table if table[degree])
        object.__setattr__(self, "degrees", np.array(used, np.int64))
        object.__setattr__(self, "edge_fractions", np.array([table[d] / total for d in used]))

    @classmethod
    def counted(cls, node_degrees: Integers) -> "Degrees":
        degrees, counts = np.unique(node_degrees[node_degrees > 0], return_counts=True)
        return cls(dict(zip(degrees, degrees * counts / node_degrees.sum(), strict=True)))

    @classmethod
    def concentrated(cls, mean: float) -> "Degrees":
        """The two neighbouring degrees that have this mean over the nodes."""
        low = int(mean)
        upper = (mean - low) * (low + 1) / mean
        return cls({low: 1 - upper, low + 1: upper} if upper else low)

    @property
    def mean(self) -> float:
        """Over the nodes."""
        return 1 / sum((self.edge_fractions / self.degrees).tolist())

    @property
    def node_fractions(self) -> Floats:
        return self.edge_fractions / self.degrees * self.mean

    def as_dict(self) -> dict[int, float]:
        return dict(zip(self.degrees.tolist(), self.edge_fractions.tolist(), strict=True))

    def of_nodes(self, count: int) -> Integers:
        """The degree of each of so many nodes, rising."""
        ends = np.rint(np.cumsum(self.node_fractions) * count).astype(np.int64)
        return np.repeat(self.degrees, np.diff(ends, prepend=0))


@dataclass(frozen=True)
class Ensemble:
    """All codes with the degree distributions λ (``bits``) and ρ (``checks``)."""

    bits: Degrees
    checks: Degrees

    @classmethod
    def of_code(cls, code: ParityCheck) -> "Ensemble":
        """Shortened bits are left out."""
        kept = ~np.isin(code.edge_columns, code.shortened)
        ends = code.edge_columns[kept], code.edge_rows[kept]
        return cls(*(Degrees.counted(np.bincount(nodes)) for nodes in ends))

    @property
    def rate(self) -> float:
        """If all checks are independent."""
        return 1 - self.bits.mean / self.checks.mean
