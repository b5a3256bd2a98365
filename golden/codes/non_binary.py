"""An LDPC code over GF(q): a graph, and a non-zero element on each of its edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Integers
from ...numerics.errors import InputError, require_range
from ...numerics.parity_check import MAX_EDGES, ParityCheck
from .encoder import encoder_for
from .field import GaloisField, galois_field
from .symbols import Symbols, bits_of, symbols_of

MAX_FIELD_SIZE = 256


@dataclass(frozen=True, eq=False)
class NonBinaryCode:
    """``weights`` lie on the edges of ``graph``, in row order.

    The graph's columns are symbols, and so are its punctured, shortened and user positions.

    >>> code = NonBinaryCode.from_dense([[1, 2, 3]], galois_field(4))
    >>> code.encode([[1, 1]]).tolist()
    [[1, 1, 1]]
    """

    graph: ParityCheck
    field: GaloisField
    weights: Integers

    def __post_init__(self) -> None:
        require_range("the field size of an LDPC code", self.field.size, 2, MAX_FIELD_SIZE)
        weights = self.field.elements("edge weights", self.weights)
        if weights.shape != (self.graph.edges,) or not weights.all():
            raise InputError(f"the graph needs {self.graph.edges} edge weights, none of them 0")
        object.__setattr__(self, "weights", weights)

    @classmethod
    def binary(cls, graph: ParityCheck) -> "NonBinaryCode":
        """A binary code, as one over GF(2)."""
        return cls(graph, galois_field(2), np.ones(graph.edges, np.int64))

    @classmethod
    def from_dense(cls, matrix: ArrayLike, field: GaloisField) -> "NonBinaryCode":
        dense = field.elements("the entries of H", matrix)
        return cls(ParityCheck.from_dense(dense != 0), field, dense[dense != 0])

    def to_dense(self) -> Integers:
        dense = np.zeros((self.graph.m, self.graph.n), np.int64)
        dense[self.graph.edge_rows, self.graph.edge_columns] = self.weights
        return dense

    @cached_property
    def binary_image(self) -> ParityCheck:
        """The same code as checks on the symbols' bits, the most significant bit first."""
        graph, bits = self.graph, self.field.bits
        if bits == 1:
            return graph
        require_range(
            "the edges times the bits of a symbol, squared", graph.edges * bits**2, 1, MAX_EDGES
        )
        places = np.arange(bits)
        products = self.field.multiply(self.weights[:, None], 1 << places[::-1])
        edge, column, row = np.nonzero(bits_of(products, bits).reshape(-1, bits, bits))
        rows, columns = graph.edge_rows[edge] * bits + row, graph.edge_columns[edge] * bits + column
        return ParityCheck(
            np.column_stack([rows, columns, np.zeros_like(rows)]),
            graph.m * bits,
            graph.n * bits,
            punctured=graph.punctured[:, None] * bits + places,
            shortened=graph.shortened[:, None] * bits + places,
            user_positions=graph.user_positions[:, None] * bits + places,
        )

    @property
    def k(self) -> int:
        """The number of user symbols."""
        return encoder_for(self.binary_image).k // self.field.bits

    def encode(self, user_symbols: ArrayLike) -> Symbols:
        """(sectors, k) symbols in, (sectors, n) out, with the user's among them unchanged.

        The columns of one symbol in the binary image are either all independent of those to
        their right or all dependent. So the binary encoder picks whole symbols for parity.
        """
        bits = self.field.bits
        user = bits_of(self.field.elements("user symbols", user_symbols), bits)
        return symbols_of(encoder_for(self.binary_image).encode(user), bits)
