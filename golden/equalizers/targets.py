"""Integer targets, and the bit error rate to expect of each."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError, require_range
from ..channels import Channel, Filter
from ..parameters import lead_of
from ..trellises.partial_response import MAX_MEMORY

MAX_CANDIDATES = 500_000

#: Every error event up to the first length is counted, and alternating ones up to the second.
_ANY_EVENT, _ALTERNATING_EVENT = 4, 8
_TARGETS_AT_ONCE = 1024


def integer_targets(length: int, largest: int, *, symmetric: bool = False) -> Integers:
    """Every target with taps from −largest to largest, but for multiples and those that begin at 0.

    >>> integer_targets(3, 1, symmetric=True).tolist()
    [[1, -1, 1], [1, 0, 1], [1, 1, 1]]
    """
    require_range("the target's length", length, 2, MAX_MEMORY + 1)
    require_range("the largest tap", largest, 1, MAX_CANDIDATES)
    free = (length + 1) // 2 if symmetric else length
    if (count := largest * (2 * largest + 1) ** (free - 1)) > MAX_CANDIDATES:
        raise InputError(
            f"there are {count:,} such targets, and the most is {MAX_CANDIDATES:,}; lower the "
            "largest tap, or take only symmetric ones"
        )
    shape = largest, *[2 * largest + 1] * (free - 1)
    taps = np.indices(shape).reshape(free, -1).T - largest
    taps[:, 0] += largest + 1
    taps = np.hstack([taps, taps[:, : length - free][:, ::-1]])
    return taps[np.gcd.reduce(taps, axis=1) == 1]


def predicted_error_rates(channel: Channel, unit_taps: Floats, targets: Floats) -> Floats:
    """A sum over short error events, uncoded, for a detector that assumes white noise.

    Row i of ``unit_taps`` equalizes to the target D^i, so a target's taps are its sum of rows.
    An event's noise is taken as Gaussian. It holds the coloured electronic noise, the jitter of
    the transitions that the event implies, and what is left of the other bits' ISI.
    """
    length, taps = unit_taps.shape
    sources = channel.signal, channel.jitter or Filter(np.zeros(1)), channel.noise
    span = max(max(-each.first, each.last) for each in sources) + taps + length + _ALTERNATING_EVENT
    # The error's response to each source, for each unit target. Column span + d is delay d.
    units = np.zeros((length, len(sources), 2 * span + 1))
    for (unit, weights), (row, source) in product(enumerate(unit_taps), enumerate(sources)):
        response, first = np.convolve(weights, source.taps), source.first + lead_of(taps) + 1 - taps
        units[unit, row, span + first :][: len(response)] = response
    units[np.arange(length), 0, span + np.arange(length)] -= 1
    # What each source's value j steps on adds to the error's product with a target at step 0.
    seen = np.array([np.roll(units, -tap, axis=2)[:, :, ::-1] for tap in range(length)])
    return np.concatenate(
        [
            _union_bound(part, np.einsum("ni,nj->nij", part, part).reshape(len(part), -1), seen)
            for part in np.array_split(targets * 1.0, -(-len(targets) // _TARGETS_AT_ONCE))
        ]
    )


def _union_bound(targets: Floats, pairs: Floats, seen: Floats) -> Floats:
    from scipy.special import ndtr

    length, width = targets.shape[1], seen.shape[3]
    by_bit = (pairs @ seen.reshape(length * length, -1)).reshape(-1, width)
    rates = np.zeros(len(targets))
    for event in _events():
        spread = sum(sign * np.eye(width, k=at) for at, sign in enumerate(event))
        isi, jitter, noise = (by_bit @ spread).reshape(len(targets), 3, width).transpose(1, 0, 2)
        # The event fixes the written levels where it is not 0. Its two neighbours decide whether
        # it begins and ends with a transition, so each of their four patterns is a column.
        patterns = [(before, *event, after) for before, after in product((1, -1), repeat=2)]
        fixed = np.pad(patterns, ((0, 0), (width // 2 - 1, width // 2 - len(event)))).T
        transitions = 2 - 2 * fixed * np.roll(fixed, 1, axis=0)
        variance = isi**2 @ (fixed == 0) + jitter**2 @ transitions
        variance += (noise**2).sum(axis=1, keepdims=True) + 1e-300
        output = targets @ [np.convolve(unit, event) for unit in np.eye(length)]
        margin = (output**2).sum(axis=1, keepdims=True) + isi @ fixed
        wrong = np.count_nonzero(event)
        rates += wrong * 2.0 ** (1 - wrong) * ndtr(-margin / np.sqrt(variance)).mean(axis=1)
    return np.minimum(rates, 0.5)


def _events() -> Iterator[tuple[int, ...]]:
    for length in range(1, _ANY_EVENT + 1):
        yield from (e for e in product((1, 0, -1), repeat=length) if e[0] == 1 and e[-1])
    for length in range(_ANY_EVENT + 1, _ALTERNATING_EVENT + 1):
        yield tuple((-1) ** at for at in range(length))
