"""Protograph EXIT analysis over GF(q).

With random edge weights, a message is taken to be q − 1 jointly Gaussian LLRs of mean s/2,
variance s and covariance s/2 (Bennatan and Burshtein). Symbols add variances, and checks add those
of the duals. A detector's messages are far from that form, so what they add is measured for each
strength of the messages that they join. Information is counted in symbols, from 0 to 1.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.errors import require_range
from ..codes.protographs import Protograph
from ..codes.symbols import Symbols
from .transfer import least_snr

#: The information of the detector's priors, and of the messages that its output joins.
PRIORS = np.linspace(0, 1, 5)
JOINED = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 1])

MAX_ITERATIONS = 10_000

_GRID_DB = 0.5
_DECODED_VARIANCE = 120.0
_LOG_VARIANCES = np.linspace(math.log(1e-2), math.log(300), 96)


class Gaussian(NamedTuple):
    """The J function of a field, as a table of ln s and ln(J/(1 − J)).

    >>> print(gaussian_over(2).information(4.0).round(4))
    0.4859
    """

    log_variance: Floats
    logit: Floats

    def information(self, variance: Floats | float) -> Floats:
        return 1 / (1 + np.exp(-self._logit_of(variance)))

    def variance(self, information: Floats | float) -> Floats:
        clipped = np.clip(information, 1e-12, 1 - 1e-12)
        return np.exp(np.interp(np.log(clipped / (1 - clipped)), self.logit, self.log_variance))

    def dual(self, variance: Floats) -> Floats:
        """The variance that carries 1 − J."""
        return np.exp(np.interp(-self._logit_of(variance), self.logit, self.log_variance))

    def _logit_of(self, variance: Floats | float) -> Floats:
        return np.interp(np.log(np.maximum(variance, 1e-300)), self.log_variance, self.logit)


@cache
def gaussian_over(size: int) -> Gaussian:
    from scipy.interpolate import CubicSpline

    weights, right, log_wrong = _gumbel_tables()
    lost = (weights * right * -np.expm1((size - 1) * log_wrong)).sum(axis=1) / math.log(size)
    fine = np.linspace(_LOG_VARIANCES[0], _LOG_VARIANCES[-1], 1024)
    logit = CubicSpline(_LOG_VARIANCES, np.log(1 / lost - 1))(fine)
    # A weak message's information is proportional to its variance.
    return Gaussian(np.append(fine[0] - 30, fine), np.append(logit[0] - 30, logit))


@cache
def _gumbel_tables() -> tuple[Floats, Floats, Floats]:
    """For each variance: a grid's step, F(x − s/2) and ln F(x).

    E ln Σ e^w is the mean of the largest w + Gumbel noise, less a constant. With F the distribution
    of a wrong value's such sum, the equivocation is so ∫ F(x − s/2)·(1 − F(x)^(q − 1)) dx.
    """
    normals = np.linspace(-9, 9, 181)
    chances = np.exp(-(normals**2) / 2) / np.exp(-(normals**2) / 2).sum()
    steps, right, log_wrong = [], [], []
    for variance in np.exp(_LOG_VARIANCES):
        spread = math.sqrt(variance / 2)
        x, step = np.linspace(-6 * spread - 5, variance / 2 + 6 * spread + 30, 200, retstep=True)
        rates = np.exp(spread * normals - x[:, None])
        steps.append([step])
        right.append(np.exp(-rates * math.exp(variance / 2)) @ chances)
        log_wrong.append(np.log1p(np.maximum(np.expm1(-rates) @ chances, 1e-16 - 1)))
    return np.array(steps), np.array(right), np.array(log_wrong)


class SymbolProbe(NamedTuple):
    """Random symbols (sectors, count), and a detector of their readback.

    ``detect`` takes prior probabilities and gives extrinsic ones.
    """

    symbols: Symbols
    detect: Callable[[Floats], Floats]


def added_variances(probes: Iterable[SymbolProbe], size: int, seed: int = 0) -> Floats:
    """What the detector adds to a message's variance, shaped (``PRIORS``, ``JOINED``)."""
    gaussian, generator = gaussian_over(size), np.random.default_rng(seed)
    joined = gaussian.variance(JOINED[:-1])
    totals, count = np.zeros((len(PRIORS), len(JOINED))), 0
    for symbols, detect in probes:
        # Between messages as they are and messages about a 0, either way.
        aligned = symbols[:, :, None] ^ np.arange(size)
        normals = generator.standard_normal((2, *aligned.shape))
        messages = np.array([_message(variance, normals[0]) for variance in joined])
        for row, variance in enumerate(gaussian.variance(PRIORS)):
            priors = np.take_along_axis(_message(variance, normals[1]), aligned, 2)
            heard = np.maximum(np.take_along_axis(detect(priors), aligned, 2), 1e-100)
            odds = np.einsum("jsna,sna->jsn", messages, heard) / (messages[..., 0] * heard[..., 0])
            totals[row, :-1] += np.log(odds).sum(axis=(1, 2))
            totals[row, -1] += (np.sqrt(heard).sum(axis=2) ** 2 / heard.sum(axis=2) - 1).sum()
        count += symbols.size
    added = gaussian.variance(1 - totals[:, :-1] / (count * math.log(size))) - joined
    # Beside strong messages only the Bhattacharyya parameter counts. A Gaussian's is e^(−s/8).
    strongest = -8 * np.log(np.maximum(totals[:, -1:] / (count * (size - 1)), 1e-16))
    return np.maximum(np.hstack([added, strongest]), 1e-9)


def _message(variance: float, normals: Floats) -> Floats:
    logs = math.sqrt(variance / 2) * normals
    logs[..., 0] += variance / 2
    return np.exp(logs - logs.max(axis=-1, keepdims=True))


class SymbolTransfer:
    """``added_variances`` as a function of the SNR, measured at multiples of half a decibel."""

    def __init__(self, measure: Callable[[float], Floats], size: int, start_db: float) -> None:
        self.size, self.start_db = size, start_db
        self._logs = cache(lambda node: np.log(measure(node * _GRID_DB)))

    def __call__(self, snr_db: float) -> Floats:
        node, share = divmod(snr_db / _GRID_DB, 1)
        logs = self._logs(node)
        return np.exp(logs + share * (self._logs(node + 1) - logs) if share else logs)


def symbol_threshold(
    protograph: Protograph,
    transfer: SymbolTransfer,
    *,
    interleaved: bool = False,
    iterations: int = 1000,
    start_db: float | None = None,
) -> float:
    """The least SNR in dB at which ``symbols_converge``."""
    return least_snr(
        lambda snr_db: symbols_converge(protograph, transfer, snr_db, interleaved, iterations),
        transfer.start_db if start_db is None else start_db,
        2e-3,
    )


def symbols_converge(
    protograph: Protograph,
    transfer: SymbolTransfer,
    snr_db: float,
    interleaved: bool = False,
    iterations: int = 1000,
) -> bool:
    """Whether all symbols are decoded, with a detector pass in each iteration.

    The detector sees the priors of one column at a time; or, if ``interleaved``, their mean.
    """
    require_range("iterations", iterations, 1, MAX_ITERATIONS)
    gaussian, table = gaussian_over(transfer.size), transfer(snr_db)
    rows, columns = np.nonzero(protograph.edges)
    counts, written = protograph.edges[rows, columns], protograph.written

    def with_channel(variances: Floats, priors: Floats, on_medium: Floats) -> Floats:
        (row, down), (column, right) = (
            np.divmod(np.interp(values, grid, np.arange(len(grid))) * (1 - 1e-12), 1)
            for values, grid in ((priors, PRIORS), (gaussian.information(variances), JOINED))
        )
        i, j = row.astype(np.int64), column.astype(np.int64)
        upper = table[i, j] + right * (table[i, j + 1] - table[i, j])
        lower = table[i + 1, j] + right * (table[i + 1, j + 1] - table[i + 1, j])
        return variances + on_medium * (upper + down * (lower - upper))

    # The last entries stand for the posteriors, from which no message is left out.
    places, edges = np.append(columns, np.arange(len(written))), len(columns)
    on_medium, messages, before = 1.0 * written[places], np.zeros(len(places)), -1.0
    for _ in range(iterations):
        at_symbols = np.bincount(columns, counts * messages[:edges]).astype(np.float64, copy=False)
        priors = gaussian.information(at_symbols)
        if interleaved:
            priors[:] = priors[written].mean()
        sent = with_channel(at_symbols[places] - messages, priors[places], on_medium)
        posteriors = np.minimum(sent[edges:], _DECODED_VARIANCE)
        if posteriors.min() == _DECODED_VARIANCE:
            return True
        if posteriors.sum() - before < 1e-5:
            break
        before, duals = posteriors.sum(), gaussian.dual(sent[:edges])
        messages[:edges] = gaussian.dual(np.bincount(rows, counts * duals)[rows] - duals)
    return False
