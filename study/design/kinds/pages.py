"""Two-dimensional recording: its channels, defects, equalizer and detectors."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ....golden.errors import InputError
from ....golden.pages import MAX_STRIP_ROWS, MAX_SWEEPS, NAMED_RESPONSES, TARGET_SIDE, Response
from ..channels import ChannelSection
from ..extras import DefectsSection
from ..receiver import DetectorSection, EqualizerSection
from ..section import Idle, KeyProblem, Sections, Table
from ..values import Coefficient, require_signal

if TYPE_CHECKING:
    from ....golden.channels.granular import GranularChannel
    from ....golden.channels.isi2d import PageChannel

MAX_SIDE = 15

_FRONT_END_WORDS = (
    "adc adc_full_scale tap sample fir_rounding target_tap noise_scale scaled_sample "
    "branch_metric prior detector_rounding"
)


def _look_up_response(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (name := value.strip().lower()) not in NAMED_RESPONSES:
        raise ValueError(
            f"it must be rows such as [[1, 0.5], [0.5, 0.25]], or {', '.join(NAMED_RESPONSES)}"
        )
    return NAMED_RESPONSES[name]


def _require_rectangle(rows: Response) -> Response:
    if len({len(row) for row in rows}) > 1:
        raise ValueError("its rows differ in length; fill them up with zeros")
    require_signal(sum(rows, ()))
    return rows


_Taps = Annotated[
    tuple[Annotated[tuple[Coefficient, ...], Field(min_length=1, max_length=MAX_SIDE)], ...],
    Field(min_length=1, max_length=MAX_SIDE),
    BeforeValidator(_look_up_response),
    AfterValidator(_require_rectangle),
]


class PageChannelSection(ChannelSection):
    """A sector is a page of tracks, surrounded by known 0 bits."""

    system = "page"
    # Only the decoder is fixed point.
    unused = tuple(f"fixed.{key}" for key in _FRONT_END_WORDS.split())
    defaults: ClassVar[Mapping[str, Table]] = {
        "equalizer": {"kind": "2d"},
        "detector": {"kind": "multi-row-bcjr"},
        "fixed": {"decoder_rounding": "half-up"},
    }

    rows: int | None = Field(
        None,
        ge=1,
        le=1 << 20,
        description="Tracks in a page, which the written bits fill in raster order. By default a "
        "2-D code's own, or else the squarest page's.",
    )

    @abstractmethod
    def page_channel(self, rate: float, snr_db: float) -> "PageChannel":
        """The channel under a code of this rate."""


class Isi2dChannel(PageChannelSection):
    """A linear 2-D response in white Gaussian noise. One of 3×3 at most needs no equalizer."""

    optional = ("code", "equalizer")
    usual_snr_db = 4.8
    defaults: ClassVar[Mapping[str, Table]] = {
        **PageChannelSection.defaults,
        "equalizer": {"kind": "2d", "design_snr_db": usual_snr_db},
    }

    kind: Literal["isi2d"]
    response: _Taps = Field(
        NAMED_RESPONSES["4tb"],
        description="The taps f, a list for each track; or `4tb`, the response at 4 Tb/in².",
    )
    snr_definition: Literal["eb-n0", "signal-to-variance"] = Field(
        "eb-n0", description="σ² = Σf²/(2·R·SNR), or σ² = Σf²/SNR."
    )

    def noise_variance(self, rate: float, snr_db: float) -> float:
        return self._white_noise(sum(self.response, ()), rate, snr_db)

    def page_channel(self, rate: float, snr_db: float) -> "PageChannel":
        from ....golden.channels.isi2d import Isi2d

        return Isi2d(self.response, self.noise_variance(rate, snr_db))


class VoronoiChannel(PageChannelSection):
    """Shingled writing on random grains, a Gaussian read head and electronic noise."""

    snr_labels: ClassVar[Mapping[str, str]] = {"peak": "peak²/σe²"}

    kind: Literal["voronoi"]
    medium: Literal["voronoi", "four-grain"] = Field(
        "voronoi", description="Cells around random nuclei, or rectangles of 1 to 4 squares."
    )
    grain_nm: float = Field(
        9.0, ge=0.1, le=1000, description="From one grain's centre to the next; or a square's side."
    )
    bit_length_nm: float = Field(18.0, gt=0, description="A bit along the track: 1 to 8 grains.")
    track_pitch_nm: float = Field(18.0, gt=0, description="A bit across it, likewise.")
    grain_spread: float = Field(
        0.18, ge=0, le=0.5, description="`voronoi`: the σ of a nucleus's place, in grain pitches."
    )
    boundary_nm: float = Field(
        0.9, ge=0, description="`voronoi`: the non-magnetic gap between grains."
    )
    write_jitter_nm: float = Field(
        0.5, ge=0, description="`voronoi`: the σ of the writer's edges, from grain to grain."
    )
    grain_shapes: Annotated[
        tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(min_length=4, max_length=4)
    ] = Field(
        (0.25, 0.25, 0.25, 0.25),
        description="`four-grain`: the shares in which 1×1, 1×2, 2×1 and 2×2 grains are drawn.",
    )
    head_along_nm: float = Field(
        18.0, gt=0, description="The head's width at half its height, along the track."
    )
    head_across_nm: float = Field(18.0, gt=0, description="The same across the track.")
    snr_definition: Literal["peak"] = Field(
        "peak", description="A saturated medium's signal, squared, over the electronic noise's σ²."
    )

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        try:
            self.page_channel(1, 0)
        except InputError as error:
            named = (key for key in type(self).model_fields if str(error).startswith(key))
            raise KeyProblem(next(named, "medium"), str(error)) from None
        return self

    def page_channel(self, rate: float, snr_db: float) -> "GranularChannel":
        from dataclasses import fields

        from ....golden.channels.grains import FourGrainMedium, VoronoiMedium
        from ....golden.channels.granular import GranularChannel
        from ....numerics import portable

        medium = VoronoiMedium if self.medium == "voronoi" else FourGrainMedium
        return GranularChannel(
            medium=medium(**{key.name: getattr(self, key.name) for key in fields(medium)}),
            noise_variance=portable.from_decibels(-snr_db),
            head_along_nm=self.head_along_nm,
            head_across_nm=self.head_across_nm,
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.medium == "voronoi":
            yield Idle("channel.grain_shapes", "channel.medium")
        else:
            keys = "channel.grain_spread channel.boundary_nm channel.write_jitter_nm"
            yield Idle(keys, "channel.medium")


class PatchDefect(DefectsSection):
    """A weak or dead patch at a random place on each page. The receiver finds and erases it."""

    system = "page"

    kind: Literal["patch"]
    shape: Literal["rectangle", "connected"] = Field(
        "rectangle", description="`connected` is a random shape with the rectangle's area."
    )
    height: int = Field(42, ge=1, le=1 << 20, description="Tracks in the rectangle.")
    width: int = Field(42, ge=1, le=1 << 20, description="Bits along each of them.")
    amplitude: float = Field(0.0, ge=0, le=1, description="The magnetization that is left.")
    window: int = Field(
        7, ge=1, le=1024, description="The side of the squares whose power is measured."
    )
    threshold: float = Field(
        0.25,
        ge=0,
        le=1,
        description="A square with less than this share of the usual signal power is erased.",
    )
    located: bool = Field(
        False, description="Tell the receiver where the patch is. Results are labelled as a bound."
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.located:
            yield Idle("defects.window defects.threshold", "defects.located")


class PageEqualizer(EqualizerSection):
    """A square equalizer to a 3×3 target, trained on known pages."""

    system = "page"

    kind: Literal["2d"]
    taps: int = Field(5, ge=1, le=MAX_SIDE, description="The equalizer's side, an odd number.")
    target: _Taps | None = Field(
        None, description="A fixed target, in place of the best one whose centre is 1."
    )
    design_snr_db: float = Field(
        16.0, ge=-100, le=100, description="The SNR in dB at which commands start by default."
    )
    retrain: bool = Field(
        True, description="Train at each SNR of a sweep. `false` trains at `design_snr_db`."
    )

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.taps % 2 == 0:
            raise KeyProblem("taps", "it must be odd, so that the equalizer has a centre")
        if self.target and max(len(self.target), len(self.target[0])) > TARGET_SIDE:
            raise KeyProblem("target", "the detectors take 3×3 taps at most")
        return self


class PageDetector(DetectorSection):
    """A detector for a 3×3 target."""

    system = "page"


class RowDetector(PageDetector):
    max_star: Literal["max", "table", "exact"] = Field(
        "max", description="BCJR: max-log, a table of corrections, or exact."
    )


class MultiRowDetector(RowDetector):
    """BCJR or SOVA on strips of tracks, whose columns are the symbols."""

    kind: Literal["multi-row-bcjr", "multi-row-sova"]
    strip_rows: int = Field(
        3, ge=1, le=MAX_STRIP_ROWS, description="Tracks in a strip. It has 4^rows states."
    )
    sweeps: int = Field(
        2, ge=1, le=MAX_SWEEPS, description="Times that strips cover the page in one turbo pass."
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.kind == "multi-row-sova":
            yield Idle("detector.max_star", "detector.kind")


class RowColumnDetector(RowDetector):
    """Iterative row-column soft decision feedback, or its Gaussian approximation."""

    kind: Literal["ircsdf", "ga-ircsdf"]
    sweeps: int = Field(
        4, ge=1, le=MAX_SWEEPS, description="Runs along rows and along columns in turn, in all."
    )
    exchange_scale: float = Field(
        0.25, ge=0, le=1, description="Scales one direction's LLRs as the other's priors."
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.sweeps == 1:
            yield Idle("detector.exchange_scale", "detector.sweeps")


class GbpDetector(PageDetector):
    """Generalized belief propagation on a small page's 3×3 windows."""

    kind: Literal["gbp"]
    steps: int = Field(
        100, ge=1, le=100_000, description="The most outer steps of the double loop."
    )
    inner_sweeps: int = Field(2, ge=1, le=1000, description="Sweeps over the regions in a step.")
    tolerance: float = Field(
        0.01, ge=0, le=1, description="Stop when no log belief moves by this share in a step."
    )


class JointGbpDetector(GbpDetector):
    """The same with the code's checks as regions too, in place of a decoder. Golden only."""

    unused = ("decoder", "turbo", "hardware")

    kind: Literal["joint-gbp"]  # type: ignore[assignment]
