"""``[detector]`` and ``[decoder]`` kinds that exchange the probabilities of symbols."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from ....golden.parameters import MAX_ITERATIONS
from ..receiver import DecoderSection, DetectorSection
from ..section import KeyProblem, Table


class SymbolDetector(DetectorSection):
    """Exact probabilities of whole symbols, and of improved BP's windows. Golden only.

    Between turbo passes `symbol-bcjr` hears each symbol's priors, and the subblock detector `obbd`
    only those of its bits.
    """

    system = "symbols"
    defaults: ClassVar[Mapping[str, Table]] = {"decoder": {"kind": "fft-bp"}}

    kind: Literal["symbol-bcjr", "obbd"]
    form: Literal["simplified", "general"] = Field(
        "simplified",
        description="Both give the same result. `general` is slower and gives no windows, but "
        "takes a precoder.",
    )
    target_gain: float = Field(1.0, ge=0.1, le=10, description="Scales the expected levels.")


class SymbolDecoder(DecoderSection):
    system = "symbols"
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


class FftBpDecoder(SymbolDecoder):
    """Sum-product over GF(q), with the checks in the Fourier domain. Golden only."""

    kind: Literal["fft-bp"]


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
