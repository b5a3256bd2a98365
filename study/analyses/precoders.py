"""What a design's target implies for its precoder and its errors, without simulation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...golden.analysis.error_events import ErrorEvent, dominant_events, union_bound
from ...golden.analysis.weight_two import Term, rank_precoders
from ...golden.trellises.precoder import format_polynomial
from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..stages.kinds.concatenated import ConvolutionalSection


@dataclass(frozen=True, kw_only=True)
class PrecoderAnalysis:
    """``precoders`` is in order of merit. The events and the bound are for the design's own.

    ``union_bound`` maps Eb/N0 in dB to the uncoded bit error rate of the target in white noise.
    """

    target: tuple[float, ...]
    precoder: str
    spread: int
    precoders: dict[str, list[Term]]
    error_events: list[ErrorEvent]
    union_bound: dict[float, float]


def analyze_precoders(
    design: Design,
    *,
    spread: int | None = None,
    terms: int = 3,
    events: int = 10,
    longest_event: int = 8,
    snr_db: Iterable[float] = (8, 9, 10, 11, 12),
) -> PrecoderAnalysis:
    """Rank precoders for the design's target. ``spread`` is by default its interleaver's, or 0."""
    system = Chain(design, model="golden")
    if not (design.detector and system.is_track):
        raise InputError(
            f"{design.name} has no partial-response target on a single track; choose a pr, pmr "
            "or lorentzian channel"
        )
    if spread is None:
        code = design.code
        spread = (
            code.spread_for(system.channel_bits) if isinstance(code, ConvolutionalSection) else 0
        )
    target = np.asarray(system.front_end.equalizer.target)
    precoder = design.channel.precoder_polynomial
    ranked = rank_precoders(target, spread=spread, terms=terms)
    return PrecoderAnalysis(
        target=tuple(target.tolist()),
        precoder=format_polynomial(precoder),
        spread=spread,
        precoders={format_polynomial(each): found for each, found in ranked.items()},
        error_events=dominant_events(target, precoder, count=events, longest=longest_event),
        union_bound={float(snr): union_bound(target, snr, precoder) for snr in snr_db},
    )
