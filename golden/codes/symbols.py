"""Between bits and symbols of up to 16 bits. A symbol's highest bit comes first."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Bits, as_bits
from ...numerics.errors import InputError, require_range
from ...numerics.jit import kernel

Symbols: TypeAlias = NDArray[np.uint16]


def bits_of(symbols: NDArray[np.integer[Any]], symbol_bits: int) -> Bits:
    """From (..., symbols) to (..., symbols × symbol_bits).

    >>> bits_of(np.array([1, 6]), 3).tolist()
    [0, 0, 1, 1, 1, 0]
    """
    values = np.require(symbols, np.uint16, ("C", "W"))
    bits = np.empty((values.size, symbol_bits), np.uint8)
    _unpack(values.reshape(-1), bits)
    return bits.reshape(*symbols.shape[:-1], symbols.shape[-1] * symbol_bits)


def symbols_of(bits: ArrayLike, symbol_bits: int) -> Symbols:
    """From (sectors, symbols × symbol_bits) to (sectors, symbols)."""
    values = as_bits("bits", bits)
    symbols = np.empty(by_symbol(values, symbol_bits).shape[:2], np.uint16)
    _regroup(
        np.append(np.packbits(values), np.zeros(2, np.uint8)), symbol_bits, symbols.reshape(-1)
    )
    return symbols


def by_symbol(values: NDArray[Any], symbol_bits: int) -> NDArray[Any]:
    """From (sectors, bits) to (sectors, symbols, symbol_bits)."""
    require_range("symbol_bits", symbol_bits, 1, 16)
    if values.shape[1] % symbol_bits:
        raise InputError(f"{values.shape[1]} bits are no whole number of {symbol_bits}-bit symbols")
    return values.reshape(len(values), values.shape[1] // symbol_bits, symbol_bits)


@kernel
def _unpack(symbols: Symbols, bits: Bits) -> None:
    for index in range(len(symbols)):
        for place in range(bits.shape[1]):
            bits[index, place] = symbols[index] >> bits.shape[1] - 1 - place & 1


@kernel
def _regroup(packed: Bits, symbol_bits: int, symbols: Symbols) -> None:
    """Each symbol lies within three bytes."""
    for index in range(len(symbols)):
        first = index * symbol_bits
        span = 0
        for byte in range(3):
            span = span << 8 | np.int64(packed[np.uint64((first >> 3) + byte)])  # type: ignore[assignment]
        symbols[index] = span >> 24 - symbol_bits - (first & 7) & (1 << symbol_bits) - 1
