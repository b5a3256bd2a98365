"""How well a channel explains samples whose bits are known."""

import numpy as np

from ...numerics.arrays import Bits, Floats
from .linear import Channel

_SEGMENT = 128
#: No capture is cleaner than this beside its mean noise, whatever nulls a model's spectrum has.
_LEAST_RELATIVE_POWER = 1e-6


def misfit(channel: Channel, bits: Bits, samples: Floats, *, lead: int) -> float:
    """Twice the negative log likelihood of a sample, less a constant, in Whittle's approximation.

    What the bits do not explain is taken as Gaussian noise with the spectrum of the channel's.
    Rows are sectors, as ``Channel.read`` gives them.
    """
    from scipy.signal import fftconvolve, get_window, welch

    signal = channel.signal.delayed(lead)
    margin = max(signal.last, -signal.first, 0)
    after = samples.shape[1] - bits.shape[1] + margin
    levels = np.pad(1.0 - 2.0 * bits, ((0, 0), (margin, after)), constant_values=1)
    clean = fftconvolve(levels, signal.taps[None], axes=1)[:, margin - signal.first :]
    rest = (samples - clean[:, : samples.shape[1]])[:, lead : lead + bits.shape[1]]
    window = get_window("hann", _SEGMENT)
    _, seen = welch(rest, window=window, detrend=False, return_onesided=False)

    # The window blurs the model's spectrum just as it does the measured one.
    blur = np.abs(np.fft.fft(window, 2 * _SEGMENT)) ** 2 / (window @ window)
    lags = np.fft.ifft(blur).real[:_SEGMENT]
    covariance = np.zeros(_SEGMENT)
    # Transitions have a mean square of 2.
    for power, source in ((1, channel.noise), (2, channel.jitter)):
        if source:
            own = np.correlate(source.taps, source.taps, "full")[len(source.taps) - 1 :][:_SEGMENT]
            covariance[: len(own)] += power * own
    expected = 2 * np.fft.fft(covariance * lags).real - covariance[0]
    expected += _LEAST_RELATIVE_POWER * covariance[0]
    return float(np.mean(np.log(expected) + seen.mean(axis=0) / expected))
