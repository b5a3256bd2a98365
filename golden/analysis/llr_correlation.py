"""The autocorrelation of a detector's LLRs, by which improved BP's window is chosen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_floats
from ...numerics.errors import InputError, require_range


class Coverage(NamedTuple):
    """A window in symbols, and the share of Σ R² over all lags, both ways, that it reaches."""

    window: int
    before: int
    covered: float


def llr_autocorrelation(llr: ArrayLike, lags: int) -> Floats:
    """R(0) = 1 to R(lags), from LLRs shaped (sectors, bits).

    >>> llr_autocorrelation([[2, -2, 2, -2]], 2).tolist()
    [1.0, -1.0, 1.0]
    """
    values = as_floats("LLRs", llr)
    bits = values.shape[1]
    require_range("the number of lags", lags, 1, bits - 1)
    if not values.size or not np.ptp(values):
        raise InputError("the LLRs are all the same, so they have no correlation")
    values = values - values.mean()
    products = np.array(
        [np.mean(values[:, lag:] * values[:, : bits - lag]) for lag in range(lags + 1)]
    )
    return products / products[0]


def best_window(correlation: Floats, length: int, symbol_bits: int = 1) -> Coverage:
    """The place of the own symbol that covers most. Its mirror image is as good.

    >>> best_window(np.array([1, 0, -0.4]), 3)
    Coverage(window=3, before=0, covered=0.5)
    """
    require_range("the window's length", length, 1, np.inf)
    within = np.cumsum(np.append(0, correlation[1:] ** 2))
    reach = within[np.minimum(np.arange(length) * symbol_bits, len(within) - 1)]
    covered = (reach + reach[::-1]) / (2 * within[-1] or 1)
    return Coverage(length, int(covered.argmax()), float(covered.max()))
