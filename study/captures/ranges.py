"""Values that were clipped before they came, or that the fixed model's first word cannot hold.

True LLRs saturate too at a high SNR, and noiseless values all lie at the extremes. So a large
share at a limit draws a warning only if sectors fail, or if the limit cuts in where values are
still in doubt.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Floats
from .expected import Expected
from .faults import LEAST_VALUES, Check, Fault, Flags, Numbers, Seen

#: Of true LLRs with 15% or more beyond a limit, under 31% of the others are below half of it.
#: Where a limit is far too low, half are.
_MANY_LLRS, _DOUBTFUL = 0.15, 0.35
#: A true LLR of 8 or more is wrong less often than this.
_OVERTURNED = 3e-4
#: The presets' ADCs hold under 6% of a noisy channel's samples at their limits.
_MANY_SAMPLES = 0.12
#: Shares of the whole capture are taken from about so many values of each batch.
_SURVEYED_VALUES = 1 << 16


class _Range(Check):
    """Counts the values that lie ``_outside``, and blames a failure on many of them."""

    #: A sector that fails with this share outside has failed for that.
    _harmful: float

    def __init__(self, expected: Expected) -> None:
        self._expected = expected
        #: Values, those outside, and the sum of squares: in all sectors, and in those blamed.
        self._all, self._blamed = np.zeros(3), np.zeros(3)

    @abstractmethod
    def _outside(self, values: Floats) -> Flags: ...

    @abstractmethod
    def _is_amiss(self, share: float) -> bool:
        """Whether this share of the capture deserves a warning even if no sector fails."""

    @abstractmethod
    def _message(self, share: float, rms: float) -> str: ...

    def tally(self, values: Floats) -> None:
        self._all += self._sums(values).sum(axis=0)

    def find(self, seen: Seen) -> Flags:
        self._survey(seen.only(slice(None, None, -(-seen.values.size // _SURVEYED_VALUES))))
        found = self._is_lost(seen)
        found &= seen.values.shape[1] >= LEAST_VALUES
        if found.any():
            sums = self._sums(seen.values[found])
            found[found] = is_harmful = self._is_harmful(*sums.T)
            self._blamed += sums[is_harmful].sum(axis=0)
        return found

    def _survey(self, seen: Seen) -> None:
        self.tally(seen.values)

    def _sums(self, values: Floats) -> Floats:
        outside, squares = self._outside(values).sum(axis=1), np.einsum("ij,ij->i", values, values)
        return np.column_stack([np.full(len(values), values.shape[1]), outside, squares])

    def _is_harmful(self, count: Floats, outside: Floats, squares: Floats) -> Flags:
        return outside >= self._harmful * count

    def _is_lost(self, seen: Seen) -> Flags:
        return ~seen.received.converged & (self._expected.redundancy > 0)

    def explain(self, found: Numbers) -> Iterator[str]:
        share = self._all[1] / max(self._all[0], 1)
        is_general = self._is_harmful(*self._all) or self._is_amiss(share)
        if found or self._is_amiss(share):
            count, outside, squares = self._all if is_general else self._blamed
            message = self._message(outside / count, np.sqrt(squares / count))
            if not is_general:
                yield f"in {found}, which failed, {message}"
            else:
                yield message + (
                    f"; this is the likely reason that {found} failed" if found else ""
                )

    def _scale_for(self, factor: float, digits: int) -> str:
        return f"--scale {float(f'{abs(self._expected.sectors.scale) * factor:.{digits}g}'):g}"


class _LlrLimit(_Range):
    _harmful = 0.2
    _inside = _doubtful = _overturned = 0

    @abstractmethod
    def _limit(self, sizes: Floats) -> Floats | float: ...

    def _outside(self, values: Floats) -> Flags:
        sizes = np.abs(values)
        return sizes >= self._limit(sizes)

    def _survey(self, seen: Seen) -> None:
        super()._survey(seen)
        sizes, is_wrong = np.abs(seen.values), (seen.values < 0) != seen.written
        limit = self._limit(sizes)
        # Zeros may be bits that were not sent.
        self._inside += int(np.count_nonzero((sizes < limit) & (sizes > 0)))
        self._doubtful += int(np.count_nonzero((sizes < limit / 2) & (sizes > 0)))
        self._overturned += int(np.count_nonzero(is_wrong & (sizes >= limit)))

    def _is_amiss(self, share: float) -> bool:
        beyond_chance = self._doubtful - 1.5 * np.sqrt(max(self._inside, 0))
        cuts_in = beyond_chance > _DOUBTFUL * max(self._inside, 0)
        misleads = self._overturned > 2 + _OVERTURNED * self._all[1]
        return bool(share >= _MANY_LLRS and (cuts_in or misleads))


class ClippedLlrs(_LlrLimit):
    fault = Fault.CLIPPED
    _largest = 0.0

    def _limit(self, sizes: Floats) -> Floats:
        largest = sizes.max(axis=1, keepdims=True)
        # A word's range reaches one further down than up.
        limits = np.maximum(largest - self._step, 0.9 * largest) * (1 - 1e-9)
        self._largest = float(np.median(sizes[sizes >= limits]))
        return np.asarray(limits)

    @property
    def _step(self) -> float:
        sectors = self._expected.sectors
        return abs(sectors.scale) * sectors.capture.table.holds_words

    def _message(self, share: float, rms: float) -> str:
        limit = self._largest / abs(self._expected.sectors.scale)
        return (
            f"{share:.0%} of the LLRs lie at ±{limit:.4g}, so they were clipped, and tell little "
            "more than their signs; record them at a lower gain"
        )


class LargeLlrs(_LlrLimit):
    fault = Fault.TOO_LARGE

    def _limit(self, sizes: Floats) -> float:
        word = self._expected.design.fixed.channel_llr
        return word.max * word.step

    def _outside(self, values: Floats) -> Flags:
        # Those that only reach the limit lose nothing.
        return np.abs(values) > self._limit(values)

    def _message(self, share: float, rms: float) -> str:
        word = self._expected.design.fixed.channel_llr
        return (
            f"{share:.0%} of the LLRs saturate fixed.channel_llr = {word}; bring them into range "
            f"with {self._scale_for(word.max * word.step / 4 / rms, 1)}"
        )


class SmallLlrs(_Range):
    fault = Fault.TOO_SMALL
    #: Of true LLRs, under 12% round to 0 even in whole steps at rate 1/2.
    _harmful = 0.15

    def __init__(self, expected: Expected) -> None:
        super().__init__(expected)
        self._word = expected.design.fixed.channel_llr

    def _outside(self, values: Floats) -> Flags:
        return (np.abs(values) <= self._word.step / 2) & (values != 0)

    def _is_harmful(self, count: Floats, outside: Floats, squares: Floats) -> Flags:
        # Few steps starve the decoder too. True LLRs have an RMS below 1.5 only under rate 1/5.
        is_faint = squares < count * min(8 * self._word.step, 1.5) ** 2
        return np.asarray(super()._is_harmful(count, outside, squares) | is_faint)

    def _is_lost(self, seen: Seen) -> Flags:
        # Words of 0 decide for bit 0, so a sector of them converges.
        erased = np.count_nonzero(np.abs(seen.values) <= self._word.step / 2, axis=1)
        return np.asarray(super()._is_lost(seen) | (erased > (self._expected.redundancy or np.inf)))

    def _is_amiss(self, share: float) -> bool:
        count, _, squares = self._all
        return bool(share >= self._harmful or squares < count * (2 * self._word.step) ** 2)

    def _message(self, share: float, rms: float) -> str:
        word = self._word
        return (
            f"the LLRs are too small for fixed.channel_llr = {word}, and {share:.0%} of them round "
            f"to 0; bring them into range with {self._scale_for(word.max * word.step / 4 / rms, 1)}"
        )


def _swings(samples: Floats) -> Flags:
    """Not so a sector of mostly equal bits, whose samples lie at one extreme by rights."""
    spread = samples.std(axis=1, keepdims=True)
    return np.asarray(spread > 2 * np.abs(samples.mean(axis=1, keepdims=True)))


class ClippedSamples(_Range):
    fault = Fault.CLIPPED
    _harmful = _MANY_SAMPLES
    _crest = 0.0

    def _outside(self, values: Floats) -> Flags:
        low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
        spread = values.std(axis=1, keepdims=True)
        swings = _swings(values)
        crests = np.minimum(high, -low)[swings] / spread[swings]
        self._crest = max(self._crest, float(crests.max(initial=0)))
        return np.asarray(((values == low) | (values == high)) & swings)

    def _is_amiss(self, share: float) -> bool:
        """Noiseless samples pile up too, but at the channel's peak."""
        response = self._expected.response
        crest = np.abs(response.taps).sum() / np.sqrt(response.energy) if response else 1.6
        return bool(share >= _MANY_SAMPLES / 2 and self._crest < 0.9 * min(crest, 2))

    def _message(self, share: float, rms: float) -> str:
        return (
            f"{share:.0%} of the samples lie at the highest or the lowest value, so they were "
            "clipped; record them at a lower gain"
        )


class LargeSamples(_Range):
    fault = Fault.TOO_LARGE

    def __init__(self, expected: Expected) -> None:
        super().__init__(expected)
        usual = self._outside(expected.simulated).mean()
        self._harmful = float(min(usual + _MANY_SAMPLES, (1 + usual) / 2))

    def _outside(self, values: Floats) -> Flags:
        hardware, word = self._expected.system.hardware, self._expected.design.fixed.adc
        words = values * (hardware.adc_gain / word.step)
        return ((words > word.max + 0.5) | (words < word.min - 0.5)) & _swings(values)

    def _is_amiss(self, share: float) -> bool:
        return share >= self._harmful

    def _message(self, share: float, rms: float) -> str:
        return (
            f"{share:.0%} of the samples saturate the ADC, fixed.adc = "
            f"{self._expected.design.fixed.adc}; bring them into range with "
            f"{self._scale_for(self._expected.simulated.std() / rms, 2)}"
        )
