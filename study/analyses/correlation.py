"""How a design's LLRs are correlated, and which windows improved BP should so take."""

from dataclasses import dataclass

import numpy as np

from ...golden.analysis.llr_correlation import Coverage, best_window, llr_autocorrelation
from ...numerics.arrays import Floats
from ...numerics.errors import InputError, require_range
from ..chain import Chain
from ..design import Design
from ..stages.traits import Trait

_MAX_BITS = 1 << 25
_LONGEST_WINDOW, _MOST_WINDOW_BITS = 7, 12


@dataclass(frozen=True, kw_only=True)
class LlrCorrelation:
    snr_db: float
    snr_definition: str
    #: From lag 0, in bits.
    autocorrelation: Floats
    #: The best of each length, in the code's symbols.
    windows: list[Coverage]


def llr_correlation(
    design: Design, snr_db: float | None = None, *, lags: int = 10, frames: int = 64, seed: int = 0
) -> LlrCorrelation:
    """Of the golden detector's first pass; by default at the design's SNR."""
    if design.detector and not design.detector.offers() & (Trait.LLRS | Trait.SYMBOLS):
        raise InputError(
            'a Viterbi or RAM-search detector gives no LLRs; set detector.kind = "bcjr"'
        )
    system = Chain(design, model="golden", snr_db=snr_db)
    require_range("the number of sectors", frames, 1, max(_MAX_BITS // system.channel_bits, 1))
    batches = np.split(np.arange(frames), range(system.batch_size, frames, system.batch_size))
    llr = np.vstack([system.run(seed, batch).received.raw_llr for batch in batches])
    correlation = llr_autocorrelation(llr, lags)
    code = design.code
    bits = code.symbol_code().field.bits if code and Trait.SYMBOL_CODE in code.gives else 1
    longest = min(_LONGEST_WINDOW, max(_MOST_WINDOW_BITS // bits, 2))
    return LlrCorrelation(
        snr_db=system.snr_db,
        snr_definition=system.snr_definition,
        autocorrelation=correlation,
        windows=[best_window(correlation, length, bits) for length in range(2, longest + 1)],
    )
