"""Hardware for an SNR whose own coefficients its words do not hold."""

import math
from bisect import bisect
from dataclasses import replace
from typing import TypeVar

from .front_end import FrontEnd
from .hardware import Hardware, Held

Blocks = TypeVar("Blocks", bound=Hardware)

_STEP_DB = 0.25


def within_its_words(wanted: Blocks, front_end: FrontEnd) -> Blocks:
    """Set for the front end's SNR, or for one towards the design's own at which the words suffice.

    Taps grow as the noise falls. Words that do not hold them even at the design's own SNR are a
    mistake, which the blocks refuse.
    """
    own_db = wanted.design.design_snr_db
    if front_end.snr_db == own_db or not wanted.misfit:
        return wanted
    step = math.copysign(_STEP_DB, front_end.snr_db - own_db)
    misfit = f"at {front_end.snr_db:g} dB, {wanted.misfit}"

    def held(steps: int) -> Blocks:
        nearer = replace(front_end, snr_db=round(own_db + steps * step, 6))
        return replace(wanted, equalize=nearer.equalizer, held=Held(nearer.snr_db, misfit))

    if held(0).misfit:
        return wanted
    between = range(math.ceil((front_end.snr_db - own_db) / step))
    return held(bisect(between, False, key=lambda steps: bool(held(steps).misfit)) - 1)
