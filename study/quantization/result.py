"""What a quantization study found."""

from dataclasses import dataclass
from pathlib import Path

from ..analyses.loss import Loss
from ..design import Design
from ..results import Point
from .breakdown import LossPart
from .confirmation import Confirmed, CornerResult
from .cost import Cost
from .evidence import Candidate, Width
from .floor_check import FloorCheck
from .probes import Probe
from .signals import formats_of


@dataclass(frozen=True, kw_only=True)
class Quantization:
    """``design`` is the winner; or, unless the budget is ``met``, the best that was found.

    ``loss`` is its confirmation against golden on ``reference``, at the worst corner.
    ``one_bit_less`` is at the target rate too. ``front``, ``widths`` and ``breakdown`` are at
    ``screening_fer``.
    """

    reference: Design
    design: Design
    max_loss_db: float
    seed: int
    loss: Loss
    #: The design's own first.
    corners: list[CornerResult]
    cost: Cost
    #: With the reference's own formats, if hardware can be made of them.
    reference_cost: Cost | None
    one_bit_less: list[Width]
    screening_fer: float
    front: list[Candidate]
    widths: list[Width]
    breakdown: list[LossPart]
    probes: list[Probe]
    floor: FloorCheck | None
    #: Every design that was tried, at either rate.
    candidates: list[Candidate]
    points: list[Point]
    warnings: list[str]
    files: list[Path]

    @property
    def met(self) -> bool:
        """Whether the whole intervals of the loss and of any floor are within their limits."""
        return self.confirmed.met

    @property
    def confirmed(self) -> Confirmed:
        return Confirmed(self.design, self.corners, self.max_loss_db)

    @property
    def formats(self) -> dict[str, str]:
        return {name: str(fmt) for name, fmt in formats_of(self.design).items()}
