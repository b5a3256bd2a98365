"""The symmetric information rate of a design's channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from ....golden.analysis import information_rate as rates
from ....numerics.arrays import Floats
from ....numerics.errors import InputError, require_range
from ...design import Design
from ...results import Estimate
from ...stages.kinds.pages import Isi2dChannel
from ...stages.kinds.tracks import AwgnChannel, PrChannel
from ...stages.roles import coding_of
from ...stages.traits import Trait
from .probes import Bench, sectors_for

Side = Literal["exact", "lower", "upper"]
Rates = Callable[[float, range], Floats]

#: Blocks for fitting the auxiliary channel are numbered apart from those that it is tried on.
_FITTED_BLOCKS = range(1 << 32, (1 << 32) + 32)
_BLOCKS_AT_ONCE = 32


@dataclass(frozen=True, kw_only=True)
class RateLimit:
    """The SNRs in dB between which independent, equally likely bits begin to carry ``rate``.

    ``sufficient_db`` comes from a lower bound on the information rate, and ``necessary_db`` from
    an upper one, if any is known. Where the rate itself is computed they are the same.
    """

    rate: float
    snr_definition: str
    sufficient_db: Estimate
    necessary_db: Estimate | None


def rate_limit(
    design: Design,
    rate: float | None = None,
    *,
    samples: int | None = None,
    strip_rows: int | None = None,
    seed: int = 0,
) -> RateLimit:
    """By default at the rate of the design's code."""
    bench = _bench(design, rate, seed)
    blocks = max(sectors_for(_default_samples(design) if samples is None else samples), 8)
    found: dict[str, Estimate] = {}
    for side, measure in _estimators(bench, strip_rows).items():
        start_db = found["lower"].value if found else bench.start_db
        limit = rates.snr_for_rate(measure, bench.rate, blocks=blocks, start_db=start_db)
        found[side] = Estimate(*limit)
    return RateLimit(
        rate=bench.rate,
        snr_definition=design.channel.snr_label,
        sufficient_db=found.get("exact") or found["lower"],
        necessary_db=found.get("exact") or found.get("upper"),
    )


def information_rate(
    design: Design,
    snr_db: float,
    rate: float | None = None,
    *,
    samples: int | None = None,
    strip_rows: int | None = None,
    seed: int = 0,
) -> dict[Side, Estimate]:
    """In bits for each written bit. The code rate sets what the SNR and a user density mean.

    The key is ``exact`` on awgn and pr, and ``lower`` for a bound; isi2d has ``upper`` too.
    """
    require_range("the SNR in dB", snr_db, -100, 100)
    bench = _bench(design, rate, seed)
    blocks = max(sectors_for(_default_samples(design) if samples is None else samples), 8)
    found = {}
    for side, measure in _estimators(bench, strip_rows).items():
        values = measure(snr_db, range(blocks))
        mean, margin = float(values.mean()), rates.margin_of(values)
        found[side] = Estimate(mean, mean - margin, mean + margin)
    return found


def _bench(design: Design, rate: float | None, seed: int) -> Bench:
    if design.channel.precoder_polynomial != 1:
        # A precoder maps random bits to random bits, so it changes no rate.
        design = design.with_overrides({"channel.precoder": None})
    return Bench(design, rate_or_codes(design, rate), seed=seed)


def rate_or_codes(design: Design, rate: float | None = None) -> float:
    if rate is not None:
        return rate
    if not design.code:
        raise InputError(f"{design.name} has no [code] to take the rate from; give a rate")
    if design.outer_code or (design.code and Trait.BINARY_CODE not in design.code.gives):
        raise InputError(f"the rate of {design.name} is not that of one binary code; give a rate")
    coding = coding_of(design)
    return coding.user_bits / coding.channel_bits


def _default_samples(design: Design) -> int:
    return 1 << (
        22 if Trait.TRACK in design.channel.gives and design.channel.white_noise(1, 0) else 20
    )


def _estimators(bench: Bench, strip_rows: int | None) -> dict[Side, Rates]:
    channel, seed = bench.design.channel, bench.seed

    if strip_rows is not None:
        if not isinstance(channel, Isi2dChannel):
            raise InputError(
                'only channel.kind = "isi2d" is cut into strips; leave --strip-rows out'
            )
        require_range("the rows of a strip", strip_rows, 1, rates.MAX_BRANCH_BITS)

    def variance(snr_db: float) -> float:
        return bench.noise_variance(snr_db) or math.nan

    if isinstance(channel, Isi2dChannel):
        response = np.array(channel.response)
        # The trellis grows with the response's length along the strip, so that is the short side.
        response = response.T if response.shape[1] > len(response) else response
        rows = strip_rows or max(min(len(response), rates.MAX_BRANCH_BITS // response.shape[1]), 1)

        def bound(side: Literal["lower", "upper"], snr_db: float, blocks: range) -> Floats:
            return rates.page_rate_bound(
                response, variance(snr_db), blocks, seed, side=side, rows=rows
            )

        return {"lower": partial(bound, "lower"), "upper": partial(bound, "upper")}
    if bench.is_page:
        raise InputError(f'no bound on the rate of "{channel.kind}" is known; "isi2d" has them')
    if isinstance(channel, AwgnChannel | PrChannel):
        taps = getattr(channel, "target", (1.0,))
        return {
            "exact": lambda snr_db, blocks: rates.linear_rate(taps, variance(snr_db), blocks, seed)
        }
    return {"lower": partial(_auxiliary_bound, bench)}


def _auxiliary_bound(bench: Bench, snr_db: float, blocks: range) -> Floats:
    parts = (blocks[at : at + _BLOCKS_AT_ONCE] for at in range(0, len(blocks), _BLOCKS_AT_ONCE))
    model = _fitted(bench, snr_db)
    return np.concatenate([model.rate_bound(*bench.equalized(snr_db, part)) for part in parts])


@lru_cache(maxsize=4)
def _fitted(bench: Bench, snr_db: float) -> rates.AuxiliaryChannel:
    return rates.AuxiliaryChannel(*bench.equalized(snr_db, _FITTED_BLOCKS))
