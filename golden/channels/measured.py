"""A channel that is known only as a function, with its linear part found by least squares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_bits
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from ..kernels.readback import Singles
from ..parameters import Filter
from ..tables import ELECTRONIC_NOISE_STREAM
from .linear import Channel

#: From one sector's levels and a source of noise to a sample for each level.
Read: TypeAlias = Callable[[Floats, np.random.Generator], Floats]

#: The response and the noise's correlation are measured so far, on so many sectors and bits.
_REACH, _SECTORS, _BITS = 32, 16, 8192
#: Known levels on each side of those that are sampled, for the function's own filters to settle.
_SETTLING = 4 * _REACH
#: A causal target of 9 taps has its middle here.
_MOST_DELAY = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredChannel(Channel):
    """``signal`` and ``noise`` serve to design receivers. The samples are the function's own."""

    function: Read
    amplitude: float = 1.0

    def noise_alone(self) -> "MeasuredChannel":
        return replace(self, amplitude=0.0)

    def read(
        self, bits: ArrayLike, streams: SectorStreams, *, samples: int, lead: int = 0
    ) -> Singles:
        written, first = as_bits("channel bits", bits), _SETTLING
        after = max(samples - lead - written.shape[1], 0) + _SETTLING
        levels = self.amplitude * (1.0 - 2.0 * np.pad(written, ((0, 0), (first + lead, after))))
        out = np.empty((len(written), samples), np.float32)
        for row, rng in enumerate(streams.generators(ELECTRONIC_NOISE_STREAM)):
            out[row] = self.function(levels[row], rng)[first : first + samples]
        return out


def measured_channel(function: Read) -> MeasuredChannel:
    """All that the levels do not explain linearly counts as noise, and is modelled as coloured."""
    rng = np.random.default_rng(0)
    levels = 1.0 - 2.0 * rng.integers(2, size=(_SECTORS, _BITS))
    once, again = (function(levels[0].copy(), np.random.default_rng(1)) for _ in range(2))
    if not np.array_equal(once, again):
        raise InputError("the channel's samples cannot be repeated; take all noise from rng")
    samples = np.array([function(row.copy(), rng) for row in levels])[:, _REACH:-_REACH]
    around = sliding_window_view(levels, 2 * _REACH + 1, axis=1)[:, :, ::-1]
    taps, left = _explained(samples, around)
    # Taps that are mere chance would add up to a peak that the signal never has.
    taps *= np.abs(taps) > 4 * left.std() / np.sqrt(left.size)
    _require_aligned(taps)
    earlier = sliding_window_view(left[:, :-1], _REACH, axis=1)[:, :, ::-1]
    predictor, innovation = _explained(left[:, _REACH:], earlier)
    shaping = np.fft.irfft(1 / np.fft.rfft(np.append(1, -predictor), 16 * _REACH))[: 4 * _REACH]
    return MeasuredChannel(
        signal=Filter(taps, -_REACH), noise=Filter(shaping * innovation.std()), function=function
    )


def _require_aligned(taps: Floats) -> None:
    if not taps.any():
        raise InputError(f"the channel's samples do not depend on the levels within {_REACH} bits")
    delay = round(np.average(np.arange(-_REACH, _REACH + 1), weights=taps**2))
    if abs(delay) > _MOST_DELAY:
        raise InputError(
            f"the channel's samples come {abs(delay)} bits {'after' if delay > 0 else 'before'} "
            f"their levels, and at most {_MOST_DELAY} are allowed; centre its response, as "
            'np.convolve(levels, taps, "same") does'
        )


def _explained(values: Floats, causes: Floats) -> tuple[Floats, Floats]:
    """The weights of least squares, and what they leave."""
    rows = causes.reshape(values.size, -1)
    weights = np.linalg.lstsq(rows.T @ rows, rows.T @ values.ravel())[0]
    return weights, values - (rows @ weights).reshape(values.shape)
