"""The probabilities of symbols, and the LLRs of their bits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...numerics.arrays import Floats, as_floats
from ...numerics.constant import Constant
from ...numerics.errors import InputError
from ...numerics.jit import inline, kernel
from ...numerics.vector import Vector, load, maximum, store
from ..codes.symbols import by_symbol
from .lanes import splat

#: No symbol is held to be less likely than this, so that products neither vanish nor are 0/0.
LEAST_PROBABILITY = 1e-100
_LEAST_PRODUCT = 1e-300
_ONE_AFTER_ROUNDING = 1 + 1e-6


def bit_products(llr: ArrayLike, symbol_bits: int) -> Floats:
    """Probabilities (sectors, symbols, q) from bit LLRs, as if the bits were independent."""
    limit = -np.log(LEAST_PROBABILITY)
    odds = np.exp(np.clip(by_symbol(as_floats("LLRs", llr), symbol_bits), -limit, limit))
    probabilities = np.empty((*odds.shape[:2], 1 << symbol_bits))
    _multiply_out(odds.reshape(-1, symbol_bits), probabilities.reshape(-1, 1 << symbol_bits))
    return probabilities


def bit_llrs(probabilities: ArrayLike, *, likeliest: bool = False) -> Floats:
    """Each bit's LLR (sectors, bits), from probabilities (sectors, symbols, q).

    With ``likeliest`` only the best symbol on each side counts, so the signs spell the best one.
    """
    values = as_probabilities("probabilities", probabilities)
    sectors, symbols, size = values.shape
    symbol_bits = size.bit_length() - 1
    odds = np.empty((sectors * symbols, symbol_bits))
    form = Constant(bits=symbol_bits, likeliest=bool(likeliest))
    _bit_odds(form, values.reshape(-1, size), np.empty(size), odds)
    return np.log(odds, out=odds).reshape(sectors, symbols * symbol_bits)


def as_probabilities(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """Check (sectors, symbols, q) numbers from 0 to 1. ``shape`` fixes the last axes."""
    array = np.asarray(values)
    whole = array.ndim == 3 and array.shape[2] > 1 and array.shape[2].bit_count() == 1
    if not whole or (shape and array.shape[-len(shape) :] != shape):
        wanted = ("sectors", "symbols", "a power of two")[: 3 - len(shape or ())] + (shape or ())
        raise InputError(
            f"{name} must be shaped ({', '.join(map(str, wanted))}), not {array.shape}"
        )
    if array.dtype.kind not in "iuf" or not _within_0_and_1(array):
        raise InputError(f"{name} must lie between 0 and 1; they are not logarithms")
    return np.require(array, np.float64, ("C", "W"))


def _within_0_and_1(array: NDArray[Any]) -> bool:
    # Read as integers, floats from +0 up keep their order and all others lie above: one pass.
    limit = np.float64(_ONE_AFTER_ROUNDING).view(np.uint64)
    if array.dtype == np.float64 and array.view(np.uint64).max(initial=0) <= limit:
        return True
    return array.min(initial=0) >= 0 and array.max(initial=0) <= _ONE_AFTER_ROUNDING


@inline
def normalize(rows: Floats, count: int) -> None:
    """Scale the first rows of a lane array to a sum of 1. If all have vanished they are equal."""
    total = splat(0.0)
    for row in range(count):
        total += unvanished(load(rows, row))
    scale = 1.0 / total
    for row in range(count):
        store(rows, row, share(unvanished(load(rows, row)), scale))


@inline
def unvanished(product: Vector) -> Vector:
    return maximum(product, _LEAST_PRODUCT)


@inline
def share(product: Vector, scale: Vector) -> Vector:
    """The probability of an ``unvanished`` product, where ``scale`` is 1 over the sum of all."""
    return maximum(product * scale, LEAST_PROBABILITY)


@kernel
def _multiply_out(odds: Floats, probabilities: Floats) -> None:
    for symbol in range(len(odds)):
        out = probabilities[symbol]
        out[0] = 1.0
        for bit in range(odds.shape[1]):
            one = 1 / (1 + odds[symbol, bit])
            zero = odds[symbol, bit] / (1 + odds[symbol, bit])
            for head in range((1 << bit) - 1, -1, -1):
                out[2 * head], out[2 * head + 1] = out[head] * zero, out[head] * one


@kernel
def _bit_odds(form: Constant, probabilities: Floats, folded: Floats, odds: Floats) -> None:
    """Take off the highest bit, again and again, by folding the upper half onto the lower."""
    for symbol in range(len(odds)):
        for bit in range(form.bits):
            half, rest = 1 << form.bits - 1 - bit, folded if bit else probabilities[symbol]
            zero = one = LEAST_PROBABILITY
            for value in range(half):
                low, high = rest[value], rest[np.uint64(half + value)]
                if form.likeliest:
                    zero, one, folded[value] = max(zero, low), max(one, high), max(low, high)
                else:
                    zero, one, folded[value] = zero + low, one + high, low + high
            odds[symbol, bit] = zero / one
