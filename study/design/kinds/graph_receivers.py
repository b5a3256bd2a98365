"""Receivers that draw on the code's graph: joint message passing, and pinned bits."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ....golden.codes.absorbing_sets import MAX_SET_SIZE
from ....golden.codes.parity_check import MAX_LENGTH
from ....golden.parameters import MAX_ITERATIONS
from ..receiver import DetectorSection, LdpcDecoder
from ..section import Idle, Sections, Table

_Bits = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=MAX_LENGTH)], ...], Field(min_length=1, max_length=1000)
]


class MessagePassingDetector(DetectorSection):
    """All trellis sections pass state messages at once. These and the decoder's messages last from
    pass to pass. Golden only."""

    system = "message_passing"
    defaults: ClassVar[Mapping[str, Table]] = {
        "decoder": {"schedule": "flooding", "rule": "sum-product", "iterations": 1},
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


class PinningDecoder(LdpcDecoder):
    """The LDPC decoder, with a bit of each trapping set always written as 0. Golden only."""

    system = "pinned"

    kind: Literal["pinning"]  # type: ignore[assignment]
    trapping_sets: Annotated[tuple[_Bits, ...], Field(min_length=1, max_length=100_000)] | None = (
        Field(
            None,
            description="The codeword bits of each set, from 0. By default they are searched for.",
        )
    )
    set_size: int = Field(
        5,
        ge=1,
        le=MAX_SET_SIZE,
        description="The search takes absorbing sets of so many bits at most.",
    )
    odd_checks: int = Field(2, ge=0, le=1000, description="And of so many unsatisfied checks.")
    max_pinned: int = Field(
        64, ge=0, le=4096, description="The most bits to pin. Each costs one user bit."
    )
    trellis_pruning: bool = Field(True, description="The detector knows the pinned bits too.")

    def idle(self, sections: Sections) -> Iterator[Idle]:
        yield from super().idle(sections)
        if self.trapping_sets:
            yield Idle("decoder.set_size decoder.odd_checks", "decoder.trapping_sets")
        if "detector" not in sections:
            yield Idle("decoder.trellis_pruning", "detector")
