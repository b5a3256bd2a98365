"""From what was written and received to counts."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.results import hard_decisions, signed
from ...numerics import vector as v
from ...numerics.arrays import Bits, Integers
from ...numerics.jit import kernel
from ..chain import Chain, Outcome
from ..results.counts import BURST_GUARD, LONGEST_EXACT_BURST, Counts


class Tally(NamedTuple):
    """A value for each sector; and for each burst of errors, its sector's index and its length."""

    bit_errors: Integers
    raw_bit_errors: Integers
    iterations: Integers
    converged: NDArray[np.bool_]
    burst_sectors: Integers
    burst_lengths: Integers

    def counts(self, start: int, stop: int) -> Counts:
        errors, raw = self.bit_errors[start:stop], self.raw_bit_errors[start:stop]
        first, last = np.searchsorted(self.burst_sectors, (start, stop))
        return Counts(
            frames=stop - start,
            frame_errors=int(np.count_nonzero(errors)),
            bit_errors=int(errors.sum()),
            raw_bit_errors=int(raw.sum()),
            undetected_errors=int(np.count_nonzero(errors[self.converged[start:stop]])),
            bit_error_squares=int(errors @ errors),
            raw_bit_error_squares=int(raw @ raw),
            iterations=_histogram(self.iterations[start:stop]),
            bursts=_histogram(self.burst_lengths[first:last]),
        )


def _histogram(values: Integers) -> dict[int, int]:
    return dict(sorted(Counter(values.tolist()).items()))


def tally(system: Chain, outcome: Outcome) -> Tally:
    written, received = outcome
    raw, signs = _wrong_signs(received.raw_llr, written.channel), signed(received)
    errors = _wrong_signs(signs, written.codeword)
    suspects = np.flatnonzero(errors)
    wrong = system.extract(hard_decisions(signs[suspects])) != written.user[suspects]
    row, position = np.divmod(np.flatnonzero(wrong), system.user_bits)
    errors[suspects] = np.bincount(row, minlength=len(suspects))

    begins = np.ones(len(row) + 1, np.bool_)
    begins[1:-1] = (np.diff(row) > 0) | (np.diff(position) > BURST_GUARD)
    lengths = position[begins[1:]] - position[begins[:-1]] + 1
    rounded_up = 1 << np.frexp(lengths - 1)[1].astype(np.int64)
    lengths = np.where(lengths > LONGEST_EXACT_BURST, rounded_up, lengths)
    return Tally(
        errors, raw, received.iterations, received.converged, suspects[row[begins[:-1]]], lengths
    )


def joined(tallies: list[Tally]) -> Tally:
    def renumbered() -> Iterator[Tally]:
        before = 0
        for part in tallies:
            yield part._replace(burst_sectors=part.burst_sectors + before)
            before += len(part.bit_errors)

    return Tally(*map(np.concatenate, zip(*renumbered(), strict=True)))


def _wrong_signs(llr: NDArray[Any], bits: Bits) -> Integers:
    counts = np.empty(len(bits), np.int64)
    _count_wrong_signs(np.ascontiguousarray(llr), np.ascontiguousarray(bits), counts)
    return counts


@kernel
def _count_wrong_signs(llr: NDArray[Any], bits: Bits, counts: Integers) -> None:
    like, length = v.full(llr, 0), bits.shape[1]
    for sector in range(len(bits)):
        total = 0
        for at in range(0, length, v.size(like)):
            negative = v.load_part(llr, (sector, at), like, length - at) < 0
            is_one = v.load_part(bits, (sector, at), like, length - at) != 0
            total += v.count_set(negative ^ is_one)
        counts[sector] = total
