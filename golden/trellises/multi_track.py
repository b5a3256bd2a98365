"""Trellises of several tracks at once, and of a single parity check."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...numerics.errors import InputError, require_range
from .parity import ParityConstraint
from .partial_response import MAX_MEMORY, partial_response_trellis
from .trellis import Trellis

MAX_BRANCHES = 1 << 12


def product_trellis(first: Trellis, second: Trellis) -> Trellis:
    """Two trellises walked side by side. A branch is barred when either of its halves is.

    Symbol i of the first and j of the second make symbol i + first.symbols·j, and likewise for
    states and branches. The outputs are the first's, then the second's.

    >>> track = partial_response_trellis(3)
    >>> pair = product_trellis(track, track)
    >>> pair.states, pair.symbols, pair.outputs.shape
    (64, 4, (256, 8))
    """
    branches = first.branches * second.branches
    if branches > MAX_BRANCHES:
        raise InputError(
            f"the joint trellis would have {branches} branches, and the most is {MAX_BRANCHES}; "
            "shorten the targets"
        )
    j, i = np.divmod(np.arange(branches), first.branches)
    halves = [t.barred[:, at] for t, at in ((first, i), (second, j)) if t.barred is not None]
    phase = np.arange(math.lcm(*map(len, halves)))
    return Trellis(
        first.source[i] + first.states * second.source[j],
        first.destination[i] + first.states * second.destination[j],
        first.symbol[i] + first.symbols * second.symbol[j],
        np.hstack([first.outputs[i], second.outputs[j]]),
        np.any([half[phase % len(half)] for half in halves], axis=0) if halves else None,
    )


def side_sum_trellis(memory: int) -> Trellis:
    """A shift register for the sum of two tracks. The symbol is how many of the two bits are 1.

    The outputs are the sums, 2, 0 or −2, newest first.
    """
    require_range("the side target's memory (its length less one)", memory, 0, MAX_MEMORY // 2)
    branch = np.arange(3 ** (memory + 1))
    ones = branch[:, None] // 3 ** np.arange(memory + 1) % 3
    return Trellis(branch // 3, branch % 3**memory, branch % 3, 2.0 - 2.0 * ones)


@cache
def joint_track_trellis(memory: int, side_memory: int) -> Trellis:
    """A track's bit, with the sum of its two neighbours as a ternary side input."""
    return product_trellis(partial_response_trellis(memory), side_sum_trellis(side_memory))


@cache
def tracks_trellis(memory: int, tracks: int, parity: ParityConstraint | None = None) -> Trellis:
    """Tracks of one target side by side, each under the constraint. Symbol bit i is track i's."""
    track = partial_response_trellis(memory)
    if parity:
        ends_block = np.arange(parity.length) == parity.length - 1
        track = replace(track, barred=ends_block[:, None] & parity.violations(memory))
    return (
        product_trellis(tracks_trellis(memory, tracks - 1, parity), track) if tracks > 1 else track
    )


@cache
def across_tracks_trellis() -> Trellis:
    """A step for each pair of neighbours. Symbol a + 2b leads from the bit a to the next one, b."""
    symbol = np.arange(4)
    return Trellis(symbol & 1, symbol >> 1, symbol, symbol.astype(np.float64))


@cache
def parity_check_trellis(length: int, symbols: int, odd: bool) -> Trellis:
    """One parity block on each bit of the symbols. The state is their exclusive or so far."""
    source, symbol = np.divmod(np.arange(symbols * symbols), symbols)
    wrong = source ^ symbol != (symbols - 1) * odd
    barred = (np.arange(length) == length - 1)[:, None] & wrong
    return Trellis(
        source, np.bitwise_xor(source, symbol), symbol, symbol.astype(np.float64), barred
    )
