"""Facts about a design's code that need no simulation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden.codes import Encoder, ParityCheck, count_cycles, girth
from ...golden.codes.absorbing_sets import (
    AbsorbingSet,
    absorbing_sets,
    count_sets,
    sets_within_reach,
)
from ...golden.decoders.bursts import longest_burst
from ...numerics.arrays import Integers

_QUICK_SET_SIZE, _QUICK_STEPS, _QUICK_SETS = 8, 5 * 10**7, 5000
_QUICK_BURST_ENTRIES = 10**7


class SetCount(NamedTuple):
    a: int
    b: int
    sets: int


@dataclass(frozen=True, kw_only=True)
class CodeInfo:
    """Degrees map to their number of nodes, and lengths to their number of cycles."""

    n: int
    m: int
    k: int
    edges: int
    rank: int
    written_bits: int
    rate: float
    circulant_size: int
    bit_degrees: dict[int, int]
    check_degrees: dict[int, int]
    girth: int | None
    cycles: dict[int, int]
    #: Every absorbing set with a and b up to these limits is counted.
    absorbing_limits: tuple[int, int]
    absorbing_sets: list[SetCount]
    #: The longest run of erased bits that is recovered wherever it lies, if that was sought.
    longest_burst: int | None


def code_info(
    code: ParityCheck,
    longest_cycle: int = 6,
    *,
    set_size: int | None = None,
    odd_checks: int | None = None,
    burst: bool | None = None,
) -> CodeInfo:
    """Size, rank, degrees, girth, exact counts of cycles and absorbing sets, and the longest burst.

    By default sets may have as many unsatisfied checks as the median bit has checks, and their
    size and the burst are taken as far as a few seconds allow.
    """
    cycles, encoder = count_cycles(code, longest_cycle), Encoder(code)
    degrees = np.bincount(code.edge_columns, minlength=code.n)
    odd_checks = int(np.median(degrees)) if odd_checks is None else odd_checks
    set_size, sets = _small_sets(code, set_size, odd_checks)
    burst = code.n * code.m <= _QUICK_BURST_ENTRIES if burst is None else burst
    return CodeInfo(
        n=code.n,
        m=code.m,
        k=encoder.k,
        edges=code.edges,
        rank=encoder.rank,
        written_bits=code.written_bits,
        rate=encoder.k / code.written_bits,
        circulant_size=code.circulant_size,
        bit_degrees=_tally(degrees),
        check_degrees=_tally(np.bincount(code.edge_rows, minlength=code.m)),
        girth=girth(code),
        cycles=cycles,
        absorbing_limits=(set_size, odd_checks),
        absorbing_sets=[SetCount(*kind, count) for kind, count in count_sets(sets).items()],
        longest_burst=longest_burst(code) if burst else None,
    )


def _small_sets(code: ParityCheck, size: int | None, odd: int) -> tuple[int, list[AbsorbingSet]]:
    if size is not None:
        return size, absorbing_sets(code, max_size=size, max_odd_checks=odd) if size else []
    reached: tuple[int, list[AbsorbingSet]] = 0, []
    for reached in enumerate(
        sets_within_reach(code, max_odd_checks=odd, max_steps=_QUICK_STEPS), 1
    ):
        if reached[0] == _QUICK_SET_SIZE or len(reached[1]) > _QUICK_SETS:
            break
    return reached


def _tally(degrees: Integers) -> dict[int, int]:
    values, counts = np.unique(degrees, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist(), strict=True))
