"""EXIT charts: asymptotic ones of an ensemble, and finite-length ones of a real code."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Integers
from ..codes import ParityCheck
from ..codes.degrees import Degrees, Ensemble
from ..results import Decoded
from .information import information_of, variance_for
from .transfer import PRIORS, Probe, Transfer, least_snr

#: The information of messages from checks, at which the asymptotic curves are compared.
GRID = np.concatenate([np.linspace(0, 0.98, 99), 1 - np.geomspace(0.015, 1e-6, 30)])

#: A finite-length trajectory that comes this far has passed the tunnel.
_THROUGH = 0.999


class AsymptoticChart(NamedTuple):
    """At each ``from_checks``: what the bits send back, with the detector's help, and what the
    checks need in order to send that much."""

    from_checks: Floats
    from_bits: Floats
    needed_by_checks: Floats

    @property
    def is_open(self) -> bool:
        return bool((self.from_bits > self.needed_by_checks).all())

    def trajectory(self) -> Floats:
        """``from_checks`` after each iteration, until it no longer rises."""
        course = [0.0]
        while len(course) < 2 or course[-1] - course[-2] > 1e-7:
            sent = np.interp(course[-1], self.from_checks, self.from_bits)
            course.append(float(np.interp(sent, self.needed_by_checks, self.from_checks)))
        return np.array(course)


def asymptotic_chart(ensemble: Ensemble, detector: Floats) -> AsymptoticChart:
    """``detector`` is its curve at ``PRIORS``."""
    bits = ensemble.bits
    sent = bits.edge_fractions @ bit_curves(bits.degrees, detector_output(bits, detector))
    return AsymptoticChart(GRID, sent, needed_by_checks(ensemble.checks))


def exit_threshold(ensemble: Ensemble, transfer: Transfer) -> float:
    """The least SNR in dB at which the asymptotic chart is open."""
    return least_snr(
        lambda snr_db: asymptotic_chart(ensemble, transfer(snr_db)).is_open, transfer.start_db, 1e-3
    )


def detector_output(bits: Degrees, detector: Floats) -> Floats:
    """Over ``GRID``: each bit hands the detector the sum of all that its checks say."""
    priors = bits.node_fractions @ information_of(np.outer(bits.degrees, variance_for(GRID)))
    return np.interp(priors, PRIORS, detector)


def bit_curves(degrees: Integers, from_detector: Floats) -> Floats:
    """Shaped (degrees, ``GRID``)."""
    return information_of(np.outer(degrees - 1, variance_for(GRID)) + variance_for(from_detector))


def needed_by_checks(checks: Degrees) -> Floats:
    """Over ``GRID``. A check acts on missing information as a bit does on information."""
    duals = np.geomspace(1e-11, 200, 3000)
    missing = checks.edge_fractions @ information_of(np.outer(checks.degrees - 1, duals))
    # Rounding makes the curve flat at 1, and of those points the first is meant.
    rising = np.concatenate([[True], np.diff(missing) > 0])
    return 1 - np.interp(1 - GRID, missing[rising], information_of(duals[rising]))


class Band(NamedTuple):
    """The extrinsic information of single sectors against the prior information."""

    priors: Floats
    mean: Floats
    deviation: Floats

    def edge(self, deviations: float) -> Floats:
        """The band's edges are at ±3."""
        return np.clip(self.mean + deviations * self.deviation, 0, 1)


def measured_band(probe: Probe, priors: Floats, seed: int = 0) -> Band:
    information = probe.information(priors, seed)
    return Band(priors, information.mean(axis=1), information.std(axis=1, ddof=1))


class FiniteChart(NamedTuple):
    detector: Band
    decoder: Band

    @property
    def is_open(self) -> bool:
        """Of the tunnel, which lies between the two mean curves."""
        return self._passes(0)

    @property
    def clearance(self) -> float:
        """By how many deviations, up to ten, both curves may fall at once before the tunnel shuts.

        From 3 on the bands do not touch.
        """
        low, high = 0.0, 10.0
        while high - low > 0.005:
            middle = (low + high) / 2
            low, high = (middle, high) if self._passes(middle) else (low, middle)
        return low

    def _passes(self, deviations: float) -> bool:
        detector, decoder = (band.edge(-deviations) for band in self)
        fed_back = 0.0
        for _ in range(1000):
            detected = np.interp(fed_back, self.detector.priors, detector)
            fed_back = np.interp(detected, self.decoder.priors, decoder)
        return bool(fed_back >= _THROUGH)

    @property
    def area(self) -> float:
        """Between the two mean curves, where the detector's lies above."""
        fed_back = np.linspace(0, 1, 1001)[1:-1]
        needed = np.interp(fed_back, np.maximum.accumulate(self.decoder.mean), self.decoder.priors)
        given = np.interp(fed_back, self.detector.priors, self.detector.mean)
        return float(np.maximum(given - needed, 0).mean())


def decoder_band(
    code: ParityCheck, decode: Callable[[Floats], Decoded], *, sectors: int, seed: int = 0
) -> Band:
    """``decode`` must run all its iterations. Being symmetric, it can be given the zero word."""
    probe = Probe(
        np.zeros((sectors, code.written_bits), np.uint8),
        lambda llr: decode(llr).posterior[:, code.written] - llr,
    )
    rate = max(code.n - len(code.shortened) - code.m, 1) / code.written_bits
    # The curve rises steeply just above the rate.
    steep = rate + (1 - rate) * np.array([-0.3, -0.1, *np.arange(0, 0.55, 0.05), 0.6, 0.7, 0.85])
    priors = np.unique(np.clip([*(rate * np.array([0, 0.4, 0.7, 0.85])), *steep, 1], 0, 1))
    return measured_band(probe, priors, seed)
