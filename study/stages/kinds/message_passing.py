"""The detector that takes turns with the decoder on one joint graph."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from pydantic import Field

from ....golden.detectors.message_passing import StateMessages
from ....golden.parameters import MAX_ITERATIONS
from ....golden.receivers.loop import Detect, Soft
from ..roles import DetectorSection, Setup
from ..section import Table, register
from ..signals import Detector, Readback, masked
from ..track import TrackFrontEnd
from ..traits import Trait
from .trellis import target_of


@register
class MessagePassingDetector(DetectorSection):
    """All trellis sections pass state messages at once. These and the decoder's messages last from
    pass to pass. Golden only."""

    gives = Trait.LLRS | Trait.PRECODER | Trait.IGNORING
    worked_by = ("detector", "decoder")
    lasting = True
    defaults: ClassVar[Mapping[str, Table]] = {
        "decoder": {"kind": "ldpc", "schedule": "flooding", "rule": "sum-product", "iterations": 1},
        "turbo": {"iterations": 40, "feedback_scale": 1.0},
    }

    kind: Literal["message-passing"]
    iterations: int = Field(
        2,
        ge=1,
        le=MAX_ITERATIONS,
        description="Updates of the state messages in a pass. Without a code there is one pass, "
        "and a bit hears the samples within this distance.",
    )
    target_gain: float = Field(1.0, ge=0.1, le=10, description="Scales the expected levels.")

    def golden(self, setup: Setup, front_end: TrackFrontEnd) -> Detector:
        target = target_of(front_end, self.target_gain)

        def bind(seen: Readback) -> Detect:
            messages = StateMessages(target, masked(seen.samples, seen.ignored))
            return lambda sectors, priors: Soft(messages.update(self.iterations, priors, sectors))

        return bind
