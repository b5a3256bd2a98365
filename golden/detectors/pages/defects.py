"""Finding media defects on a page from its signal, and keeping a detector from trusting them."""

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Flags, Floats
from ....numerics.errors import require_range
from ...pages import bordered, centred, checked_readback, convolve
from ...tables import TARGET_SIDE


def find_defects(
    target: ArrayLike,
    samples: ArrayLike,
    noise_variance: float,
    *,
    window: int = 7,
    threshold: float = 0.25,
) -> Flags:
    """Flag every bit of every quiet square of side ``window``.

    A square is quiet if the mean power of its equalized samples, less the noise's, is under
    ``threshold`` of what random data gives.
    """
    taps, values, _, _ = checked_readback(target, samples, noise_variance, None)
    power = values[:, 1:-1, 1:-1] ** 2
    require_range("the window", window, 1, min(power.shape[1:]))
    limit = noise_variance + threshold * (taps * taps).sum()
    quiet = _box_sums(power, window) < limit * window**2
    return _box_sums(bordered(quiet, window - 1), window) > 0


def _box_sums(values: Floats | Flags, side: int) -> Floats:
    corners = np.zeros(np.add(values.shape, (0, 1, 1)))
    for row in range(values.shape[1]):  # Faster than cumsum, which would walk down each column.
        np.add(corners[:, row, 1:], values[:, row], out=corners[:, row + 1, 1:])
    corners = corners.cumsum(axis=2)
    strips = corners[:, side:] - corners[:, :-side]
    return strips[:, :, side:] - strips[:, :, :-side]


def variances_around(target: ArrayLike, noise_variance: float, flags: Flags) -> Floats:
    """A variance for each sample. A flagged bit's own is infinite, and it adds to those nearby."""
    missing = convolve(bordered(flags, 2), centred(target, TARGET_SIDE) ** 2)
    return np.where(bordered(flags, 1), np.inf, noise_variance + missing)
