"""The SOVA's survivors by register exchange, which needs no jump that depends on the data.

Each state keeps the bits that its path wrote in words, the newest bit lowest. A word holds ``span``
steps and, above them, the state that they start from. So it has every branch of those steps whole.
Arrays of words are shaped (words, states, lanes).
"""

from typing import Any

import numpy as np

from ...numerics import vector as v
from ...numerics.arrays import Integers
from ...numerics.constant import Constant
from ...numerics.jit import inline
from ...numerics.vector import Vector


def span_of(dtype: np.dtype[Any], memory: int) -> int:
    return int(8 * dtype.itemsize - memory)


@inline
def _chosen(even: Vector, odd: Vector, choice: tuple[Vector, int]) -> Vector:
    """Each round of a tree halves the rows by one more bit of the row's number."""
    number, size = choice
    return v.where(number & size // (2 * v.size(even)) == 0, even, odd)


_chosen_of_rows = v.pairwise(_chosen)


@inline
def of_row(values: Vector, number: Vector) -> Vector:
    """For each lane, its value in the row of that number."""
    return _chosen_of_rows(values, (number, v.size(values)))


@inline
def begin_step(rows: Constant, words: Integers, step: int, settled: int, number: Vector) -> int:
    """Opens a word if one is due. Gives the first word in which the states may still differ."""
    newest = step // rows.span
    if step == newest * rows.span:
        v.store(words, newest, number)
        while settled < newest:
            held = v.load(words, settled, number)
            if v.bitmask(held != v.first_row(held)):
                break
            settled += 1
    return settled


@inline
def exchange(rows: Constant, words: Integers, word: int, step: int, gap: Vector) -> Vector:
    """Each state takes its survivor's word. Gives the bits in which that and its rival's differ.

    The upper branch wins where ``gap`` is negative.
    """
    held = v.take(v.load(words, word, gap), rows.source)
    lower, upper = v.take(held, rows.lower_in), v.take(held, rows.upper_in)
    chosen, differing = v.where(gap < 0, upper, lower), lower ^ upper
    if word == step // rows.span:
        chosen, differing = chosen + chosen + (v.row_numbers(gap) & 1), differing + differing
    v.store(words, word, chosen)
    return differing


@inline
def age(rows: Constant, step: int, newest: int) -> int:
    """The place of a step's bit in its word, once step ``newest`` is done."""
    return int(min(newest, step // rows.span * rows.span + rows.span - 1) - step)
