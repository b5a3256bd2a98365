"""Bursts on 2-D codes, joint detection and decoding, and detectors for 2-D interference."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any

from ..analyses.page_bursts import code_bursts
from ..design import Design, design_from_dict, load_design
from ..results import Estimate
from ..runner import Limits
from .claim import Claim, Effort, about, at_least
from .comparisons import QUICK, Depth, needed_snr
from .flat_curves import AtRate
from .sources import FANG, MATCHA

_CODES: dict[str, dict[str, Any]] = {
    "published": {"code.shifts": "published"},
    "repaired": {},
    "1-d": {
        "code.kind": "qc",
        "code.block_rows": 4,
        "code.block_columns": 32,
        "code.circulant_size": 1024,
    },
}
_BASELINE = "The source does not give its 1-D code; ours has girth 6 and the same size and degrees."
_TURBO_LOOP = {
    "detector.kind": "gbp",
    "detector.steps": 20,
    "detector.inner_sweeps": 1,
    "decoder.rule": "sum-product",
    "decoder.iterations": 20,
    "turbo.iterations": 6,
    "turbo.feedback_scale": 1.0,
}
_SMALL_PAGES = AtRate(rate=2e-3, errors=400, quick_errors=8)
_DEPTH = Depth(3e-2, 40)
_WEIGHT_THREE = {"kind": "peg", "n": 4800, "m": 600, "bit_degrees": 3}
#: Six columns and three more for each step of the rate make 24, lifted by 200.
_RCOP = {"kind": "protograph", "family": "rcop", "extension": 6, "copies": 4, "circulant_size": 50}


def claims() -> Iterator[Claim]:
    yield from _burst_claims()
    yield Claim(
        name="joint-gbp/gain",
        statement="Gain in dB of joint detection and decoding by GBP over six turbo passes of GBP "
        "and sum-product, on 16×16 pages of grains",
        source=f"{MATCHA}, figure 8",
        published=about(0.5, 0.2),
        measure=_joint_gain,
        resolution=0.8,
        note=f"At a bit error rate of {_SMALL_PAGES.rate:g}, with our own read head, as the source "
        "gives none.",
    )
    for name, what, place, published, worse, better in (
        (
            "ga-ircsdf",
            "the multi-row symbol BCJR over GA-IRCSDF, under a code of bit degree 3",
            "example 5",
            about(0.3, 0.1),
            ("ga-ircsdf", _WEIGHT_THREE),
            ("multi-row-bcjr", _WEIGHT_THREE),
        ),
        (
            "rcop",
            "the RCOP code over a code of bit degree 3",
            "example 6",
            at_least(0),
            ("multi-row-bcjr", _WEIGHT_THREE),
            ("multi-row-bcjr", _RCOP),
        ),
    ):
        yield Claim(
            name=f"isi2d/{name}",
            statement=f"Gain in Eb/N0 of {what}, at rate 7/8 and 4 Tb/in²",
            source=f"{FANG}, {place}",
            published=published,
            measure=partial(_gain, worse, better),
            resolution=0.2,
            note=f"At a page failure rate of {_DEPTH.rate:g} ({QUICK.rate:g} when quick); the "
            "source reads its gains at a bit error rate of 1e-6 or less.",
        )


def _burst_claims() -> Iterator[Claim]:
    yield Claim(
        name="2d-bursts/guarantee",
        statement="Side of the square burst that the published code corrects everywhere",
        source=f"{MATCHA}, theorem 1",
        published=at_least(32),
        measure=lambda _: Estimate.exact(_largest_square("published")),
    )
    for shifts in ("published", "repaired"):
        yield Claim(
            name=f"2d-bursts/{shifts}-over-1d",
            statement=f"How much longer the side of that square is with the {shifts} shifts than "
            "with a 1-D code in raster order",
            source=f"{MATCHA}, figure 6",
            published=at_least(42 - 38),
            measure=partial(_longer_side, shifts),
            note=_BASELINE,
        )
        yield Claim(
            name=f"2d-bursts/{shifts}-42-as-1d-38",
            statement=f"Page failure rate with the {shifts} shifts and a 42×42 defect, less that "
            "with the 1-D code and a 38×38 one, on the channel of tdmr-2d",
            source=f"{MATCHA}, figure 6",
            published=about(0, 0.05),
            measure=partial(_more_failures, shifts),
            resolution=0.1,
            note=_BASELINE,
        )


def _tdmr(code: str, defect: int = 42) -> Design:
    sides = {"defects.height": defect, "defects.width": defect}
    return load_design("tdmr-2d").with_overrides(_CODES[code] | sides)


@cache
def _largest_square(code: str) -> int:
    return code_bursts(_tdmr(code), size=(1, 1)).largest_square


def _longer_side(shifts: str, _: Effort) -> Estimate:
    return Estimate.exact(_largest_square(shifts) - _largest_square("1-d"))


def _more_failures(shifts: str, effort: Effort) -> Estimate:
    limits = Limits(min_errors=40, max_frames=16 if effort.quick else 128)
    ours, baseline = (
        effort.runner.point(design, design.design_snr_db, limits, model="golden", seed=effort.seed)
        for design in (_tdmr(shifts), _tdmr("1-d", 38))
    )
    return ours.fer - baseline.fer


def _joint_gain(effort: Effort) -> Estimate:
    joint = load_design("tdmr-gbp")
    return _SMALL_PAGES.gain(joint, joint.with_overrides(_TURBO_LOOP), effort)


def _gain(
    worse: tuple[str, Mapping[str, Any]], better: tuple[str, Mapping[str, Any]], effort: Effort
) -> Estimate:
    return _needed(*worse, effort) - _needed(*better, effort)


def _needed(detector: str, code: Mapping[str, Any], effort: Effort) -> Estimate:
    tables = {
        "channel": {"kind": "isi2d", "response": "4tb"},
        "detector": {"kind": detector, "max_star": "exact"},
        "code": code,
        "decoder": {"rule": "sum-product", "schedule": "flooding", "iterations": 30},
        "turbo": {"iterations": 10, "feedback_scale": 1.0},
    }
    return needed_snr(design_from_dict(tables, name="isi2d"), 4.5, effort, _DEPTH)
