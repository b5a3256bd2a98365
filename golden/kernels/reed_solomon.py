"""The loops of the Reed–Solomon decoder."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.jit import inline, kernel
from ...numerics.remainders import SYMBOLS_AT_ONCE, in_whole_vectors
from ..codes.reed_solomon import ReedSolomon
from ..codes.symbols import Symbols
from .lanes import Indices


class Tables(NamedTuple):
    exp: Symbols
    log: Symbols
    bits: int
    period: int
    first_root: int
    #: A polynomial's values are linear in the bits of its coefficients. A row holds what one bit
    #: adds to the value at each root of the generator, or at α^-i for each place i.
    at_roots: Symbols
    at_places: Symbols


class Work(NamedTuple):
    syndromes: Symbols
    #: Polynomials, from the constant term up.
    locator: Symbols
    previous: Symbols
    spare: Symbols
    values: Symbols
    listed: Indices


@lru_cache(maxsize=4)
def tables(code: ReedSolomon) -> Tables:
    field, parity, period = code.field, code.parity_symbols, code.field.size - 1
    exp = field.exp.astype(np.uint16)

    def by_bit(powers: Integers, points: Integers) -> Symbols:
        table = v.aligned_zeros((len(powers), field.bits, in_whole_vectors(len(points))), np.uint16)
        for bit in range(field.bits):
            table[:, bit, : len(points)] = exp[np.outer(powers, points) % period + bit]
        return table.reshape(-1, table.shape[2])

    at_roots = by_bit(np.arange(parity)[::-1], code.first_root + np.arange(parity))
    at_places = by_bit(np.arange(parity + 1), -np.arange(code.n))
    log = field.log.astype(np.uint16)
    return Tables(exp, log, field.bits, period, int(code.first_root), at_roots, at_places)


@kernel
def correct_all(
    tables: Tables,
    remainders: Symbols,
    erased: Bits,
    work: Work,
    words: Symbols,
    decoded: NDArray[np.bool_],
) -> None:
    for sector in range(len(words)):
        remainder, word, damage = remainders[sector], words[sector], 0
        for symbol in remainder:
            damage |= symbol
        if not (damage and decoded[sector]):
            continue
        _evaluate(tables.at_roots, tables.bits, remainder, work.listed, work.syndromes)
        degree, roots = _find_locator(tables, work, len(remainder), erased[sector]), 0
        if degree > 0:
            roots = _find_roots(tables, work, degree, len(word))
        if roots == degree:
            _repair(tables, work, work.listed[:roots], word)
        else:
            decoded[sector] = False


@inline
def times_power(tables: Tables, value: int, power: int | np.int64) -> int:
    return tables.exp[np.uint64(tables.log[np.uint64(value)] + power)]


@inline
def _evaluate(table: Symbols, bits: int, polynomial: Symbols, rows: Indices, out: Symbols) -> None:
    count = 0
    for term in range(len(polynomial)):
        coefficient = np.int64(polynomial[term])
        for bit in range(bits):
            rows[np.uint64(count)] = term * bits + bit
            count += coefficient >> bit & 1  # type: ignore[assignment]
    for at in range(0, len(out), SYMBOLS_AT_ONCE):
        total = v.full(np.uint16, 0)
        for index in range(count):
            total ^= v.load(table, (rows[index], at))
        v.store(out, at, total)


@inline
def _find_locator(tables: Tables, work: Work, parity: int, erased: Bits) -> int:
    """Berlekamp–Massey, begun from the erasures' locator. Returns the degree, or -1."""
    locator, previous, spare = work.locator, work.previous, work.spare
    for index in range(len(locator)):
        locator[index] = index == 0
    erasures = 0
    for place in range(len(erased)):
        if erased[place]:
            erasures += 1
            for index in range(erasures, 0, -1):
                locator[index] ^= times_power(tables, locator[index - 1], len(erased) - 1 - place)
    for index in range(erasures + 1):
        previous[index] = locator[index]

    # ``previous`` is the locator before it last grew, divided by the discrepancy of that step.
    degree, previous_degree, shift = erasures, erasures, 0
    for step in range(erasures, parity):
        discrepancy, shift = 0, shift + 1
        for index in range(degree + 1):
            discrepancy ^= _times(tables, locator[index], work.syndromes[np.uint64(step - index)])
        if not discrepancy:
            continue
        power, grows = np.int64(tables.log[discrepancy]), 2 * degree <= step + erasures
        for index in range(degree + 1 if grows else 0):
            spare[index] = times_power(tables, locator[index], tables.period - power)
        for index in range(previous_degree + 1):
            locator[np.uint64(index + shift)] ^= times_power(tables, previous[index], power)
        if grows:
            previous, spare = spare, previous
            degree, previous_degree, shift = step + 1 + erasures - degree, degree, 0
    return degree if 2 * degree - erasures <= parity else -1


@inline
def _find_roots(tables: Tables, work: Work, degree: int, n: int) -> int:
    """Chien's search. Lists the powers i below n with locator(α^-i) = 0; returns their number."""
    _evaluate(tables.at_places, tables.bits, work.locator[: degree + 1], work.listed, work.values)
    roots = 0
    for power in range(n):
        work.listed[np.uint64(roots)] = power
        roots += work.values[power] == 0
    return roots


@inline
def _repair(tables: Tables, work: Work, powers: Indices, word: Symbols) -> None:
    """Forney: the error at X = α^i is X^(1 − first_root)·Ω(1/X)/Λ'(1/X), with Ω = SΛ."""
    locator, evaluator, period = work.locator, work.spare, tables.period
    for index in range(len(powers)):
        total = 0
        for part in range(index + 1):
            total ^= _times(tables, locator[part], work.syndromes[np.uint64(index - part)])
        evaluator[index] = total
    for root in range(len(powers)):
        power, value, slope, turned = np.int64(powers[root]), 0, 0, 0
        for index in range(len(powers)):
            value ^= times_power(tables, evaluator[index], turned)
            slope ^= 0 if index & 1 else times_power(tables, locator[index + 1], turned)
            turned += period - power if turned < power else -power  # type: ignore[assignment]
        shift = (power * (1 - tables.first_root) - np.int64(tables.log[slope])) % period
        word[len(word) - 1 - power] ^= times_power(tables, value, shift)


@inline
def _times(tables: Tables, first: int, second: int) -> int:
    return times_power(tables, first, tables.log[np.uint64(second)])
