"""A square equalizer to a 3×3 target, designed from known pages."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats
from ...numerics.errors import InputError
from ..pages import as_page_bits, as_pages, centred
from ..tables import TARGET_SIDE
from .design import Equalizer, mmse, monic_gpr
from .statistics import Statistics

#: The target's taps with the centre first, where ``monic_gpr`` puts its 1.
_CENTRE_FIRST = np.array([4, 0, 1, 2, 3, 5, 6, 7, 8])


def margin_for(taps: int) -> int:
    """How far past a page the samples must reach, for an equalizer of this side."""
    return taps // 2 + TARGET_SIDE // 2


def train_page_equalizer(
    bits: ArrayLike, samples: ArrayLike, *, taps: int = 5, target: ArrayLike | None = None
) -> Equalizer:
    """The taps of least squared error; and, unless it is given, the best target with centre 1.

    Both are applied with ``pages.convolve``. The samples have the margin ``margin_for(taps)``.
    """
    levels = 1.0 - 2.0 * as_page_bits("bits", bits)
    if taps < 1 or taps % 2 == 0 or min(levels.shape[1:]) < TARGET_SIDE:
        raise InputError("an equalizer needs an odd side, and pages of 3×3 or more to train on")
    spare = 2 * margin_for(taps)
    values = as_pages("samples", samples, tuple(np.add(levels.shape, (0, spare, spare)).tolist()))
    # Only where the whole target lies on the page: the border's bits are not random.
    heard, written = _shifts(values[:, 2:-2, 2:-2], taps), _shifts(levels, TARGET_SIDE)
    written = written[_CENTRE_FIRST]
    yy, ya, aa = (
        np.einsum("in,jn->ij", first, second) / heard.shape[1]
        for first, second in ((heard, heard), (heard, written), (written, written))
    )
    statistics = Statistics(yy=yy, ya=ya, aa=aa)
    if target is None:
        found = monic_gpr(statistics)
    else:
        found = mmse(statistics, centred(target, TARGET_SIDE).ravel()[_CENTRE_FIRST])
    square = found.target[np.argsort(_CENTRE_FIRST)].reshape(TARGET_SIDE, TARGET_SIDE)
    return Equalizer(found.taps.reshape(taps, taps), square, found.mse)


def _shifts(pages: Floats, side: int) -> Floats:
    """What each tap of a convolution multiplies, shaped (taps, places)."""
    windows = sliding_window_view(pages, (side, side), axis=(1, 2))[..., ::-1, ::-1]
    return np.moveaxis(windows, (3, 4), (0, 1)).reshape(side * side, -1)
