"""Systematic encoding for any H, redundant rows included."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, Integers, as_bits
from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from .circulant_solver import CirculantSolver, circulant_solver
from .dense_solver import DenseSolver
from .positions import describe_positions

MAX_CHECKS = 1 << 15
_LONGEST_CURE = 200
# Of m²·Z. Up to here the dense solver encodes faster, and is found within a second.
_DENSE_UP_TO = 1 << 34
# Smaller circulants can make too many block rows for elimination in Python.
_LEAST_CIRCULANT = 256


class Encoder:
    """Puts k = n - rank(H) user bits in a codeword unchanged, and solves for the rest.

    Unless the code has ``user_positions``, the parity bits take the last columns of H that are
    independent, scanning from the right. Shortened bits are 0, and their columns count neither in
    n nor in the rank.

    >>> hamming = ParityCheck.from_dense([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0],
    ...                                   [0, 1, 1, 1, 0, 0, 1]])
    >>> Encoder(hamming).encode([[1, 0, 0, 0]]).tolist()
    [[1, 0, 0, 0, 1, 1, 0]]
    """

    def __init__(self, code: ParityCheck) -> None:
        self.code, self._solver = code, _solver_for(code)
        #: Where the parity bits and the user bits lie in a codeword, in rising order.
        self.parity_positions: Integers = self._solver.positions
        self.information_positions: Integers = _left_free(code, self.parity_positions)
        if len(code.user_positions):
            _require_information_set(code, self.information_positions)
        breaks = np.flatnonzero(np.diff(self.information_positions) != 1) + 1
        runs = np.split(self.information_positions, breaks) if self.k else []
        self._runs = [slice(run[0], run[-1] + 1) for run in runs]

    @property
    def rank(self) -> int:
        return len(self.parity_positions)

    @property
    def k(self) -> int:
        return len(self.information_positions)

    @property
    def rate(self) -> float:
        """User bits for each written bit."""
        return self.k / self.code.written_bits

    @cached_property
    def parity_solver(self) -> Bits:
        """The (rank, m) matrix that turns the user bits' syndrome into the parity bits."""
        if isinstance(self._solver, DenseSolver):
            return self._solver.matrix()
        return DenseSolver(self.code, self.parity_positions[::-1].copy()).matrix()

    def encode(self, user_bits: ArrayLike) -> Bits:
        """(sectors, k) bits in, (sectors, n) out."""
        user = as_bits("user bits", user_bits, self.k)
        words = np.zeros((len(user), self.code.n), np.uint8)
        taken = 0
        for run in self._runs:
            words[:, run] = user[:, taken : taken + run.stop - run.start]
            taken += run.stop - run.start
        self._solver.fill_parity(words)
        return words

    def extract(self, words: ArrayLike) -> Bits:
        """The user bits of each word: (sectors, n) in, (sectors, k) out."""
        bits = as_bits("words", words, self.code.n)
        return np.concatenate([bits[:, :0], *(bits[:, run] for run in self._runs)], axis=1)


@lru_cache(maxsize=4)
def encoder_for(code: ParityCheck) -> Encoder:
    return Encoder(code)


def nearest_information_set(code: ParityCheck) -> Integers:
    """Positions that user bits can take, with as many of the code's own as possible."""
    return _left_free(code, _solver_for(code).positions)


def _solver_for(code: ParityCheck) -> CirculantSolver | DenseSolver:
    if code.m > MAX_CHECKS:
        raise InputError(f"the code has {code.m} checks; the encoder takes up to {MAX_CHECKS}")
    others = np.delete(np.arange(code.n), code.user_positions)
    order = np.concatenate([others[::-1], code.user_positions[::-1]])
    order = order[~np.isin(order, code.shortened)]
    size = code.circulant_size
    is_large = size >= _LEAST_CIRCULANT and code.m**2 * size > _DENSE_UP_TO
    return (is_large and circulant_solver(code, order)) or DenseSolver(code, order)


def _left_free(code: ParityCheck, parity: Integers) -> Integers:
    return np.delete(np.arange(code.n), np.concatenate([parity, code.shortened]))


def _require_information_set(code: ParityCheck, nearest: Integers) -> None:
    wanted = np.setdiff1d(code.user_positions, code.shortened)
    if len(wanted) != len(nearest):
        raise InputError(
            f"the user positions name {len(wanted)} bits that are not shortened, but this code "
            f"carries k = {len(nearest)}"
        )
    if len(bound := np.setdiff1d(wanted, nearest)):
        cure = describe_positions(nearest)
        raise InputError(
            f"the user positions are no information set: the checks fix bit {bound[0]} from other "
            "user bits, as the columns left for parity are dependent"
            + (f'; the nearest set is "{cure}"' if len(cure) <= _LONGEST_CURE else "")
        )
