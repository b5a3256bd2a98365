"""Errors-and-erasures decoding of Reed–Solomon codes: Berlekamp–Massey, Chien and Forney."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import as_bits
from ...numerics.errors import InputError
from ...numerics.remainders import in_whole_vectors
from ..codes.reed_solomon import ReedSolomon
from ..codes.symbols import Symbols
from ..kernels.reed_solomon import Work, correct_all, tables


class Corrected(NamedTuple):
    """Words shaped (sectors, n). One that could not be decoded is as it came."""

    words: Symbols
    decoded: NDArray[np.bool_]


def decode_reed_solomon(
    code: ReedSolomon, words: ArrayLike, erased: ArrayLike | None = None
) -> Corrected:
    """Find the codeword with 2·errors + erasures ≤ n − k, if there is one.

    >>> from ..codes.field import galois_field
    >>> code = ReedSolomon(n=7, k=3, field=galois_field(8))
    >>> decode_reed_solomon(code, [[5, 0, 1, 3, 1, 0, 3]]).words.tolist()
    [[0, 0, 1, 3, 1, 2, 3]]
    """
    result = code.as_symbols("words", words, code.n).copy()
    flags = np.zeros((len(result), 0), np.uint8)
    if erased is not None:
        flags = as_bits("erasure flags", erased, code.n)
        if len(flags) != len(result):
            raise InputError(f"there are erasure flags for {len(flags)} of {len(result)} sectors")
    # A word and its remainder after division by the generator have the same syndromes.
    remainders = code.parity_of(result) ^ result[:, code.k :]
    decoded = flags.sum(axis=1) <= code.parity_symbols
    work = Work(
        syndromes=np.zeros(in_whole_vectors(code.parity_symbols), np.uint16),
        locator=np.zeros(code.parity_symbols + 1, np.uint16),
        previous=np.zeros(code.parity_symbols + 1, np.uint16),
        spare=np.zeros(code.parity_symbols + 1, np.uint16),
        values=np.zeros(in_whole_vectors(code.n), np.uint16),
        listed=np.zeros((code.parity_symbols + 1) * code.field.bits + 1, np.uint32),
    )
    correct_all(tables(code), remainders, flags, work, result, decoded)
    return Corrected(result, decoded)
