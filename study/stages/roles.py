"""The base class of each section's kinds, with what a kind must offer the chain."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from ...fixed import LdpcParameters, kernels
from ...fixed.parameters import DetectorParameters, FinderParameters
from ...golden.channels import Channel
from ...golden.channels.oversampled import OversampledChannel
from ...golden.codes import ParityCheck
from ...golden.codes.non_binary import NonBinaryCode
from ...golden.codes.sector.payload import Payload
from ...golden.codes.sector.placement import Placement
from ...golden.trellises.precoder import NO_PRECODER
from ...numerics.arrays import Flags, Floats
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from .coding import BlockCoding, Coding, Constraint
from .digitizer import Digitizer
from .formats import FixedSection, TurboSection
from .hardware_keys import HardwareSection
from .matrices import with_unwritten_bits, with_user_bits
from .section import Section, Table
from .signals import Damage, Decoder, Detector, FrontEnd, Medium, Readback, Span
from .track import Track, TrackFrontEnd
from .traits import MODELS, NOTHING, Trait
from .values import Positions, UserPositions


class ChannelSection(Section):
    """The medium, the head and the noise."""

    role = "channel"
    views = MODELS
    gives = Trait.TRACK
    #: Stages that are floating point on this medium, whatever ``fixed.float_stages`` says.
    always_float: ClassVar[tuple[str, ...]] = ()
    #: Sections that exist only if they are written.
    optional: ClassVar[tuple[str, ...]] = ("code",)
    #: Each ``snr_definition`` as a label for tables and plots.
    snr_labels: ClassVar[Mapping[str, str]] = {
        "eb-n0": "Eb/N0",
        "signal-to-variance": "Σf²/σ²",
        "ei-n0": "Ei/(N0 + M0)",
        "peak": "Vmax²/(σw² + σj²)",
    }
    #: An SNR in dB near the waterfall of a rate-8/9 code, for designs without an equalizer.
    usual_snr_db: ClassVar[float] = 8.3

    kind: str
    snr_definition: str
    sector_bits: int = Field(
        4096, ge=1, le=1 << 20, description="Bits in a sector when there is no `[code]`."
    )

    @property
    def snr_label(self) -> str:
        return self.snr_labels[self.snr_definition]

    @property
    def precoder_polynomial(self) -> int:
        return NO_PRECODER

    @property
    def has_flaws(self) -> bool:
        """Whether its samples have more in them than its statistics tell."""
        return False

    @property
    def written_tracks(self) -> int:
        """How many tracks of one length a sector must fill."""
        return 1

    def offers(self) -> Trait:
        unprecoded = Trait.UNPRECODED if self.precoder_polynomial == NO_PRECODER else NOTHING
        head = Trait.ONE_READER | Trait.SOUND_HEAD if Trait.TRACK in self.gives else NOTHING
        return self.gives | unprecoded | head

    def build(self, rate: float, snr_db: float) -> Channel:
        """The single track's channel, under a code of this rate."""
        raise InputError(f'channel.kind = "{self.kind}" is no single track with a linear response')

    def waveform(self, rate: float, snr_db: float) -> OversampledChannel | None:
        """The signal between the samples, if the model has one."""
        return None

    def white_noise(self, rate: float, snr_db: float) -> float | None:
        """The variance, if the channel is a finite response in white noise."""
        return None

    def stage(self, setup: "Setup") -> Medium:
        return Track(
            snr_db=setup.snr_db,
            shape=(1, setup.bits),
            build=partial(self.build, setup.rate),
            precoder=self.precoder_polynomial,
        )

    def unequalized(self, setup: "Setup", medium: Any) -> FrontEnd:
        return TrackFrontEnd(medium=medium, least_memory=setup.least_memory)

    def placed(self, code: ParityCheck) -> ParityCheck:
        """The code with the place of each bit on this medium."""
        return code

    def own_bcjr(self, section: Any, setup: "Setup", front_end: Any) -> Detector | None:
        """Tracks that interfere are searched on trellises of their own."""
        return None


class DefectsSection(Section):
    """Bursts in which the medium or the head fails."""

    role = "defects"
    default_kind = "media"
    worked_by = ("detector",)

    kind: str
    if TYPE_CHECKING:
        #: The signal that is left, and whether the receiver is told where.
        amplitude: float
        located: bool

    @property
    def caveat(self) -> str:
        """For the label of the SNR."""
        return ""

    @abstractmethod
    def place(self, streams: SectorStreams, medium: Medium) -> Flags:
        """The written bits that are hit."""

    def require_room(self, medium: Medium) -> None: ...

    def damage(self, flags: Flags) -> Damage | None:
        return Damage(flags, self.amplitude) if self.amplitude < 1 else None

    def told(self, readback: Readback, flags: Flags) -> Readback:
        return readback._replace(erased=flags)

    def found(self, equalized: Any, front_end: Any) -> Flags | None:
        """What a receiver that is not told takes for the defect."""
        return None


class FinderSection(Section):
    """Finds defects from the samples, and erases them."""

    role = "defect_finder"
    default_kind = "threshold"

    kind: str

    @abstractmethod
    def golden(self, samples: Floats, peak: float) -> Flags:
        """From a sample for each bit, and the largest noiseless one."""

    @abstractmethod
    def words(self, digitizer: Digitizer) -> FinderParameters: ...


class TimingSection(Section):
    """A sampling clock that is not the medium's, and its recovery."""

    role = "timing"
    default_kind = "mueller-muller"

    kind: str

    @abstractmethod
    def oversampled(self, setup: "Setup", track: Any) -> Medium: ...

    @abstractmethod
    def recovery(self, front_end: Any, *, in_golden: bool) -> Any:
        """Its ``recover`` gives a sample for each bit; and if it ``equalizes``, does that too."""


class EqualizerSection(Section):
    """Shapes the readback to a short target."""

    role = "equalizer"
    default_kind = "fir"

    kind: str
    if TYPE_CHECKING:
        design_snr_db: float
        retrain: bool

    @property
    def held_snr_db(self) -> float | None:
        return None if self.retrain else self.design_snr_db

    @abstractmethod
    def stage(self, setup: "Setup", medium: Any) -> FrontEnd: ...


class DetectorSection(Section):
    """Turns samples into LLRs or bits."""

    role = "detector"
    default_kind = "bcjr"
    takes: ClassVar[tuple[Trait, ...]] = (Trait.TRACK,)
    gives = Trait.LLRS
    #: The one of its ``cores`` that does its work; or without any, the one that it is priced as.
    core: ClassVar[str | None] = None
    #: Whether its levels come from words of the target.
    has_target_words: ClassVar[bool] = True
    #: Whether its messages, and then the decoder's too, last from pass to pass.
    lasting: ClassVar[bool] = False
    #: The keys that make it optimal, for analyses of the channel.
    exact: ClassVar[Table] = {}

    kind: str

    @property
    def level_gain(self) -> float:
        return 1.0

    def span(self, setup: "Setup", front_end: Any) -> Span:
        """What must be read. Refuses keys that do not suit this front end."""
        return front_end.span

    @abstractmethod
    def golden(self, setup: "Setup", front_end: Any) -> Detector: ...

    def words(self, setup: "Setup", digitizer: Digitizer) -> DetectorParameters:
        raise self.only_golden()

    def fixed(self, setup: "Setup", words: Any) -> Detector:
        raise self.only_golden()

    def own_decoder(self, setup: "Setup") -> Decoder | None:
        """For a kind that decodes the code as it detects."""
        return None


class WrappingSection(Section):
    """A code around ``[code]``, or alone."""

    views = MODELS

    kind: str

    @abstractmethod
    def coded_bits(self, design: "Parts", bits: int) -> int:
        """Its length when no ``[code]`` sets one, if it may be given so many bits."""

    @abstractmethod
    def around(self, design: "Parts", inner: Coding) -> Coding: ...


class ModulationSection(WrappingSection):
    """A code that constrains the patterns which are written."""

    role = "modulation"
    default_kind = "mtr"
    worked_by = ("detector",)

    if TYPE_CHECKING:
        spread_parity: bool | None

    @abstractmethod
    def modulated_bits(self, room: int) -> int:
        """Its length within a code that carries so many bits."""


class SectorSection(WrappingSection):
    """The sector's own check, and its scrambler."""

    role = "sector"
    default_kind = "plain"

    if TYPE_CHECKING:
        crc: str | None
        scrambler: bool


class OuterCodeSection(WrappingSection):
    """A code outside ``[code]``, or alone."""

    role = "outer_code"
    default_kind = "reed-solomon"


class CodeSection(Section):
    """The error-correcting code. Without this section, sectors are uncoded."""

    role = "code"
    default_kind = "qc"
    views = MODELS
    worked_by = ("decoder",)
    gives = Trait.BINARY_CODE | Trait.WHOLE_CODEWORD

    kind: str
    punctured: Positions | None = Field(
        None,
        description="Codeword bits that are not written, counted from 0: a list, or ranges as in "
        '`"0:256,300"`, whose ends are excluded. By default those that the matrix file names.',
    )
    shortened: Positions | None = Field(
        None, description="Codeword bits that are always 0 and are not written, given likewise."
    )
    user_positions: UserPositions | None = Field(
        None,
        description='Where the user bits lie in a codeword: `"first"`, `"last"`, or k rising '
        "positions, given likewise. By default those that the matrix file names, or else as early "
        "as the checks allow.",
    )

    @classmethod
    def implied_kind(cls, table: Table) -> str:
        return "file" if "file" in table else "qc"

    def coding(self) -> Coding:
        return BlockCoding(self.build())

    def symbol_code(self) -> NonBinaryCode:
        return NonBinaryCode.binary(self.build())

    def build(self) -> ParityCheck:
        """The code. Repeated calls are cheap."""
        return with_user_bits(self.graph(), self.user_positions)

    def graph(self) -> ParityCheck:
        """The matrix with this section's puncturing and shortening."""
        return with_unwritten_bits(self.matrix(), self.punctured, self.shortened)

    @abstractmethod
    def matrix(self) -> ParityCheck:
        """The code before this section's puncturing and shortening."""


class DecoderSection(Section):
    """Decodes the ``[code]``."""

    role = "decoder"
    default_kind = "ldpc"
    takes = (Trait.BINARY_CODE, Trait.LLRS)
    #: Whether it works on one group of lanes at a time.
    in_lanes: ClassVar[bool] = False
    #: Whether it just decodes the written bits' LLRs, which may so come from anywhere.
    is_plain: ClassVar[bool] = False

    kind: str

    def offers(self) -> Trait:
        return self.gives | (Trait.PLAIN_DECODING if self.is_plain else NOTHING)

    def coding(self, code: Any) -> Coding:
        return code.coding()

    def digest(self, setup: "Setup") -> str:
        """What else of the code its results depend on."""
        return ""

    def batch_size(self, setup: "Setup", usual: int) -> int:
        return usual

    @abstractmethod
    def golden(self, setup: "Setup") -> Decoder: ...

    def words(self, formats: FixedSection, code: ParityCheck) -> LdpcParameters:
        raise self.only_golden()

    def fixed(self, setup: "Setup", detector: Any) -> Decoder:
        """``detector`` has the words of a fixed-point one. Without it, LLRs may be floats."""
        raise self.only_golden()


@dataclass(frozen=True, kw_only=True)
class Parts:
    """A design's sections. Those that do not apply are None."""

    channel: ChannelSection
    defects: DefectsSection | None = None
    timing: TimingSection | None = None
    defect_finder: FinderSection | None = None
    equalizer: EqualizerSection | None = None
    detector: DetectorSection | None = None
    modulation: ModulationSection | None = None
    code: CodeSection | None = None
    outer_code: OuterCodeSection | None = None
    sector: SectorSection | None = None
    decoder: DecoderSection | None = None
    turbo: TurboSection | None = None
    fixed: FixedSection
    hardware: HardwareSection | None = None


def sections_of(design: Parts) -> dict[str, Any]:
    return {key.name: each for key in fields(Parts) if (each := getattr(design, key.name))}


def coding_of(design: Parts) -> Coding:
    modulation, sector = design.modulation, design.sector
    wrappers = [section for section in (sector, design.outer_code, modulation) if section]
    if design.code:
        coding = design.decoder.coding(design.code) if design.decoder else design.code.coding()
        spread = bool(modulation and modulation.spread_parity)
        if (scrambled := bool(sector and sector.scrambler)) or spread:
            assert isinstance(coding, BlockCoding)
            modulated = modulation.modulated_bits(coding.user_bits) if modulation else 0
            coding.place(modulated, spread=spread, scrambled=scrambled)
    else:
        bits = design.channel.sector_bits
        for section in wrappers:
            bits = section.coded_bits(design, bits)
        coding = Coding(bits + (-bits % design.channel.written_tracks if wrappers else 0))
    for section in reversed(wrappers):
        coding = section.around(design, coding)
    return coding


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What a stage is built for. ``bits`` are those written, and ``rate`` is that of all codes."""

    design: Parts
    snr_db: float
    rate: float
    bits: int
    code: ParityCheck | None = None
    constraint: Constraint | None = None
    placement: Placement | None = None
    payload: Payload | None = None
    #: What runs the fixed-point blocks: the kernels, or cores.
    blocks: Any = kernels

    @property
    def least_memory(self) -> int:
        return self.constraint.least_memory if self.constraint else 0

    @property
    def turbo(self) -> TurboSection:
        return self.design.turbo or TurboSection.model_validate({})

    def front_end(self) -> Any:
        """With the medium that it reads."""
        design = self.design
        medium = design.channel.stage(self)
        if design.timing:
            medium = design.timing.oversampled(self, medium)
        if design.equalizer:
            return design.equalizer.stage(self, medium)
        return design.channel.unequalized(self, medium)
