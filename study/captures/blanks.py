"""Sectors without a signal. A decoder converges on them, as nothing speaks against all 0s."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...numerics.arrays import Floats
from .expected import Expected
from .faults import Check, Fault, Flags, Numbers, Seen

_LLR_BLOCK, _SAMPLE_BLOCK = 32, 64
#: A sector that no code vouches for is blank from this share on.
_BLANK_SHARE = 1 / 8
#: An LLR below this says next to nothing: its sign is wrong 44% of the time.
_LEAST_LLR = 0.25


def _in_blocks(values: Floats, size: int) -> Floats:
    size = min(size, values.shape[1])
    return values[:, : values.shape[1] // size * size].reshape(len(values), -1, size)


class _Blank(Check):
    fault = Fault.BLANK

    def __init__(self, expected: Expected) -> None:
        self._expected = expected
        # A code fills in no more bits than it has checks.
        self._recoverable = expected.redundancy / expected.system.channel_bits

    def _is_much(self, blocks: Flags, seen: Seen) -> Flags:
        least = np.where(seen.received.converged, self._recoverable, _BLANK_SHARE)
        return np.asarray(blocks.mean(axis=1) > least)

    def explain(self, found: Numbers) -> Iterator[str]:
        if found:
            yield (
                f"{found}: blank, and not counted as converged; all or many of the "
                f"{self._expected.what} there are 0, constant or too faint to be a signal"
            )


class BlankLlrs(_Blank):
    def __init__(self, expected: Expected) -> None:
        super().__init__(expected)
        self._usual_sizes = np.sort(np.abs(expected.usual.values), axis=None)
        self._typical = self._usual_sizes[len(self._usual_sizes) // 2]

    def find(self, seen: Seen) -> Flags:
        values, redundancy = seen.values, self._expected.redundancy
        blank = np.count_nonzero(values == 0, axis=1) > (redundancy or values.shape[1] / 2)
        repeats = np.count_nonzero(values[:, 1:] == values[:, :-1], axis=1) > redundancy / 2
        if (suspect := repeats | ~seen.received.converged | seen.all_alike).any():
            blank[suspect] |= self._is_much(
                self._dead_blocks(seen.only(suspect)), seen.only(suspect)
            )
        return np.asarray(blank)

    def _dead_blocks(self, seen: Seen) -> Flags:
        blocks = _in_blocks(seen.values, _LLR_BLOCK)
        low, high = blocks.min(axis=2), blocks.max(axis=2)
        sizes, dead = np.maximum(-low, high), low == high
        # Equal LLRs are what equal bits give, if the capture's other LLRs have that size too.
        usual = self._share_of_size(sizes[dead])
        dead[dead] = (sizes[dead] < _LEAST_LLR) | (usual ** blocks.shape[2] < 1e-3)
        constant = low.min(axis=1) == high.max(axis=1)
        dead[constant] |= self._share_of_size(sizes[constant]) ** seen.values.shape[1] < 1e-9
        # Min-sum decodes LLRs of any size, so faint ones count only if no data came of them.
        unproven = ~seen.received.converged | seen.all_alike
        return np.asarray(dead | unproven[:, None] & (sizes < self._typical / 4))

    def _share_of_size(self, sizes: Floats) -> Floats:
        # A word's range reaches one further down than up.
        first, last = np.searchsorted(self._usual_sizes, [0.96 * sizes, 1.04 * sizes])
        return np.asarray((last - first) / len(self._usual_sizes))


class BlankSamples(_Blank):
    """Quiet samples are blank, unless the decided bits are such as to give them."""

    def __init__(self, expected: Expected) -> None:
        super().__init__(expected)
        response = expected.response
        self._passes_dc = not response or abs(response.taps.sum()) > expected.level / 4
        self._passed_as_zeros = False

    def find(self, seen: Seen) -> Flags:
        expected, system = self._expected, self._expected.system
        values = system.at_bit_rate(seen.values)
        blocks = _in_blocks(values, _SAMPLE_BLOCK)
        means, half = np.einsum("ijk->ij", blocks) / blocks.shape[2], expected.level / 2
        powers = np.einsum("ijk,ijk->ij", blocks, blocks) / blocks.shape[2]
        spread = np.sqrt(np.maximum(powers - means**2, 0))
        flat = spread < 1e-4 * half
        if not expected.response:
            faint = powers < half**2
            return self._is_much(faint | flat.all(axis=1, keepdims=True), seen)
        blank = self._is_much(spread < half, seen)
        for row in np.flatnonzero(blank):
            quiet, one = spread[row] < half, seen.only(np.array([row]))
            is_filled = self._is_much(flat[row, None], one)[0] and not expected.design.timing
            if not (is_filled and self._noise > expected.level / 25):
                blank[row] = not self._is_explained(blocks[row, quiet], quiet, one)
        return blank

    def _is_explained(self, samples: Floats, quiet: Flags, one: Seen) -> bool:
        (bits,) = one.written
        signal = _in_blocks(self._expected.noiseless(one.written), _SAMPLE_BLOCK)[0, quiet]
        if self._passes_dc:
            return bool(0.6 < np.vdot(samples, signal) / (np.vdot(signal, signal) + 1e-30) < 1.5)
        # Equal bits are silent here, so only the code, or the rest of the capture, can tell.
        if not one.received.converged[0]:
            return False
        if (bits[2:] != bits[:-2]).any():
            return True
        # All 0s give just the noise that the other sectors have; or, if all are silent, some noise.
        level, noise = self._expected.level, np.median(np.abs(samples))
        is_heard = self._expected.usual.values.std() > level / 50
        passes = is_heard and not bits.any() and 0.6 * self._noise < noise < 1.6 * self._noise
        self._passed_as_zeros |= bool(passes)
        return bool(passes)

    @cached_property
    def _noise(self) -> float:
        usual = self._expected.usual
        return float(np.median(np.abs(usual.values - self._expected.noiseless(usual.written))))

    def notes(self) -> Iterator[str]:
        if self._passed_as_zeros:
            yield (
                "some sectors hold only noise, and decode to all 0s; on this channel a blank "
                "sector would do the same"
            )
