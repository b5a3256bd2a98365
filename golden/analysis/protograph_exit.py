"""Protograph EXIT analysis: one Gaussian message for each edge of the base graph."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.errors import require_range
from ...numerics.jit import inline, kernel
from ..codes.protographs import Protograph
from .information import information_table, variance_for
from .transfer import PRIORS, Transfer, least_snr

MAX_EXIT_ITERATIONS = 100_000

#: A posterior of this variance is wrong three times in ten million.
_DECODED_VARIANCE = 100.0
_FINE_PRIORS = np.linspace(0, 1, 129)


def protograph_threshold(
    protograph: Protograph,
    transfer: Transfer,
    *,
    interleaved: bool = False,
    iterations: int = MAX_EXIT_ITERATIONS,
    start_db: float | None = None,
) -> float:
    """The least SNR in dB at which ``protograph_converges``.

    >>> print(f"{protograph_threshold(Protograph([[3, 3]]), Transfer.of_awgn(0.5)):.1f}")
    1.1
    """
    return least_snr(
        lambda snr_db: protograph_converges(
            protograph, transfer(snr_db), interleaved=interleaved, iterations=iterations
        ),
        transfer.start_db if start_db is None else start_db,
        1e-3,
    )


def protograph_converges(
    protograph: Protograph,
    detector: Floats,
    *,
    interleaved: bool = False,
    iterations: int = MAX_EXIT_ITERATIONS,
) -> bool:
    """Whether all bits are decoded, with the detector's curve at ``PRIORS`` in each iteration.

    A lifted column is a run of neighbouring bits, so the detector sees the priors of that column
    alone. Behind an interleaver it sees the mean of all.
    """
    history = protograph_history(protograph, detector, interleaved, iterations)
    return bool(history[-1, 2] == 1)


def protograph_history(
    protograph: Protograph,
    detector: Floats,
    interleaved: bool = False,
    iterations: int = MAX_EXIT_ITERATIONS,
) -> Floats:
    """For each iteration, the mean information into the detector and out of it, and the share of
    the columns that are decoded. It ends when all are, or when nothing changes any more."""
    require_range("iterations", iterations, 1, MAX_EXIT_ITERATIONS)
    log_variance, logit = information_table()
    rows, columns = np.nonzero(protograph.edges)
    curve = np.interp(_FINE_PRIORS, PRIORS, detector)
    work = _Work(
        rows=rows.copy(),
        columns=columns.copy(),
        counts=protograph.edges[rows, columns].astype(np.float64),
        shares=protograph.written / protograph.written.sum(),
        first_log=log_variance[0],
        steps_per_log=1 / (log_variance[1] - log_variance[0]),
        logit=logit,
        log_dual=np.interp(-logit, logit, log_variance),
        detector=curve,
        detector_variance=variance_for(curve),
        messages=np.zeros(len(rows)),
        at_bits=np.zeros(protograph.edges.shape[1]),
        posterior=np.zeros(protograph.edges.shape[1]),
        at_checks=np.zeros(len(protograph.edges)),
    )
    history = np.empty((iterations, 3))
    return history[: _iterate(work, bool(interleaved), history)]


class _Work(NamedTuple):
    """Messages are variances. Bits add them; checks add their duals, which carry 1 − J bits."""

    rows: Integers
    columns: Integers
    counts: Floats
    #: Each column's share of the written bits.
    shares: Floats
    #: Tables over the logarithm of a variance.
    first_log: float
    steps_per_log: float
    logit: Floats
    log_dual: Floats
    #: Tables over the prior information.
    detector: Floats
    detector_variance: Floats
    messages: Floats
    at_bits: Floats
    posterior: Floats
    at_checks: Floats


@kernel
def _iterate(work: _Work, interleaved: bool, history: Floats) -> int:
    columns, before = len(work.at_bits), -1.0
    for iteration in range(len(history)):
        mean_prior, mean_extrinsic = 0.0, 0.0
        for column in range(columns):
            prior = 1 / (1 + math.exp(-_look_up(work, work.logit, work.at_bits[column])))
            work.posterior[column] = prior
            mean_prior += work.shares[column] * prior
        for column in range(columns):
            place = (len(work.detector) - 1) * (
                mean_prior if interleaved else work.posterior[column]
            )
            mean_extrinsic += work.shares[column] * _between(work.detector, place)
            channel = _between(work.detector_variance, place) if work.shares[column] else 0.0
            work.posterior[column] = channel + work.at_bits[column]
            work.at_bits[column] = 0
        decoded, total = 0, 0.0
        for posterior in work.posterior:
            decoded += posterior >= _DECODED_VARIANCE
            total += min(posterior, _DECODED_VARIANCE)
        history[iteration, 0], history[iteration, 1] = mean_prior, mean_extrinsic
        history[iteration, 2] = decoded / columns
        if decoded == columns or total - before < 1e-6:
            return iteration + 1
        before = total

        for row in range(len(work.at_checks)):
            work.at_checks[row] = 0
        for edge, count in enumerate(work.counts):
            work.messages[edge] = _dual(
                work, work.posterior[work.columns[edge]] - work.messages[edge]
            )
            work.at_checks[work.rows[edge]] += count * work.messages[edge]
        for edge, count in enumerate(work.counts):
            work.messages[edge] = _dual(work, work.at_checks[work.rows[edge]] - work.messages[edge])
            work.at_bits[work.columns[edge]] += count * work.messages[edge]
    return len(history)


@inline
def _dual(work: _Work, variance: float) -> float:
    return math.exp(_look_up(work, work.log_dual, variance))


@inline
def _look_up(work: _Work, table: Floats, variance: float) -> float:
    return _between(table, (math.log(max(variance, 1e-300)) - work.first_log) * work.steps_per_log)


@inline
def _between(table: Floats, place: float) -> float:
    place = min(max(place, 0.0), len(table) - 1.0)
    index = min(int(place), len(table) - 2)
    return table[index] + (place - index) * (table[index + 1] - table[index])
