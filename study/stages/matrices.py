"""A matrix with the bits that ``[code]`` gives a part to play."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...golden.codes import ParityCheck
from ...golden.codes.positions import expand_positions
from ...golden.codes.user_positions import ENDS, positions_at, with_user_positions
from ...numerics.errors import InputError


@lru_cache(maxsize=4)
def with_unwritten_bits(
    code: ParityCheck, punctured: str | None, shortened: str | None
) -> ParityCheck:
    if punctured is not None:
        code = replace(code, punctured=expand_positions(punctured))
    return code if shortened is None else replace(code, shortened=expand_positions(shortened))


@lru_cache(maxsize=4)
def with_user_bits(code: ParityCheck, where: str | None, symbol_bits: int = 1) -> ParityCheck:
    """The code with its user bits where the key says, which counts symbols of so many bits."""
    try:
        if where is None:
            return with_user_positions(code, code.user_positions)
        if where in ENDS:
            return with_user_positions(code, positions_at(where, code))
        bits = expand_positions(where)[:, None] * symbol_bits + np.arange(symbol_bits)
        return with_user_positions(code, bits.ravel())
    except InputError as error:
        raise InputError(f"code.user_positions: {error}") from None
