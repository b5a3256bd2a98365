"""Longitudinal recording. Times are in bits, and an isolated transition's pulse peaks at 1."""

import math
from functools import lru_cache
from typing import NamedTuple, get_args

import numpy as np

from ...numerics import portable
from ...numerics.arrays import Floats
from ...numerics.errors import require_choice, require_range
from ..parameters import Filter
from .linear import Channel
from .nonlinear import Distortion, NonlinearChannel, Phase
from .perpendicular import FrontEnd

MAX_DENSITY = 5

#: Bits over which a pulse is kept, for each unit of density. Under 1e-5 of its energy lies beyond.
_REACH = 20
#: Lags of the autocorrelation that are factored. The later half is tapered away.
_LAGS = 2048
#: Points per bit at which the head's waveform is distorted, times the density.
_POINTS_PER_PULSE = 8


def lorentzian(
    *,
    channel_density: float,
    snr_db: float,
    front_end: FrontEnd = "whitened",
    partial_erasure: float = 1.0,
    asymmetry: float = 0.0,
    saturation: float = 0.0,
) -> Channel:
    """r(t) = f(Σ ρ(k)·b(k)·h(t − k)) + n(t), filtered, sampled, and scaled to a peak of 1.

    h(t) = ½/(1 + (2t/S)²) has the energy Ei, with S = PW50/T the ``channel_density``. b(k) is 0
    or ±2, n has the two-sided density N0/2, and SNR = Ei/N0. ρ is ``partial_erasure`` once for
    each adjacent transition. The head's curve is f(x) = x + asymmetry·x² − saturation·x³.

    ``matched`` filters with the dibit response. ``whitened`` has a minimum-phase response in
    white noise, and loses as little. ``direct`` samples at the peaks, with noise cut off at 1/2T.
    """
    require_range("the channel density", channel_density, 0.5, MAX_DENSITY)
    require_choice("front_end", front_end, get_args(FrontEnd))
    require_range("the SNR in dB", snr_db, -200, 200)
    require_range("partial_erasure", partial_erasure, 0, 1)
    require_range("asymmetry", asymmetry, -1, 1)
    require_range("saturation", saturation, 0, 1)
    pulse, noise, phases = _sampler(front_end, channel_density)
    dibit = _cascade(pulse, Filter(np.array([0.5, -0.5])))
    gain = 1 / float(portable.total(np.abs(dibit.taps)))
    step_energy = _pulse_energy(channel_density) / 4
    deviation = math.sqrt(step_energy * portable.from_decibels(-snr_db) / 2)
    signal, noise = dibit.scaled(gain), noise.scaled(gain * deviation)
    if partial_erasure == 1 and not asymmetry and not saturation:
        return Channel(signal=signal, noise=noise)
    distortion = Distortion(
        pulse=pulse.scaled(gain),
        phases=tuple(Phase(phase.head, phase.front_end.scaled(gain)) for phase in phases),
        partial_erasure=partial_erasure,
        asymmetry=asymmetry,
        saturation=saturation,
    )
    return NonlinearChannel(signal=signal, noise=noise, distortion=distortion)


class _Sampler(NamedTuple):
    """What a front end makes of a pulse, of unit white noise, and of any other waveform."""

    pulse: Filter
    noise: Filter
    phases: tuple[Phase, ...]


def _pulse_energy(density: float) -> float:
    return math.pi * density / 4


def _height(times: Floats, density: float) -> Floats:
    return 1 / (1 + np.square(2 * times / density))


@lru_cache(maxsize=16)
def _sampler(front_end: str, density: float) -> _Sampler:
    reach, white = math.ceil(_REACH * density), Filter(np.ones(1))
    times = np.arange(-reach, reach + 1.0)
    if front_end == "direct":
        pulse = Filter(_height(times, density), -reach)
        return _Sampler(pulse, white, (Phase(pulse, white),))

    # The pulse's autocorrelation is a Lorentzian of twice the width.
    lags = np.arange(float(_LAGS))
    late = np.clip(2 * lags / _LAGS - 1, 0, 1)
    taper = 1 - late * late * (3 - 2 * late)
    factor = portable.spectral_factor(_pulse_energy(density) * _height(lags, 2 * density) * taper)
    pulse = Filter(factor[: 2 * reach])

    points = math.ceil(_POINTS_PER_PULSE / density)
    offsets = np.arange(points) / points
    # The filter matched to the pulse, and then the inverse of the factor, backwards in time.
    weights = _height(np.arange(-3 * reach, 3 * reach + 1.0)[:, None] - offsets, density) / points
    for at in reversed(range(len(weights))):
        later = weights[at + 1 :]
        rest = portable.dot(later.T, factor[1 : len(later) + 1]) if len(later) else 0
        weights[at] = (weights[at] - rest) / factor[0]
    kept = weights[2 * reach : 4 * reach + 1]
    after = white
    if front_end == "matched":
        dibit = _cascade(pulse, Filter(np.array([1.0, -1.0]))).trimmed()
        after = Filter(dibit.taps[::-1], -dibit.last)
    phases = tuple(
        Phase(
            Filter(_height(times + offset, density), -reach), _cascade(Filter(row, -reach), after)
        )
        for offset, row in zip(offsets, kept.T, strict=True)
    )
    return _Sampler(_cascade(pulse, after), after, phases)


def _cascade(first: Filter, second: Filter) -> Filter:
    """In a fixed order of sums, which ``np.convolve`` does not keep."""
    taps = np.zeros(len(first.taps) + len(second.taps) - 1)
    for delay, tap in enumerate(second.taps):
        taps[delay : delay + len(first.taps)] += tap * first.taps
    return Filter(taps, first.first + second.first)
