"""Erasures in the bit-true decoder: flags beside the LLRs, and peeling as a special case."""

import numpy as np
from numpy.typing import ArrayLike

from ..golden.codes import ParityCheck
from ..golden.results import Decoded
from ..numerics.arrays import Integers, as_bits
from ..numerics.errors import InputError
from . import kernels
from .arithmetic import as_words
from .formats import Format
from .parameters import SCALE_FORMAT, LdpcParameters


def decode_erasures(
    parameters: LdpcParameters, channel_llr: ArrayLike, erased: ArrayLike
) -> Decoded:
    """As ``decode_ldpc``, ignoring the LLRs that are flagged. Both are in the order written.

    A message must survive many checks on its way into a large burst. Rounding the scaled minimum
    down starves it, so use ``half-up``.
    """
    length = parameters.code.written_bits
    words = as_words("channel LLRs", channel_llr, parameters.channel_llr, length)
    flags = as_bits("erasure flags", erased, length)
    if len(flags) != len(words):
        raise InputError(f"got erasure flags for {len(flags)} sectors and LLRs for {len(words)}")
    return kernels.decode_ldpc(parameters, np.where(flags, 0, words))


def peel_erasures(
    code: ParityCheck, bits: ArrayLike, erased: ArrayLike, *, iterations: int
) -> Integers:
    """Peeling on the min-sum decoder. Gives +1, −1, or 0 for unknown, for each of the n bits.

    Unscaled min-sum never weakens a message, so it recovers what peeling does, a layer at a time.

    >>> code = ParityCheck.from_dense([[1, 1, 0, 0], [0, 0, 1, 1]])
    >>> peel_erasures(code, [[1, 0, 0, 0]], [[0, 1, 1, 1]], iterations=2).tolist()
    [[-1, -1, 0, 0]]
    """
    ternary = Format.parse("s2/0")
    parameters = LdpcParameters(
        code=code,
        channel_llr=ternary,
        posterior=Format.parse("s8/0"),
        message=ternary,
        scale=1 << SCALE_FORMAT.frac_bits,
        iterations=iterations,
        # Unknown bits read as 0, and may satisfy every check by luck.
        early_stop=False,
    )
    signs = 1 - 2 * as_bits("bits", bits, code.written_bits).view(np.int8)
    return np.sign(decode_erasures(parameters, signs, erased).posterior)
