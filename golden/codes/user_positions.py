"""Choosing where the user bits lie in a codeword."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Integers
from ...numerics.parity_check import ParityCheck
from .encoder import encoder_for, nearest_information_set

ENDS = ("first", "last")


def positions_at(end: str, code: ParityCheck) -> Integers:
    """The first or the last k positions that are not shortened."""
    usable = np.delete(np.arange(code.n), code.shortened)
    k = encoder_for(_without_user_positions(code)).k
    return usable[:k] if end == "first" else usable[len(usable) - k :]


def with_user_positions(code: ParityCheck, positions: Integers) -> ParityCheck:
    """Refuses what is no information set, and records none that the encoder takes anyway.

    So a code that is encoded as before keeps its results.
    """
    usual, placed = _without_user_positions(code), replace(code, user_positions=positions)
    if not len(placed.user_positions):
        return usual
    chosen = encoder_for(placed).information_positions
    return usual if np.array_equal(chosen, encoder_for(usual).information_positions) else placed


def shorten(code: ParityCheck, positions: ArrayLike) -> ParityCheck:
    """The code with more bits known. One that was a parity bit takes a user bit's place."""
    shorter = replace(code, shortened=np.union1d(code.shortened, np.asarray(positions, int)))
    if not len(code.user_positions):
        return shorter
    return replace(shorter, user_positions=nearest_information_set(shorter))


def _without_user_positions(code: ParityCheck) -> ParityCheck:
    return replace(code, user_positions=np.zeros(0, np.int64)) if len(code.user_positions) else code
