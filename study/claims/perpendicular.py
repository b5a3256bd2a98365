"""Gains in dB that theses report on the perpendicular channel."""

import math
from collections.abc import Iterator
from functools import partial

from ..analyses.loss import NoCrossing, required_snr
from ..design import Design, design_from_dict
from ..results import Estimate
from .claim import Claim, Effort, NotComparable
from .sources import CHANG, PARITY_THESIS


def claims() -> Iterator[Claim]:
    yield Claim(
        name="turbo-gain",
        statement="Gain in dB of 10 turbo passes of 10 sum-product iterations over 50 iterations "
        "without feedback, at user density 1.2238 with 90% jitter",
        source=f"{CHANG}, figure 4.14",
        published=Estimate(0.5, 0.5, math.inf),
        measure=_turbo_gain,
        note="At a sector failure rate of 1e-2 (0.1 when quick), with a girth-6 (4560, 4107) QC "
        "code of bit degree 4 in place of the unpublished PEG code.",
    )
    for density in (1.0, 2.0):
        yield Claim(
            name=f"bcjr-over-viterbi/density-{density:g}",
            statement="Gain in dB of BCJR over Viterbi at a bit error rate of 1e-3, uncoded, "
            f"at density {density:g} with 80% jitter and target [1, 2, 1]",
            source=f"{PARITY_THESIS}, section 3.5",
            published=Estimate(2.0, 1.5, 2.5),
            measure=partial(_bcjr_gain, density),
            resolution=1.0,
        )


def _gain(worse: Design, better: Design, rate: float, metric: str, effort: Effort) -> Estimate:
    needed = partial(
        required_snr,
        effort.runner,
        rate=rate,
        model="golden",
        metric=metric,
        min_errors=40 if effort.quick else 200,
        seed=effort.seed,
    )
    try:
        return needed(design=worse).snr_db - needed(design=better).snr_db
    except NoCrossing as reason:
        raise NotComparable(str(reason)) from None


def _turbo_gain(effort: Effort) -> Estimate:
    plain = design_from_dict(
        {
            "channel": {"kind": "pmr", "user_density": 1.2238, "front_end": "matched"},
            "equalizer": {"taps": 21, "target_length": 4, "design_snr_db": 8.8},
            "detector": {"max_star": "exact", "target_gain": 1.0, "window": 0},
            "code": {"block_rows": 4, "block_columns": 40, "circulant_size": 114},
            "decoder": {"schedule": "flooding", "rule": "sum-product", "iterations": 50},
            "turbo": {"iterations": 1, "feedback_scale": 1.0},
        },
        name="turbo-gain",
    )
    turbo = plain.with_overrides({"turbo.iterations": 10, "decoder.iterations": 10})
    return _gain(plain, turbo, 0.1 if effort.quick else 1e-2, "fer", effort)


def _bcjr_gain(density: float, effort: Effort) -> Estimate:
    channel = {"kind": "pmr", "channel_density": density, "jitter_fraction": 0.8}
    bcjr = design_from_dict(
        {
            "channel": channel | {"front_end": "direct", "snr_definition": "peak"},
            "equalizer": {"taps": 15, "target": [1, 2, 1], "design_snr_db": 16},
            "detector": {"kind": "bcjr", "max_star": "exact", "target_gain": 1.0, "window": 0},
        },
        name="bcjr-over-viterbi",
    )
    return _gain(bcjr.with_overrides({"detector.kind": "viterbi"}), bcjr, 1e-3, "ber", effort)
