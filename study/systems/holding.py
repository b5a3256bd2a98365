"""Hardware for an SNR whose own coefficients its words do not hold."""

import math
from bisect import bisect
from dataclasses import replace
from typing import TypeVar

from .front_end import FrontEnd
from .hardware import Hardware

Blocks = TypeVar("Blocks", bound=Hardware)

_STEP_DB = 0.25


def within_its_words(wanted: Blocks, front_end: FrontEnd) -> Blocks:
    """Set for the front end's SNR, or for as near to it as the words hold the coefficients.

    Taps grow as the noise falls. Words that do not hold them even at the design's own SNR are a
    mistake, which the blocks refuse.
    """
    own_db = wanted.design.design_snr_db
    if front_end.snr_db == own_db or wanted.holds_coefficients:
        return wanted
    step = math.copysign(_STEP_DB, front_end.snr_db - own_db)

    def held(steps: int) -> Blocks:
        nearer = replace(front_end, snr_db=round(own_db + steps * step, 6))
        return replace(wanted, equalize=nearer.equalizer, held_at_db=nearer.snr_db)

    if not held(0).holds_coefficients:
        return wanted
    between = range(math.ceil((front_end.snr_db - own_db) / step))
    return held(bisect(between, False, key=lambda steps: not held(steps).holds_coefficients) - 1)
