"""Gains of symbol detectors and of improved BP, and the best inner rate under an RS code."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from ..design import load_design
from ..results import Estimate
from ..stages.traits import Model
from .claim import Claim, Effort, at_least
from .comparisons import QUICK, Depth, needed_snr
from .sources import CHANG


class Curve(NamedTuple):
    """A preset with changes. The search starts from a rough SNR for a failure rate of 1e-2."""

    preset: str
    overrides: Mapping[str, Any]
    near_db: float


_FULL, _SLOW, _FAST = Depth(2e-3, 80), Depth(1e-2, 100), Depth(1e-3, 100)

_BITS = {"detector.kind": "bcjr", "detector.max_star": "exact", "detector.window": 0}
_PLAIN_BP = _BITS | {
    "decoder.kind": "ldpc",
    "decoder.rule": "sum-product",
    "decoder.schedule": "flooding",
    "decoder.iterations": 50,
}
_TURBO = {"decoder.iterations": 10, "turbo.iterations": 6}
_GF16 = {"channel.user_density": 1.2238, "code.field_size": 16, "code.n": 1138, "code.m": 114}
_EPR4 = {"channel.kind": "pr", "channel.snr_definition": "signal-to-variance"}
_LOW_DENSITY = {"channel.user_density": 0.8741}

#: Each inner rate's length, for 4420 bits of an RS(442, 410) word.
_INNER_LENGTHS = {0.84: 5262, 0.86: 5140, 0.88: 5023, 0.90: 4911}


def claims() -> Iterator[Claim]:
    gf32 = partial(Curve, "pmr-gf32")
    yield _gain_claim(
        "non-binary/subblock-detector",
        "the subblock detector over products of bit probabilities, over GF(32)",
        ("3.2", at_least(0.6)),
        (gf32(_BITS, 9.1), gf32({"detector.kind": "obbd"}, 8.5)),
    )
    yield _gain_claim(
        "non-binary/symbol-bcjr",
        "the symbol BCJR over the subblock detector, over GF(32) with 6 passes of 10 iterations",
        ("3.6", Estimate(0.2, 0.15, 0.25)),
        (gf32(_TURBO | {"detector.kind": "obbd"}, 8.5), gf32(_TURBO, 8.4)),
    )
    yield _gain_claim(
        "non-binary/improved-bp",
        "improved BP with a window of three over FFT-BP, over GF(16) at user density 1.2238",
        ("4.12", at_least(0.1)),
        (gf32(_GF16, 8.6), gf32(_GF16 | {"decoder.kind": "improved-bp"}, 8.45)),
        _SLOW,
    )
    binary = partial(Curve, "pmr-improved-bp")
    for name, channel, before, published, (worse_db, better_db) in (
        ("epr4", _EPR4, 2, ("4.4", Estimate(0.7, 0.65, 0.75)), (8.8, 8.15)),
        ("density-1.2238", {}, 3, ("4.10", Estimate(0.6, 0.55, 0.65)), (9.08, 8.52)),
        ("density-0.8741", _LOW_DENSITY, 3, ("4.8", Estimate(0.18, 0.16, 0.2)), (4.3, 4.15)),
    ):
        window = {"decoder.window": 7, "decoder.before": before}
        yield _gain_claim(
            f"improved-bp/{name}",
            f"improved BP over sum-product on {name.replace('density-', 'user density ')}, with a "
            f"window of seven bits of which {before} precede its own",
            published,
            (binary(channel | _PLAIN_BP, worse_db), binary(channel | window, better_db)),
            _SLOW,
        )
    for degree in (2, 3):
        yield Claim(
            name=f"reed-solomon/inner-rate-degree-{degree}",
            statement="Which of the rates 0.84, 0.86, 0.88 and 0.90 needs least SNR, for an LDPC "
            f"code of bit degree {degree} inside RS(442, 410) at user density 1.049",
            source=f"{CHANG}, figure 6.3",
            published=Estimate.exact(0.88),
            measure=partial(best_inner_rate, degree),
            resolution=0.0,
            note=f"At a sector failure rate of {_FAST.rate:g} ({QUICK.rate:g} when quick), in "
            "the fixed model. The interval spans the rates that are not clearly worse.",
        )


def _gain_claim(
    name: str,
    what: str,
    published: tuple[str, Estimate],
    curves: tuple[Curve, Curve],
    depth: Depth = _FULL,
) -> Claim:
    return Claim(
        name=name,
        statement=f"Gain in dB of {what}",
        source=f"{CHANG}, figure {published[0]}",
        published=published[1],
        measure=partial(gain, *curves, depth=depth),
        resolution=0.15,
        note=f"At a sector failure rate of {depth.rate:g} ({QUICK.rate:g} when quick), with our "
        "own PEG code of the same size. The source reads its gains near 1e-5.",
    )


def gain(worse: Curve, better: Curve, effort: Effort, *, depth: Depth) -> Estimate:
    return _needed(worse, "golden", effort, depth) - _needed(better, "golden", effort, depth)


def best_inner_rate(degree: int, effort: Effort, *, depth: Depth = _FAST) -> Estimate:
    needed = {}
    for rate, n in _INNER_LENGTHS.items():
        # With an even bit degree the rows add up to zero, so one of them is free.
        code = {"code.n": n, "code.m": n - 4420 + (degree % 2 == 0), "code.bit_degrees": degree}
        needed[rate] = _needed(Curve("pmr-rs-ldpc", code, 7.8), "fixed", effort, depth)
    best = min(needed, key=lambda rate: needed[rate].value)
    rivals = [rate for rate in needed if (needed[rate] - needed[best]).low <= 0]
    return Estimate(best, min(rivals), max(rivals))


def _needed(curve: Curve, model: Model, effort: Effort, depth: Depth) -> Estimate:
    design = load_design(curve.preset).with_overrides(curve.overrides)
    return needed_snr(design, curve.near_db, effort, depth, model)
