"""Single tracks: what they share, and those in white noise."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from ....golden.channels import Channel, partial_response
from ....golden.tables import NAMED_TARGETS
from ....golden.trellises import parse_polynomial
from ....golden.trellises.precoder import NO_PRECODER
from ....numerics import portable
from ..integer_channel import IntegerTrack
from ..roles import ChannelSection, Setup
from ..section import KeyProblem, Table, register
from ..signals import Medium
from ..traits import Need, Trait
from ..values import Polynomial, Target


def white_variance(definition: str, taps: tuple[float, ...], rate: float, snr_db: float) -> float:
    """For a channel that is just these taps."""
    variance = float(portable.dot(taps, taps)) / portable.from_decibels(snr_db)
    return variance / (2 * rate) if definition == "eb-n0" else variance


class PrecodableChannel(ChannelSection):
    """A single track with intersymbol interference."""

    precoder: Polynomial | None = Field(
        None,
        description='The p(D) of a precoder 1/p(D), as in `"1+D^2"`. The detector undoes it.',
    )

    @property
    def precoder_polynomial(self) -> int:
        return parse_polynomial(self.precoder or "1")

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        if self.precoder_polynomial != NO_PRECODER:
            yield Need(Trait.PRECODER, "precoder")


class EmulatedChannel(ChannelSection):
    """A single track that also exists in integers."""

    arithmetic: Literal["float", "integer"] | None = Field(
        None,
        description='`"integer"` gives the data, the noise and the ADC words of the '
        "[emulator](emulator.md), bit for bit. By default the channel is floating point.",
    )

    @field_validator("arithmetic")
    @classmethod
    def _one_name_for_the_default(cls, value: str | None) -> str | None:
        """Or equal counts would have two results keys."""
        return None if value == "float" else value

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        if self.arithmetic == "integer":
            yield from (Need(Trait.NO_DEFECTS, "arithmetic"), Need(Trait.TRUE_CLOCK, "arithmetic"))

    def stage(self, setup: Setup) -> Medium:
        track = super().stage(setup)
        return IntegerTrack(**vars(track)) if self.arithmetic == "integer" else track


class DensityChannel(ChannelSection):
    """A medium whose density is given for user bits or for channel bits, but not for both."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "user_density": ("channel_density",),
        "channel_density": ("user_density",),
    }
    #: The key and its value, for a design that gives neither.
    usual_density: ClassVar[tuple[str, float]]

    # Each kind declares the two keys itself, with its own range and unit.
    if TYPE_CHECKING:
        user_density: float | None
        channel_density: float | None

    @model_validator(mode="before")
    @classmethod
    def _default_density(cls, table: Any) -> Any:
        key, value = cls.usual_density
        return table if cls.rivals[key][0] in table else {key: value, **table}

    @model_validator(mode="after")
    def _one_density(self) -> Self:
        if self.user_density is not None and self.channel_density is not None:
            key, _ = self.usual_density
            raise KeyProblem(
                self.rivals[key][0], f"{key} fixes it through the code rate; give only one"
            )
        return self

    def density_at(self, rate: float) -> float:
        """The channel density under a code of this rate."""
        return self.channel_density or (self.user_density or 0) / rate


@register
class AwgnChannel(EmulatedChannel):
    """Antipodal signalling in white Gaussian noise. Needs no equalizer or detector."""

    unused = ("defect_finder", "equalizer", "detector", "turbo")
    usual_snr_db = 4.0

    kind: Literal["awgn"]
    snr_definition: Literal["eb-n0"] = Field(
        "eb-n0", description="Eb/N0: σ² = 1/(2·R·SNR), with R the code's true rate."
    )

    def white_noise(self, rate: float, snr_db: float) -> float:
        return white_variance(self.snr_definition, (1.0,), rate, snr_db)

    def build(self, rate: float, snr_db: float) -> Channel:
        return partial_response((1.0,), self.white_noise(rate, snr_db))


@register
class PrChannel(EmulatedChannel, PrecodableChannel):
    """An ideal partial-response target in white Gaussian noise. Needs no equalizer."""

    optional = ("code", "equalizer")
    usual_snr_db = 6.0
    # White noise reaches well past the noiseless peak, which jitter noise does not.
    defaults: ClassVar[Mapping[str, Table]] = {"fixed": {"adc_full_scale": 1.5}}

    kind: Literal["pr"]
    target: Target = Field(
        NAMED_TARGETS["epr4"],
        description="The taps f, or `dicode`, `pr4`, `epr4` or `e2pr4`.",
    )
    snr_definition: Literal["eb-n0", "signal-to-variance"] = Field(
        "eb-n0", description="σ² = Σf²/(2·R·SNR), or σ² = Σf²/SNR."
    )

    def white_noise(self, rate: float, snr_db: float) -> float:
        return white_variance(self.snr_definition, self.target, rate, snr_db)

    def build(self, rate: float, snr_db: float) -> Channel:
        return partial_response(self.target, self.white_noise(rate, snr_db))
