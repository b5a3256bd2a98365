"""Shingled recording."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from ..channels import DensityChannel
from ..section import Idle, Sections, Table
from .patterned import SLIDING_KEYS

if TYPE_CHECKING:
    from ....golden.channels.shingled import ShingledChannel

_Weight = Annotated[float, Field(ge=0.01, le=10)]


class SmrChannel(DensityChannel):
    """Perpendicular tracks between guard bands, read two at a time. Golden only."""

    system = "shingled"
    unused = SLIDING_KEYS
    defaults: ClassVar[Mapping[str, Table]] = {
        "equalizer": {"design_snr_db": 20.0},
        "detector": {"max_star": "exact"},
    }
    usual_density = ("channel_density", 1.0)

    kind: Literal["smr"]
    tracks: int = Field(8, ge=2, le=64, description="Tracks in a sector.")
    sector_bits: int = Field(
        32768, ge=2, le=1 << 20, description="Bits in an uncoded sector, over all its tracks."
    )
    iti: tuple[_Weight, _Weight] = Field(
        (1.0, 1.0), description="The weights with which the head reads a track and the next one."
    )
    user_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="`channel_density` times the code rate, with parity tracks counted in it.",
    )
    channel_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="T50 over the channel bit period; 1 unless `user_density` is given.",
    )
    jitter_fraction: float = Field(
        0.8, ge=0, le=1, description="The share of a read's noise power that is transition jitter."
    )
    transition: Literal["tanh", "erf"] = Field("tanh", description="The shape of a transition.")
    jitter_model: Literal["first-order", "exact"] = Field(
        "first-order", description="Add the transition's slope times the shift, or really shift it."
    )
    snr_definition: Literal["peak"] = Field(
        "peak", description="Vmax²/(σw² + σj²), with Vmax the peak of one track at weight 1."
    )

    def medium(self, rate: float, snr_db: float) -> "ShingledChannel":
        from ....golden.channels.shingled import shingled

        return shingled(
            channel_density=self.density_at(rate),
            snr_db=snr_db,
            **self.model_dump(include={"iti", "jitter_fraction", "transition", "jitter_model"}),
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if not self.jitter_fraction:
            yield Idle("channel.jitter_model", "channel.jitter_fraction")
