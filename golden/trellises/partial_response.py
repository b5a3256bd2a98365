"""The trellis of a partial-response target."""

from functools import cache

import numpy as np

from ...numerics.errors import InputError, require_range
from .precoder import NO_PRECODER
from .trellis import Trellis

MAX_MEMORY = 10


@cache
def partial_response_trellis(memory: int, precoder: int = NO_PRECODER) -> Trellis:
    """The shift-register trellis for any target of ``memory + 1`` taps.

    Bit i of a branch's number is the bit written i steps ago, so branch b leaves state b >> 1 on
    input b & 1, and state 0 follows a run of 0 bits. The outputs are those bits as ±1, which
    makes ``trellis.outputs @ target`` the noiseless levels. With a ``precoder`` polynomial, a
    branch's symbol is the precoder's input; nothing else changes.

    >>> (partial_response_trellis(1).outputs @ [1, -1]).tolist()
    [0.0, -2.0, 2.0, 0.0]
    """
    require_range("the target's memory (its length less one)", memory, 1, MAX_MEMORY)
    if precoder % 2 == 0 or not 0 < precoder < 2 << memory:
        raise InputError(
            f"the precoder is {precoder:#b}; it needs the term 1 and no power of D above the "
            f"target's memory, {memory} (pad the target with zeros for more)"
        )
    branch = np.arange(2 << memory)
    written = (branch[:, None] >> np.arange(memory + 1)) & 1
    symbol = np.bitwise_count(branch & precoder) & 1
    return Trellis(branch >> 1, branch % (1 << memory), symbol, 1.0 - 2.0 * written)
