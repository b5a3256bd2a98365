"""Points as the cells of a table, for terminals and reports alike."""

import math

from .estimates import EstimatedPoint
from .intervals import Estimate
from .points import Point

COLUMNS = ("SNR, dB", "sectors", "failed", "failure rate", "95% interval", "BER", "raw BER",
           "iterations", "Mb/s")  # fmt: skip


def point_cells(point: Point) -> list[str]:
    """A cell for each of ``COLUMNS``. The speed is in channel bits."""
    fer = point.fer
    return [
        f"{point.snr_db:g}",
        f"{point.frames:,}",
        f"{point.frame_errors:,}",
        _rate(fer),
        f"{fer.low:.2e} to {fer.high:.2e}",
        _rate(point.ber),
        _rate(point.raw_ber),
        f"{point.mean_iterations:.2f}",
        f"{point.raw_bits / point.seconds / 1e6:.3g}" if point.seconds else "",
    ]


def _rate(estimate: Estimate) -> str:
    return f"{estimate.value:.2e}" if estimate.value else f"< {estimate.high:.1e}"


def estimate_text(point: EstimatedPoint) -> str:
    """An estimated rate with its interval; or what it is at least."""
    fer = point.fer
    if not fer.value:
        return "no failure found"
    interval = f"(95% interval {fer.low:.1e} to {fer.high:.1e})"
    return f"at least {fer.low:.1e}" if point.at_least else f"{fer.value:.1e} {interval}"


def in_decibels(estimate: Estimate) -> str:
    """A figure in dB with its interval.

    >>> in_decibels(Estimate(0.071, 0.05, 0.0932))
    '0.071 dB (95% interval 0.050 to 0.093)'
    """
    if not math.isfinite(estimate.high - estimate.low):
        return f"{estimate.value:.3f} dB (too few errors for an interval)"
    return f"{estimate.value:.3f} dB (95% interval {estimate.low:.3f} to {estimate.high:.3f})"
