"""Protographs: small graphs that stand for all the codes which are lifted from them."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_choice, require_range
from ...numerics.parity_check import ParityCheck

Family = Literal["ar3a", "ar4ja", "rcop"]

MAX_PARALLEL_EDGES = 32
MAX_COUPLING_LENGTH = 1000

#: Equation (10) of Fang et al.
RCOP_MOTHER = ((1, 1, 0, 2, 0, 0), (1, 2, 1, 1, 3, 1), (0, 1, 2, 0, 0, 1))
#: Columns, three for each step of the rate, that ``ProtographSearch.extend`` finds for the
#: response of 4 Tb/in². The survey gives only their degree.
RCOP_EXTENSION = (
    ((3, 0, 0), (3, 0, 0), (0, 0, 3)),
    ((3, 0, 0), (1, 2, 0), (0, 0, 3)),
    ((3, 0, 0), (1, 2, 0), (0, 0, 3)),
    ((3, 0, 0), (0, 3, 0), (0, 0, 3)),
    ((3, 0, 0), (0, 3, 0), (0, 1, 2)),
    ((3, 0, 0), (0, 3, 0), (0, 0, 3)),
    ((3, 0, 0), (1, 2, 0), (0, 0, 3)),
    ((3, 0, 0), (0, 3, 0), (0, 1, 2)),
)

_ACCUMULATE_REPEAT = {
    "ar3a": (((1, 2, 1, 0, 0), (0, 2, 1, 1, 1), (0, 1, 2, 1, 1)), ((0, 2, 1), (0, 1, 2))),
    "ar4ja": (((1, 2, 0, 0, 0), (0, 3, 1, 1, 1), (0, 1, 2, 2, 1)), ((0, 3, 1), (0, 1, 3))),
}
_MAX_EXTENSION = 30


@dataclass(frozen=True, eq=False, init=False)
class Protograph:
    """``edges[i, j]`` edges join check i to bit j. The ``punctured`` columns are not written.

    >>> Protograph([[3, 3]]).rate
    0.5
    """

    edges: Integers
    punctured: tuple[int, ...]

    def __init__(self, edges: ArrayLike, punctured: ArrayLike = ()) -> None:
        table = np.asarray(edges)
        if table.ndim != 2 or not table.size or table.dtype.kind not in "iu":
            raise InputError("a protograph must be a table of whole numbers of edges")
        for extreme in (table.min(), table.max()):
            require_range("a number of parallel edges", int(extreme), 0, MAX_PARALLEL_EDGES)
        for name, degrees in (("column", table.sum(axis=0)), ("row", table.sum(axis=1))):
            if not degrees.all():
                raise InputError(f"{name} {degrees.argmin()} of the protograph has no edge")
        unwritten = tuple(np.unique(punctured).tolist())
        for column in unwritten:
            require_choice("a punctured column", column, range(table.shape[1]))
        if len(unwritten) == table.shape[1]:
            raise InputError("every column is punctured, so nothing would be written")
        object.__setattr__(self, "edges", table.astype(np.int64))
        object.__setattr__(self, "punctured", unwritten)

    @classmethod
    def of_code(cls, code: ParityCheck) -> "Protograph":
        """The base graph of a quasi-cyclic code, less its shortened block columns."""
        size = code.circulant_size
        edges = np.zeros((code.block_rows, code.block_columns), np.int64)
        np.add.at(edges, tuple(code.circulants.T[:2]), 1)
        punctured, shortened = (
            np.bincount(bits // size, minlength=code.block_columns)
            for bits in (code.punctured, code.shortened)
        )
        if (punctured % size).any() or (shortened % size).any():
            raise InputError(f"a protograph can only puncture or shorten whole blocks of {size}")
        return cls(edges[:, shortened == 0], np.flatnonzero(punctured[shortened == 0]))

    @property
    def written(self) -> NDArray[np.bool_]:
        return ~np.isin(np.arange(self.edges.shape[1]), self.punctured)

    @property
    def rate(self) -> float:
        """If all checks are independent."""
        return (self.edges.shape[1] - self.edges.shape[0]) / int(self.written.sum())

    @property
    def has_cycle_of_degree_two(self) -> bool:
        """Such a cycle gives every lifted code words of a weight that grows only as log n."""
        piece = np.arange(len(self.edges))
        for column in self.edges.T[self.edges.sum(axis=0) == 2]:
            first, second = np.repeat(piece, column)
            if first == second:
                return True
            piece[piece == second] = first
        return False

    def extended(self, columns: ArrayLike) -> "Protograph":
        """With more bits on the same checks, each given as a list of edges."""
        added = np.asarray(columns, np.int64).reshape(-1, len(self.edges))
        return Protograph(np.hstack([self.edges, added.T]), self.punctured)

    def coupled(self, *, length: int, width: int, tail_biting: bool = False) -> "Protograph":
        """A chain of ``length`` copies. Each bit's edges are dealt in turn to the checks of its
        own copy and of the next ``width``. A tail-biting chain is closed into a ring.

        >>> Protograph([[3, 3]]).coupled(length=5, width=2).rate
        0.3
        """
        require_range("coupling_length", length, 2, MAX_COUPLING_LENGTH)
        require_range("coupling_width", width, 1, min(length, self.edges.sum(axis=0).max()) - 1)
        require_range(
            "the size of the coupled base matrix", self.edges.size * length**2, 1, 1 << 22
        )
        rows, columns = self.edges.shape
        positions = length if tail_biting else length + width
        chain = np.zeros((positions, rows, length, columns), np.int64)
        own = np.arange(length)
        for column in range(columns):
            for turn, row in enumerate(np.repeat(np.arange(rows), self.edges[:, column]), column):
                chain[(own + turn % (width + 1)) % positions, row, own, column] += 1
        edges = chain.reshape(positions * rows, -1)
        return Protograph(edges[edges.any(axis=1)], np.flatnonzero(~np.tile(self.written, length)))


def named_protograph(family: Family, extension: int = 0) -> Protograph:
    """AR3A, AR4JA or RCOP at the rate (extension + 1)/(extension + 2).

    >>> named_protograph("ar4ja", 3).rate
    0.8
    """
    require_choice("the protograph family", family, get_args(Family))
    if family == "rcop":
        require_range("the extension of rcop", extension, 0, len(RCOP_EXTENSION))
        return Protograph(RCOP_MOTHER).extended(RCOP_EXTENSION[:extension])
    require_range(f"the extension of {family}", extension, 0, _MAX_EXTENSION)
    mother, pair = _ACCUMULATE_REPEAT[family]
    return Protograph(mother, punctured=[1]).extended(pair * extension)
