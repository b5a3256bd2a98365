"""Detectors that undo nonlinear distortion with a RAM that has learnt it."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from ....golden.tables import MAX_RAM_AHEAD, MAX_RAM_BEHIND, MAX_SURVIVOR_DEPTH
from ..receiver import DetectorSection
from ..section import Idle, Sections


class RamDetector(DetectorSection):
    """RAM search before Viterbi (`rs2`) or within it (`rs-vd`, also in fixed point).

    To compare with: `nonlinear-ml` has a branch for each address, `ideal-canceller` is told the
    written bits, and `ideal-rs2` only the past ones. All give hard decisions, and take no `[code]`.
    """

    system = "ram_search"
    unused = ("fixed.prior", "fixed.channel_llr")

    kind: Literal["rs-vd", "rs2", "nonlinear-ml", "ideal-canceller", "ideal-rs2"]
    bits_ahead: int = Field(
        1, ge=0, le=MAX_RAM_AHEAD, description="Bits after the present one in the RAM's address."
    )
    bits_behind: int | None = Field(
        None,
        ge=1,
        le=MAX_RAM_BEHIND,
        description="Bits before it: at least the target's memory, and by default one more.",
    )
    training: Literal["mean", "sign"] = Field(
        "mean", description="Average each address's errors, or step towards each one."
    )
    training_sectors: int = Field(
        64, ge=1, le=1000, description="Sectors of 4096 known bits, read at the equalizer's SNR."
    )
    step: float = Field(1e-3, gt=0, le=1, description="`sign`: the step, in the target's units.")
    replays: int = Field(1, ge=1, le=1000, description="`sign`: passes over the training data.")
    decision_depth: int = Field(
        48, ge=1, le=MAX_SURVIVOR_DEPTH, description="Samples traced back to decide a bit."
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.training != "sign":
            yield Idle("detector.step detector.replays", "detector.training")
