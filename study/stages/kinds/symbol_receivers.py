"""``[detector]`` and ``[decoder]`` kinds that exchange the probabilities of symbols."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, Literal, Self, cast

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from ....golden.decoders.fft_bp import FftBpParameters
from ....golden.detectors.symbol_bcjr import symbol_bcjr
from ....golden.kernels.subblocks import Subblocks, subblock_probabilities
from ....golden.kernels.windows import SINGLE, Window
from ....golden.parameters import MAX_ITERATIONS
from ....golden.receivers.symbols import as_soft, from_bits, symbol_turns, with_bit_priors
from ....numerics.arrays import Floats
from ..roles import DecoderSection, DetectorSection, Setup
from ..section import KeyProblem, Table, register
from ..signals import Decoder, Detector, on_samples, part_of_a_group
from ..track import TrackFrontEnd
from ..traits import Need, Trait
from .trellis import target_of

#: 128 MB of the largest table of probabilities.
_PROBABILITIES_IN_A_BATCH = 1 << 24


class SymbolDetector(DetectorSection):
    """Exact probabilities of whole symbols, and of improved BP's windows. Golden only."""

    key_family = "symbols"
    takes = (Trait.TRACK, Trait.BINARY_CODE | Trait.SYMBOL_CODE, Trait.SYMBOL_DECODING)
    gives = Trait.SYMBOLS | Trait.PRECODER | Trait.IGNORING
    defaults: ClassVar[Mapping[str, Table]] = {"decoder": {"kind": "fft-bp"}}

    form: Literal["simplified", "general"] = Field(
        "simplified",
        description="Both give the same result. `general` is slower and gives no windows, but "
        "takes a precoder.",
    )
    target_gain: float = Field(1.0, ge=0.1, le=10, description="Scales the expected levels.")

    def offers(self) -> Trait:
        return self.gives if self.form == "general" else self.gives | Trait.WINDOWS

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        if self.form != "general":
            yield Need(Trait.UNPRECODED, "form")

    def golden(self, setup: Setup, front_end: TrackFrontEnd) -> Detector:
        decoder = cast(SymbolDecoder, setup.design.decoder).parameters(setup)
        return on_samples(
            self.of_symbols(front_end, decoder.code.field.bits, decoder.window), as_soft
        )

    def of_symbols(
        self, front_end: TrackFrontEnd, bits: int, window: Window = SINGLE
    ) -> Callable[[Floats, Floats | None], Subblocks]:
        """From equalized samples and priors."""
        target = target_of(front_end, self.target_gain)
        if self.form == "general":
            return lambda *given: Subblocks(symbol_bcjr(target, *given, symbol_bits=bits), None)
        return partial(subblock_probabilities, target, symbol_bits=bits, window=window)


@register
class SymbolBcjr(SymbolDetector):
    """Between turbo passes it hears each symbol's priors."""

    kind: Literal["symbol-bcjr"]


@register
class SubblockDetector(SymbolDetector):
    """It hears only the priors of each symbol's bits."""

    kind: Literal["obbd"]

    def of_symbols(
        self, front_end: TrackFrontEnd, bits: int, window: Window = SINGLE
    ) -> Callable[[Floats, Floats | None], Subblocks]:
        detect = super().of_symbols(front_end, bits, window)
        return with_bit_priors(detect, bits) if bits > 1 else detect


class SymbolDecoder(DecoderSection):
    takes = (Trait.BINARY_CODE | Trait.SYMBOL_CODE, Trait.LLRS | Trait.SYMBOLS)
    gives = Trait.SYMBOL_DECODING
    unused = ("hardware",)
    # Sum-product messages are not too sure of themselves, as min-sum's are.
    defaults: ClassVar[Mapping[str, Table]] = {"turbo": {"feedback_scale": 1.0}}

    schedule: Literal["flooding", "layered"] = Field(
        "flooding", description="The order of updates."
    )
    iterations: int = Field(
        50, ge=1, le=MAX_ITERATIONS, description="The most iterations in one turbo pass."
    )
    early_stop: bool = Field(True, description="Stop as soon as every check is satisfied.")
    reliable_above: float = Field(
        1.0,
        ge=0,
        le=1,
        description="A check is not updated while the decisions satisfy it and the product of "
        "their probabilities is above this. At 1 all are updated.",
    )

    @property
    def neighbourhood(self) -> Window:
        return SINGLE

    def parameters(self, setup: Setup) -> FftBpParameters:
        assert setup.design.code
        keys = self.model_dump(include=set(SymbolDecoder.model_fields) - {"kind"})
        code = setup.design.code.symbol_code()
        return FftBpParameters(code=code, window=self.neighbourhood, **keys)

    def digest(self, setup: Setup) -> str:
        # One binary image can belong to codes over different fields.
        return f"/{self.parameters(setup).code.field.size}"

    def batch_size(self, setup: Setup, usual: int) -> int:
        code = self.parameters(setup).code
        table = code.graph.n * self.neighbourhood.patterns(code.field.size)
        return min(usual, part_of_a_group(max(_PROBABILITIES_IN_A_BATCH // table, 4)))

    def golden(self, setup: Setup) -> Decoder:
        decoder, detector = self.parameters(setup), setup.design.detector
        has_symbols = detector and Trait.SYMBOLS in detector.offers()
        return lambda detect, seen: symbol_turns(
            detect if has_symbols else from_bits(detect, decoder.code.field.bits),
            decoder,
            setup.turbo.iterations,
            setup.turbo.feedback_scale,
            seen.erased,
        )


@register
class FftBpDecoder(SymbolDecoder):
    """Sum-product over GF(q), with the checks in the Fourier domain. Golden only."""

    kind: Literal["fft-bp"]


@register
class ImprovedBpDecoder(SymbolDecoder):
    """FFT-BP in which each symbol, or bit, also hears its neighbours on the medium. Golden only."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {"window": ("before",)}

    kind: Literal["improved-bp"]
    window: int = Field(
        3, ge=1, le=12, description="Symbols in a window. The work grows as q to this power."
    )
    before: int = Field(
        1,
        ge=0,
        description="How many of them precede the window's own; by default (window − 1)/2, "
        "rounded down. `readchan analyze correlation` helps to choose.",
    )

    @model_validator(mode="before")
    @classmethod
    def _centred(cls, table: Any) -> Any:
        try:
            window = TypeAdapter(int).validate_python(table.get("window"))
        except ValidationError:
            return table  # absent, or about to be refused
        return {"before": max(window - 1, 0) // 2, **table}

    @model_validator(mode="after")
    def _own_symbol_is_inside(self) -> Self:
        if self.before >= self.window:
            raise KeyProblem("before", f"it must be below window, which is {self.window}")
        return self

    @property
    def neighbourhood(self) -> Window:
        return Window(self.before, self.window - 1 - self.before)

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        if self.window > 1:
            yield Need(Trait.WINDOWS)
