"""Bit-patterned media: the channel, its equalizers and its detectors."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ....golden.channels.islands import GaussianIsland, ReciprocityIsland
from ....golden.channels.patterned import PatternedChannel, patterned
from ....golden.detectors.tracks.patterned import estimate_sides
from ....golden.equalizers.multi_track import SHAPES, multi_track_gpr
from ....golden.parameters import MAX_TAPS
from ..heads import Heads, PatternedTracks
from ..roles import ChannelSection, DetectorSection, EqualizerSection, Setup
from ..section import Idle, KeyProblem, Sections, Table, as_choice, register
from ..signals import Detector, Medium, Span
from ..traits import GOLDEN, NOTHING, Trait

EqualizerKind = Literal["single-track", "joint-track", "2d-1d", "2d-2d"]

#: Keys of a single track's detector that the detectors of several tracks do not have.
SLIDING_KEYS = tuple(
    f"detector.{key}" for key in ("window", "warm_up", "decision_depth", "reliability_depth")
)

_SHAPES = {
    "gaussian": {"pw50_along_nm": 19.5, "pw50_across_nm": 24.7},
    "reciprocity": {
        "thickness_nm": 10.0,
        "fly_height_nm": 10.0,
        "sensor_length_nm": 4.0,
        "sensor_width_nm": 15.0,
        "shield_gap_nm": 6.0,
    },
}


def _length(response: str, key: str, meaning: str) -> Any:
    default = _SHAPES[response][key]
    return Field(
        None, ge=2, le=100, description=f"`{response}`: {meaning}; {default:g} by default."
    )


@register
class BpmrChannel(ChannelSection):
    """Islands on a rectangular grid, read with their neighbouring tracks. Golden only."""

    views = GOLDEN
    worked_by = ("equalizer", "detector")
    gives = Trait.PATTERNED
    unused = (*SLIDING_KEYS, "detector.target_gain")
    defaults: ClassVar[Mapping[str, Table]] = {
        "equalizer": {"kind": "joint-track"},
        "detector": {"kind": "bcjr", "max_star": "exact"},
    }
    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "response": tuple(key for keys in _SHAPES.values() for key in keys)
    }
    snr_labels: ClassVar[Mapping[str, str]] = {"inverse-variance": "1/σ²"}

    kind: Literal["bpmr"]
    island_period_nm: float = Field(13.0, ge=4, le=200, description="The period along a track.")
    track_pitch_nm: float = Field(18.82, ge=4, le=200, description="The period across tracks.")
    side_tracks: int = Field(
        1, ge=1, le=3, description="Tracks that a head sees on each side of its own."
    )
    response: Literal["gaussian", "reciprocity"] = Field(
        "gaussian", description="An island's response: a fitted pulse, or the reciprocity integral."
    )
    island_nm: float = Field(11.0, ge=1, le=100, description="The side of a square island.")
    pw50_along_nm: float | None = _length("gaussian", "pw50_along_nm", "the width along a track")
    pw50_across_nm: float | None = _length("gaussian", "pw50_across_nm", "the width across")
    thickness_nm: float | None = _length("reciprocity", "thickness_nm", "an island's thickness")
    fly_height_nm: float | None = _length("reciprocity", "fly_height_nm", "from head to island")
    sensor_length_nm: float | None = _length("reciprocity", "sensor_length_nm", "along the track")
    sensor_width_nm: float | None = _length("reciprocity", "sensor_width_nm", "across the track")
    shield_gap_nm: float | None = _length("reciprocity", "shield_gap_nm", "from sensor to shield")
    position_noise_along: float = Field(
        0.0, ge=0, le=0.3, description="The deviation of an island's place, in island periods."
    )
    position_noise_across: float = Field(
        0.0, ge=0, le=0.3, description="The deviation of an island's place, in track pitches."
    )
    size_noise: float = Field(
        0.0, ge=0, le=0.3, description="The deviation of an island's side, as a share of it."
    )
    write_error_rate: float = Field(
        0.0, ge=0, lt=0.5, description="The chance that an island holds the wrong bit."
    )
    snr_definition: Literal["inverse-variance"] = Field(
        "inverse-variance",
        description="1/σ², with σ² the electronic noise's two-sided density and time in periods.",
    )

    @model_validator(mode="before")
    @classmethod
    def _default_shape(cls, table: Any) -> Any:
        return _SHAPES.get(as_choice(str(table.get("response", "gaussian"))), {}) | table

    @model_validator(mode="after")
    def _keys_fit_the_response(self) -> Self:
        for response, keys in _SHAPES.items():
            for key in keys:
                if response != self.response and getattr(self, key) is not None:
                    raise KeyProblem(key, f'it goes only with response = "{response}"')
        return self

    def islands(self, snr_db: float) -> PatternedChannel:
        island = GaussianIsland if self.response == "gaussian" else ReciprocityIsland
        keys = {"island_period_nm", "track_pitch_nm", "side_tracks", "size_noise"}
        return patterned(
            island(**self.model_dump(include={"island_nm", *_SHAPES[self.response]})),
            snr_db=snr_db,
            position_noise_nm=(
                self.position_noise_along * self.island_period_nm,
                self.position_noise_across * self.track_pitch_nm,
            ),
            write_error_rate=self.write_error_rate,
            **self.model_dump(include=keys),
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.response == "gaussian" and not self.size_noise:
            yield Idle("channel.island_nm", "channel.size_noise")

    def stage(self, setup: Setup) -> Medium:
        return PatternedTracks(snr_db=setup.snr_db, shape=(1, setup.bits), build=self.islands)

    def own_bcjr(self, section: Any, setup: Setup, front_end: Heads) -> Detector:
        return front_end.detector(section.max_star)


@register
class PatternedEqualizer(EqualizerSection):
    """For `bpmr`. The `2d` kinds have three heads; `joint-track` and `2d-2d` a side target."""

    takes = (Trait.PATTERNED,)

    kind: EqualizerKind
    taps: int = Field(21, ge=1, le=MAX_TAPS, description="The equalizer's length for each head.")
    target_length: int = Field(3, ge=2, le=8, description="The length of the monic GPR target.")
    side_target_length: int = Field(
        2,
        ge=1,
        le=4,
        description="The length of the neighbouring tracks' target, if there is one. Each tap "
        "past the first triples the detector's states.",
    )
    design_snr_db: float = Field(
        12.0, ge=-100, le=100, description="The SNR in dB of the design, without `retrain`."
    )
    retrain: bool = Field(True, description="Redesign at each SNR of a sweep.")

    @model_validator(mode="after")
    def _side_target_is_no_longer(self) -> Self:
        if self.side_target_length > self.target_length:
            raise KeyProblem("side_target_length", "it must not exceed target_length")
        return self

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if not self.offers():
            yield Idle("equalizer.side_target_length", "equalizer.kind")

    def offers(self) -> Trait:
        return Trait.SIDE_TARGET if SHAPES[self.kind].has_side_target else NOTHING

    def stage(self, setup: Setup, medium: PatternedTracks) -> Heads:
        lengths = self.model_dump(include={"taps", "target_length", "side_target_length"})
        model = medium if self.retrain else medium.at(self.design_snr_db)
        design = cache(lambda kind: multi_track_gpr(model.channel, kind, **lengths))
        span = Span(self.taps, self.target_length - 1, SHAPES[self.kind].side_heads)
        return Heads(medium, span, self.kind, design)


class AidedDetector(DetectorSection):
    takes = (Trait.PATTERNED, Trait.SIDE_TARGET)
    gives = Trait.LLRS | Trait.IGNORING

    max_star: Literal["max", "table", "exact"] = Field(
        "exact", description="Max-log, a table of corrections, or exact."
    )


@register
class MultiTrackDetector(AidedDetector):
    """For `bpmr`: the neighbours are detected first, and are the joint BCJR's side priors."""

    kind: Literal["multi-track"]
    tracks: int = Field(
        3, description="Tracks detected: 3, or 5 to aid the neighbours in the same way."
    )
    side_equalizer: EqualizerKind | None = Field(
        None,
        description="A hybrid: the `equalizer.kind` for the tracks that are detected first, "
        "without aid. By default the centre track's.",
    )

    @model_validator(mode="after")
    def _three_or_five(self) -> Self:
        if self.tracks not in (3, 5):
            raise KeyProblem("tracks", "it must be 3 or 5")
        return self

    def span(self, setup: Setup, front_end: Heads) -> Span:
        first = SHAPES[self.side_equalizer or front_end.kind]
        return front_end.span._replace(side_heads=self.tracks // 2 + first.side_heads)

    def golden(self, setup: Setup, front_end: Heads) -> Detector:
        first, later = front_end.design(self.side_equalizer or front_end.kind), front_end.equalizer
        keys: Any = {"rounds": self.tracks // 2, "max_star": self.max_star}
        return front_end.detector(
            self.max_star, lambda equalized: estimate_sides(first, later, equalized, **keys)
        )


@register
class KnownSidesDetector(AidedDetector):
    """For `bpmr`: the bound of multi-track detection, told what the neighbours hold."""

    kind: Literal["known-sides"]

    def span(self, setup: Setup, front_end: Heads) -> Span:
        return front_end.span._replace(knows_neighbours=True)

    def golden(self, setup: Setup, front_end: Heads) -> Detector:
        return front_end.detector(self.max_star)
