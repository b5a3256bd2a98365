"""Information rates, thresholds and distances of LDPC ensembles."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ..analyses.code_design.probes import MIN_SAMPLES
from ..analyses.code_design.rates import rate_limit
from ..analyses.code_design.spectra import weight_spectrum
from ..analyses.code_design.thresholds import decoding_threshold, finite_exit_chart
from ..design import Design, design_from_dict
from ..results import Estimate
from .claim import Claim, Effort, about, at_least
from .sources import FANG

_AWGN = {"kind": "awgn"}
_REGULAR = {"kind": "peg", "n": 1000, "m": 500, "bit_degrees": 3}
#: Table IV, as fractions of the edges.
_OD_A = {
    "kind": "peg",
    "n": 4000,
    "m": 1200,
    "bit_degrees": [[2, 0.2032], [3, 0.2298], [5, 0.1397], [6, 0.0077], [47, 0.1271], [48, 0.2925]],
    "check_degrees": [[2, 0.0004], [3, 0.0002], [15, 0.6252], [16, 0.3588], [30, 0.0154]],
}


def claims() -> Iterator[Claim]:
    for target, name, rate, snr_db in (
        ("dicode", "0.7", 0.7, 2.03),
        ("epr4", "0.7", 0.7, 2.44),
        ("dicode", "0.89", 8 / 9, 3.77),
        ("epr4", "0.89", 8 / 9, 4.15),
    ):
        yield Claim(
            name=f"information-rate/{target}-{name}",
            statement=f"Eb/N0 in dB at which random bits carry the rate {rate:.4g} over {target}",
            source=f"{FANG}, table IV" if rate == 0.7 else "A separate program",
            published=about(snr_db, 0.03),
            measure=partial(_rate_limit, target, rate),
            resolution=0.06,
        )
    yield Claim(
        name="threshold/regular-3-6",
        statement="Noise σ up to which the (3, 6) ensemble decodes in white noise",
        source="Richardson and Urbanke's density evolution",
        published=about(0.881, 0.0005),
        measure=lambda _: Estimate.exact(decoding_threshold(_design(_AWGN, _REGULAR)).sigma or 0),
    )
    yield Claim(
        name="threshold/od-a",
        statement="Threshold in Eb/N0 of the rate-0.7 ensemble OD-A on dicode",
        source=f"{FANG}, table IV",
        published=about(2.166, 0.05),
        measure=_od_a_threshold,
        note="By density evolution with a simulated detector, which gives no interval.",
    )
    for name, code, published in (
        ("regular-3-6", _REGULAR, about(0.0227, 0.00005)),
        ("ar4ja", {"kind": "protograph", "family": "ar4ja"}, Estimate(0.015, 1e-4, 1)),
        ("ar3a", {"kind": "protograph", "family": "ar3a"}, Estimate.exact(0)),
    ):
        yield Claim(
            name=f"distance-ratio/{name}",
            statement=f"Typical minimum distance over length of the rate-1/2 {name} ensemble; 0 "
            "if there is none",
            source=f"{FANG}, example 3",
            published=published,
            measure=partial(_distance_ratio, code),
        )
    yield Claim(
        name="exit-tunnel/dicode",
        statement="Deviations by which both bands of the finite-length EXIT chart may fall before "
        "the tunnel shuts: rate 4/5, bit degree 3, dicode, Eb/N0 = 4 dB",
        source=f"{FANG}, example 2",
        published=at_least(0.01),
        measure=_clearance,
        note="The tunnel is open if this is positive, and the bands are apart from 3 on.",
    )


def _design(channel: Mapping[str, Any], code: Mapping[str, Any], **more: Any) -> Design:
    return design_from_dict({"channel": channel, "code": code, **more}, name="ensemble")


def _samples(effort: Effort) -> int | None:
    return MIN_SAMPLES if effort.quick else None


def _rate_limit(target: str, rate: float, effort: Effort) -> Estimate:
    design = design_from_dict({"channel": {"kind": "pr", "target": target}})
    return rate_limit(design, rate, samples=_samples(effort), seed=effort.seed).sufficient_db


def _od_a_threshold(effort: Effort) -> Estimate:
    design = _design({"kind": "pr", "target": "dicode"}, _OD_A)
    return Estimate.exact(
        decoding_threshold(design, samples=_samples(effort), seed=effort.seed).snr_db
    )


def _distance_ratio(code: Mapping[str, Any], _: Effort) -> Estimate:
    return Estimate.exact(weight_spectrum(_design(_AWGN, code)).distance_ratio or 0)


def _clearance(effort: Effort) -> Estimate:
    design = _design(
        {"kind": "pr", "target": "dicode"},
        {"kind": "peg", "n": 5120, "m": 1024, "bit_degrees": 3},
        decoder={"schedule": "flooding", "iterations": 15},
    )
    chart = finite_exit_chart(design, 4.0, frames=16 if effort.quick else 200, seed=effort.seed)
    return Estimate.exact(chart.clearance)
