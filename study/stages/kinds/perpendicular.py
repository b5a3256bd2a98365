"""Perpendicular recording, and the flaws of its head."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from ....golden.channels import Channel, perpendicular
from ....golden.channels.head import Head
from ....golden.channels.oversampled import OversampledChannel
from ....golden.channels.perpendicular import MAX_WRITE_SHIFT, noises_at
from ..headed_track import HeadedTrack
from ..roles import Setup
from ..section import Idle, KeyProblem, Sections, register
from ..signals import Medium
from ..traits import MODELS, WITHOUT_RTL, Trait, Views
from .tracks import DensityChannel, EmulatedChannel, PrecodableChannel

_USUAL_WIDTH, _USUAL_SPACING = 0.6, 0.3


@register
class PmrChannel(DensityChannel, EmulatedChannel, PrecodableChannel):
    """Perpendicular recording with transition jitter and electronic noise."""

    usual_density = ("user_density", 1.2238)
    viewed_by = "readers"

    kind: Literal["pmr"]
    user_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="T50 over the user bit period; 1.2238 unless `channel_density` is given.",
    )
    channel_density: float | None = Field(
        None,
        ge=0.2,
        le=5,
        description="T50 over the channel bit period: the user density divided by the code rate.",
    )
    jitter_fraction: float = Field(
        0.9, ge=0, le=1, description="The share of the noise power that is transition jitter."
    )
    transition: Literal["tanh", "erf"] = Field("tanh", description="The shape of a transition.")
    jitter_model: Literal["first-order", "exact"] = Field(
        "first-order", description="Add the transition's slope times the shift, or really shift it."
    )
    front_end: Literal["whitened", "matched", "direct"] = Field(
        "whitened",
        description="Before the sampler: a whitened matched filter, a matched filter, or neither. "
        "An ADC after `matched` needs several more bits.",
    )
    snr_definition: Literal["ei-n0", "peak"] = Field(
        "ei-n0", description="Ei/(N0 + M0) with Ei = Vp²·T50, or Vmax²/(σw² + σj²)."
    )
    nlts: float | None = Field(
        None,
        ge=-MAX_WRITE_SHIFT,
        le=MAX_WRITE_SHIFT,
        description="Nonlinear transition shift: a transition d bits after the last lies this "
        "share of a bit, over d², late.",
    )
    precompensation: float | None = Field(
        None,
        ge=-MAX_WRITE_SHIFT,
        le=MAX_WRITE_SHIFT,
        description="A transition one bit after the last is written this share of a bit early.",
    )
    mr_asymmetry: float | None = Field(
        None, ge=-0.5, le=0.5, description="The α of a sensor that gives x + α·x², at a peak of 1."
    )
    asymmetry_correction: float | None = Field(
        None, ge=-0.5, le=0.5, description="The β of u − β·u², ahead of the ADC. Start from α."
    )
    high_pass: float | None = Field(
        None,
        ge=0,
        le=0.05,
        description="The corner of the preamplifier's pole, over the channel's bit rate.",
    )
    readers: int | None = Field(
        None,
        ge=1,
        le=2,
        description="2 gives two readers side by side, and an equalizer with an input for each. "
        "That has no core.",
    )
    reader_width: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The width of a reader's Gaussian profile at half its height, in track "
        f"pitches. By default {_USUAL_WIDTH} for two readers, and 0 for one, which so sees no "
        "side track.",
    )
    reader_spacing: float | None = Field(
        None,
        ge=0,
        le=0.6,
        description=f"Between two readers, in track pitches; by default {_USUAL_SPACING}.",
    )
    track_offset: float | None = Field(
        None,
        ge=-0.5,
        le=0.5,
        description="From the track's middle to that of the readers, in track pitches.",
    )

    @model_validator(mode="after")
    def _offset_has_a_width(self) -> Self:
        if self.track_offset and not self.head.width:
            raise KeyProblem(
                "track_offset", "a reader without width does not feel it; add reader_width"
            )
        return self

    @model_validator(mode="after")
    def _integers_are_linear(self) -> Self:
        is_exact = self.jitter_model == "exact" and self.jitter_fraction
        if self.arithmetic == "integer" and (is_exact or self.has_flaws or self.head != Head()):
            raise KeyProblem(
                "arithmetic",
                "the integer channel has first-order jitter and one ideal reader, without "
                "write shifts; leave out the keys that ask for more, or take floating point",
            )
        return self

    @property
    def head(self) -> Head:
        middle, has_two = self.track_offset or 0.0, self.readers == 2
        half = (_USUAL_SPACING if self.reader_spacing is None else self.reader_spacing) / 2
        return Head(
            offsets=(middle - half, middle + half) if has_two else (middle,),
            width=_USUAL_WIDTH * has_two if self.reader_width is None else self.reader_width,
            asymmetry=self.mr_asymmetry or 0.0,
            correction=self.asymmetry_correction or 0.0,
            high_pass=self.high_pass or 0.0,
        )

    @property
    def has_flaws(self) -> bool:
        bends = self.mr_asymmetry or self.asymmetry_correction
        return bool(bends or self.nlts or self.precompensation or self.high_pass)

    @property
    def worked_by(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("equalizer",) * (self.readers == 2)

    def offers(self) -> Trait:
        traits = super().offers()
        if self.head != Head() or self.has_flaws:
            traits &= ~Trait.SOUND_HEAD
        return traits & ~Trait.ONE_READER if self.readers == 2 else traits

    def models(self) -> Views:
        return WITHOUT_RTL if self.readers == 2 else MODELS

    def stage(self, setup: Setup) -> Medium:
        if self.head == Head():
            return super().stage(setup)
        return HeadedTrack(
            snr_db=setup.snr_db,
            shape=(1, setup.bits),
            build=partial(self.build, setup.rate),
            precoder=self.precoder_polynomial,
            head=self.head,
        )

    def build(self, rate: float, snr_db: float) -> Channel:
        keys = {"jitter_fraction", "transition", "jitter_model", "front_end", "snr_definition"}
        given = self.model_dump(include={*keys, "nlts", "precompensation"}, exclude_none=True)
        return perpendicular(channel_density=self.density_at(rate), snr_db=snr_db, **given)

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if not self.jitter_fraction:
            yield Idle("channel.jitter_model", "channel.jitter_fraction")
        if self.readers != 2:
            yield Idle("channel.reader_spacing", "channel.readers")

    @classmethod
    def unused_beside(cls, classes: Mapping[str, object]) -> tuple[str, ...]:
        return ("channel.front_end",) * ("timing" in classes)

    def waveform(self, rate: float, snr_db: float) -> OversampledChannel:
        density, shape = self.density_at(rate), self.transition
        return OversampledChannel(
            channel_density=density,
            noises=noises_at(snr_db, density, self.jitter_fraction, shape, self.snr_definition),
            transition=shape,
            exact_jitter=self.jitter_model == "exact",
        )
