"""A design's fixed-point blocks, with their coefficients as words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ... import fixed
from ...fixed import coefficients, kernels
from ...fixed.parameters import FinderParameters, WriterParameters
from ...golden.codes import ParityCheck
from ...golden.equalizers import Equalizer
from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError
from .digitizer import Digitizer, Held
from .fitting import floating, in_words_of
from .roles import Setup
from .section import kinds_of

#: Each core, and the sections that it is made from.
CORES = {
    "ldpc": ("code", "decoder"),
    "bcjr": ("detector",),
    "sova": ("detector",),
    "fir": ("equalizer",),
    "encoder": ("code", "decoder"),
    "channel": ("detector", "code", "decoder"),
}


@dataclass(frozen=True)
class Hardware:
    """The parameters of each bit-true block. Asking for one that the design lacks is an error."""

    setup: Setup
    #: Only a single track has one.
    digitizer: Digitizer | None

    @property
    def design(self) -> Any:
        return self.setup.design

    @property
    def code(self) -> ParityCheck | None:
        return self.setup.code

    @property
    def held(self) -> Held | None:
        return self.digitizer.held if self.digitizer else None

    def digitize(self, samples: Floats) -> Integers:
        """ADC words; or, where only the decoder is fixed point, the words of these LLRs."""
        if self.digitizer:
            return self.digitizer.digitize(samples)
        return kernels.adc(samples, 1, self.design.fixed.channel_llr, symmetric=True)

    @property
    def front(self) -> Digitizer:
        if not self.digitizer:
            raise InputError(f"{self.design.name} has no ADC, as it is no single track")
        return self.digitizer

    @property
    def adc_gain(self) -> float:
        return self.front.adc_gain

    @property
    def sample_gain(self) -> float:
        return self.front.sample_gain

    @property
    def equalizer(self) -> Equalizer:
        return self.front.equalizer

    @property
    def fir(self) -> fixed.FirParameters:
        self._section("equalizer", core="fir" if self.front.medium.readers == 1 else None)
        return self.front.fir

    @cached_property
    def detector(self) -> Any:
        return self._section("detector").words(self.setup, self.front)

    @cached_property
    def bcjr(self) -> fixed.BcjrParameters:
        return self._detector_of("bcjr")

    @cached_property
    def sova(self) -> fixed.SovaParameters:
        return self._detector_of("sova")

    @cached_property
    def decoder(self) -> fixed.LdpcParameters:
        self._section("code")
        return self._section("decoder").words(self.design.fixed, self.code)

    @cached_property
    def receiver(self) -> fixed.ReceiverParameters:
        return fixed.ReceiverParameters(
            fir=self.fir if "equalizer" in in_words_of(self.design) else None,
            detector=self.detector,
            decoder=self.decoder,
            passes=self.setup.turbo.iterations,
            feedback_scale=coefficients.sixteenths(self.setup.turbo.feedback_scale),
            finder=self.design.defect_finder and self.finder,
            placement=self.writer.placement,
            payload=self.writer.payload,
        )

    @cached_property
    def finder(self) -> FinderParameters:
        return self._section("defect_finder").words(self.front)

    @cached_property
    def writer(self) -> WriterParameters:
        """Where codes without a core lie between, it starts from the data of ``[code]``."""
        payload = self.setup.payload
        return WriterParameters(
            code=self.code or self.decoder.code,
            placement=self.setup.placement,
            payload=None if payload and payload.changes_nothing else payload,
        )

    def cores(self, among: tuple[str, ...] = tuple(CORES)) -> list[str]:
        return [name for name in among if not self.obstacle(name)]

    def obstacle(self, core: str) -> str | None:
        """Why the design lacks a core, if it does."""
        design = self.design
        front = [name for name in ("defect_finder", "equalizer") if getattr(design, name)]
        for name in (*CORES[core], *front * (core == "channel")):
            if not (section := getattr(design, name)):
                return f"needs a [{name}], and {design.name} has none"
            if name != "code" and core not in section.cores:
                return f'does not go with {name}.kind = "{section.kind}"'
            if getattr(section, "schedule", "") == "flooding" and core != "encoder":
                return 'does not go with decoder.schedule = "flooding"; take "layered"'
            if name in floating(design):
                return f"does not go with a [{name}] in floating point"
        if core in ("fir", "channel") and self.digitizer and self.digitizer.medium.readers > 1:
            return "takes the samples of one reader"
        if core == "sova" and self.setup.constraint:
            return "takes no parity constraint"
        if core == "channel" and getattr(self.code, "tile", None):
            return "does not put a 2-D code's bits in the order of the page"
        return None

    def _detector_of(self, core: str) -> Any:
        section = self._section("detector", core=core)
        if section.core == core:
            return self.detector
        sibling = kinds_of("detector")[core].example(core, dict(section))
        return sibling.words(self.setup, self.front)

    def _section(self, name: str, core: str | None = None) -> Any:
        if core and (obstacle := self.obstacle(core)):
            raise InputError(f"the {core} core {obstacle}")
        if not (section := getattr(self.design, name)):
            raise InputError(f"{self.design.name} has no [{name}], which this block is made from")
        return section
