"""``[detector]`` with noise prediction."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from ....golden.parameters import MAX_DEPTH
from ....golden.trellises.partial_response import MAX_MEMORY
from ..receiver import DetectorSection
from ..section import Idle, Sections


class PdnpDetector(DetectorSection):
    """A BCJR whose branches each predict their own noise, as trained on data. It has no core."""

    system = "pdnp"

    kind: Literal["pdnp"]
    predictor_taps: int = Field(
        3, ge=0, le=8, description="Earlier samples from which a sample's noise is predicted."
    )
    look_ahead: int = Field(
        2, ge=0, le=4, description="Bits after a sample that belong to its pattern."
    )
    memory: int | None = Field(
        None,
        ge=1,
        le=MAX_MEMORY,
        description="The trellis has 2^memory states. By default the least: the target's memory "
        "plus `look_ahead`. Fixed point takes up to 5.",
    )
    pattern_bits: int | None = Field(
        None,
        ge=0,
        le=MAX_MEMORY + 1,
        description="The newest bits that choose the noise's mean, predictor and variance: by "
        "default all of a branch's. 0 gives NPML.",
    )
    training_sectors: int = Field(
        50, ge=1, le=1000, description="Sectors of 4096 bits that are simulated to train on."
    )
    max_star: Literal["max", "table", "exact"] = Field(
        "max", description="Max-log, a table of corrections, or exact (golden only)."
    )
    window: int = Field(
        16, ge=0, le=MAX_DEPTH, description="Samples in a sliding window; 0 is the whole sector."
    )
    warm_up: int = Field(
        8,
        ge=0,
        le=MAX_DEPTH,
        description="Samples that the backward recursion runs before it enters a window.",
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        yield Idle("fixed.target_tap", "detector.kind")
        if not self.window:
            yield Idle("detector.warm_up", "detector.window")
        if "turbo" not in sections:
            yield Idle("fixed.prior", "turbo")
