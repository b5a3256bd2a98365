"""Values whose zero lies elsewhere. They all speak for one bit, and all 0s are a codeword."""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.errors import InputError
from .expected import Expected
from .faults import LEAST_VALUES, Check, Fault, Flags, Numbers, Seen
from .sectors import Batch

#: With fewer parity bits than this, noise too may decode.
_CONVINCING_BITS = 96
#: Noise has a kurtosis of 3, and data lowers it.
_KURTOSIS_OF_DATA = 2.85
#: The share of the variance that the side of the mean explains is 0.64 for one Gaussian hump.
_TWO_HUMPS = 0.8


class Offset(Check):
    """Tells such sectors from a true codeword of equal bits, whose values are one hump of noise.

    ``is_stated`` means that the user gave the zero.
    """

    fault = Fault.OFFSET

    def __init__(self, expected: Expected, *, is_stated: bool) -> None:
        self._expected, self._is_stated, self._zero = expected, is_stated, 0.0
        self._signs: set[float] = set()

    def require_both_signs(self) -> None:
        usual, table = self._expected.usual, self._expected.sectors.capture.table
        stored = self._as_stored(usual.values)
        if self._is_stated or stored.min() < 0 < stored.max() or not stored.any():
            return
        is_unsigned = table.holds_words and table.dtype.kind == "u"
        reaches_middle = is_unsigned and stored.max() > np.iinfo(table.dtype).max / 2
        self._zero = _zero_of(stored)
        if reaches_middle or self._hides_data(usual).any():
            raise InputError(
                f"{self._expected.sectors.capture.name}: {self._lacking(stored.max() > 0)}, and "
                f"yet they are no codeword of equal bits; {self._cure}"
            )

    def find(self, seen: Seen) -> Flags:
        found = self._hides_data(seen)
        if found.any():
            self._zero = _zero_of(self._as_stored(seen.values[found]))
        self._signs |= set(np.sign([seen.values.min(), seen.values.max()]).tolist()) - {0}
        return found

    def explain(self, found: Numbers) -> Iterator[str]:
        expected = self._expected
        if found:
            yield (
                f"{found}: the {expected.what} hold data but lie to one side of 0, so all bits "
                f"came out alike, and are not counted as converged; {self._cure}"
            )

    def notes(self) -> Iterator[str]:
        expected = self._expected
        if not self._is_stated and len(self._signs) == 1:
            lacking = self._lacking(max(self._signs) * expected.sectors.scale > 0)
            yield (
                f"{lacking}, so all bits come out alike; if that is not what was sent, give the "
                "value that stands for 0 with --offset"
            )

    @property
    def _cure(self) -> str:
        cure = f"give the value that stands for 0 with --offset (it seems to be {self._zero:.4g})"
        others = "; magnitudes, probabilities and their ratios must first become ln P(0)/P(1)"
        return cure + others * self._expected.holds_llrs

    def _lacking(self, are_positive: bool) -> str:
        return f"no {self._expected.what[:-1]} is {'negative' if are_positive else 'positive'}"

    def _as_stored(self, values: Floats) -> Floats:
        return values / self._expected.sectors.scale + self._expected.sectors.offset

    def _hides_data(self, seen: Seen) -> Flags:
        one_sided = ~np.asarray((seen.values < 0).any(axis=1) & (seen.values > 0).any(axis=1))
        found = np.zeros(len(one_sided), np.bool_)
        for row in np.flatnonzero(seen.all_alike | one_sided):
            values = seen.values[row]
            if len(values) >= LEAST_VALUES and np.ptp(values):
                is_telling = self._expected.holds_llrs and one_sided[row]
                by_shape = is_telling and (_has_two_humps(values) or _crowds_zero(values))
                found[row] = by_shape or self._decodes_when_centred(values)
        return found

    def _decodes_when_centred(self, values: Floats) -> bool:
        expected, centred = self._expected, (values - values.mean()) / values.std()
        if expected.redundancy < _CONVINCING_BITS or np.mean(centred**4) > _KURTOSIS_OF_DATA:
            return False
        size = 4 if expected.holds_llrs else expected.simulated.std()
        seen = expected.see(Batch(size * np.array([centred, -centred]), np.zeros(2, np.int64)))
        return bool((seen.received.converged & ~seen.all_alike).any())


def _has_two_humps(values: Floats) -> bool:
    upper = values > values.mean()
    if not 0.25 < (share := upper.mean()) < 0.75:
        return False
    gap = values[upper].mean() - values[~upper].mean()
    return bool(share * (1 - share) * gap * gap > _TWO_HUMPS * values.var())


def _crowds_zero(values: Floats) -> bool:
    """True LLRs near 0 are about as often on one side of it as on the other."""
    sizes = np.abs(values[values != 0])
    return bool((sizes < np.median(sizes) / 10).sum() >= max(12, len(values) / 200))


def _zero_of(stored: Floats) -> float:
    """The mean; or the power of two near it, which is offset binary's zero."""
    mean = float(stored.mean())
    power = 2.0 ** round(np.log2(mean)) if mean > 0 else 0.0
    return power if abs(power - mean) < stored.std() / 5 else mean
