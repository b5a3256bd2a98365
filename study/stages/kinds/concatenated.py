"""Concatenated convolutional codes, and their decoders."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from ....golden.codes import ParityCheck
from ....golden.codes.convolutional import (
    MAX_CODE_MEMORY,
    MAX_USER_BITS,
    ConcatenatedCode,
    ConvolutionalCode,
)
from ....golden.codes.interleavers import Interleaver, s_random_interleaver
from ....golden.decoders.concatenated import ConcatenatedParameters
from ....golden.detectors.siso import Algorithm, Siso
from ....golden.parameters import MAX_DEPTH, MAX_ITERATIONS
from ....golden.receivers.concatenated import concatenated_turns, confirmed
from ....golden.receivers.loop import erasing
from ....golden.results import Received
from ....golden.trellises.precoder import format_polynomial, parse_polynomial
from ....numerics.arrays import Bits, Integers
from ....numerics.errors import InputError
from ..coding import Coding, Hints
from ..roles import CodeSection, DecoderSection, Setup
from ..section import KeyProblem, Table, register
from ..signals import Decoder
from ..traits import GOLDEN, Trait


def _read_generator(value: Any) -> str:
    # TOML reads 0o31 as 25, so a bare number could mean two things.
    if not isinstance(value, str):
        raise ValueError('write a polynomial such as "1+D^3+D^4", or octal digits in quotes: "23"')
    if re.fullmatch("[1-7][0-7]{0,9}", value.strip()):
        polynomial = int(f"{int(value, 8):b}"[::-1], 2)
    else:
        try:
            polynomial = parse_polynomial(value)
        except InputError:
            raise ValueError('it must be octal, or 1 plus distinct powers of D: "1+D^3"') from None
    if polynomial >> MAX_CODE_MEMORY + 1:
        raise ValueError(f"its highest power of D must be at most {MAX_CODE_MEMORY}")
    return format_polynomial(polynomial)


def _read_rate(value: Any) -> str:
    match = re.fullmatch("([1-9][0-9]{0,5})/([0-9]{1,7})", "".join(str(value).split()))
    if not match or int(match[2]) != int(match[1]) + 1:
        raise ValueError('it must be k/(k+1), as in "16/17"')
    return f"{match[1]}/{int(match[2])}"


_Generator = Annotated[
    str, PlainValidator(_read_generator), WithJsonSchema({"type": "string", "format": "polynomial"})
]
_Rate = Annotated[str, PlainValidator(_read_rate), WithJsonSchema({"type": "string"})]
_NO_MATRIX = (
    "hardware",
    "code.punctured",
    "code.shortened",
    "code.user_positions",
    "fixed.posterior",
    "fixed.message",
    "fixed.decoder_rounding",
)


class ConvolutionalSection(CodeSection):
    views = GOLDEN
    gives = Trait.CONVOLUTIONAL_CODE
    encoders: ClassVar[int] = 1
    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {"interleaver": ("spread",)}
    defaults: ClassVar[Mapping[str, Table]] = {
        "detector": {
            "kind": "bcjr",
            "max_star": "exact",
            "window": 0,
            "decision_depth": MAX_DEPTH,
            "reliability_depth": MAX_DEPTH,
        },
        "decoder": {"kind": "app"},
        "turbo": {"iterations": 5, "feedback_scale": 1.0},
    }

    user_bits: int = Field(
        4096, ge=1, le=MAX_USER_BITS, description="Bits of data in a sector, without the tail."
    )
    rate: _Rate = Field("16/17", description="k/(k+1), reached by puncturing parity bits.")
    feedback: _Generator = Field(
        "1+D^3+D^4",
        description='The feedback polynomial; or its octal digits in quotes, D⁰ first: `"23"`.',
    )
    feedforward: _Generator = Field("1+D+D^4", description="The parity polynomial, likewise.")
    interleaver: Literal["s-random", "random"] = Field(
        "s-random", description="`s-random` keeps bits that were close together apart."
    )
    spread: int | None = Field(
        None,
        ge=1,
        le=1000,
        description="S: bits at most S apart end up more than S apart. By default 0.9·√(length/2).",
    )
    seed: int = Field(0, ge=0, lt=1 << 62, description="Chooses the interleavers.")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.feedback == self.feedforward:
            raise KeyProblem("feedforward", "it must differ from feedback")
        if self.k > self.user_bits:
            raise KeyProblem("rate", f"its k must be at most user_bits, {self.user_bits}")
        if self.spread and self.interleaver == "random":
            raise KeyProblem("spread", "a random interleaver has none; leave it out")
        return self

    @property
    def k(self) -> int:
        return int(self.rate.partition("/")[0])

    def spread_for(self, length: int) -> int:
        """The spread of an interleaver of this length, which is 0 for a random one."""
        usual = math.isqrt(81 * length // 200) if length > 32 else 0
        return 0 if self.interleaver == "random" else self.spread or usual

    def matrix(self) -> ParityCheck:
        raise InputError(f'code.kind = "{self.kind}" is convolutional, and has no matrix')

    def concatenated(self) -> ConcatenatedCode:
        """The code. Repeated calls are cheap."""
        return _build(self)

    def coding(self) -> Coding:
        return _ConcatenatedCoding(self.concatenated())


class _ConcatenatedCoding(Coding):
    """A codeword is in the order in which it is written."""

    has_length = vouches = True

    def __init__(self, code: ConcatenatedCode) -> None:
        super().__init__(code.user_bits)
        self._code, self.channel_bits = code, code.n
        orders = [i and i.order.tolist() for i in (code.between, code.interleaver)]
        shape = [code.constituent.feedback, code.constituent.feedforward, code.k, code.user_bits]
        self.digest = hashlib.sha256(repr([shape, orders]).encode()).hexdigest()

    @property
    def positions(self) -> Integers:
        return self._code.layout.systematic[: self.user_bits]

    def encode(self, drawn: Bits) -> tuple[Bits, Bits]:
        return (codeword := self._code.encode(drawn)), codeword

    def extract(self, codeword: Bits) -> Bits:
        return self._code.extract(codeword)

    def finish(self, received: Received, hints: Hints) -> Received:
        return confirmed(self._code, received)


@register
class SerialCode(ConvolutionalSection):
    """A recursive convolutional code, interleaved onto the precoded channel. Golden only."""

    unused = (*_NO_MATRIX, "decoder.iterations", "decoder.scale")

    kind: Literal["serial"]


@register
class ParallelCode(ConvolutionalSection):
    """A turbo code of two equal encoders, interleaved onto the channel. Golden only."""

    encoders = 2
    unused = _NO_MATRIX

    kind: Literal["parallel"]


@lru_cache(maxsize=4)
def _build(section: ConvolutionalSection) -> ConcatenatedCode:
    def drawn(length: int, number: int) -> Interleaver:
        spread = section.spread_for(length)
        return s_random_interleaver(length, spread=spread, seed=2 * section.seed + number)

    constituent = ConvolutionalCode(
        feedback=parse_polynomial(section.feedback),
        feedforward=parse_polynomial(section.feedforward),
    )
    code = ConcatenatedCode(constituent=constituent, user_bits=section.user_bits, k=section.k)
    if section.encoders == 2:
        code = replace(code, between=drawn(code.steps, 1))
    return replace(code, interleaver=drawn(code.n, 0))


class ConvolutionalDecoder(DecoderSection):
    takes = (Trait.CONVOLUTIONAL_CODE, Trait.LLRS)
    in_lanes = True
    algorithm: ClassVar[Algorithm]

    iterations: int = Field(
        1,
        ge=1,
        le=MAX_ITERATIONS,
        description="Turns of a parallel code's two decoders in each detector pass. 8 by default "
        "on a channel without a detector.",
    )
    scale: float = Field(1.0, gt=0, le=1, description="Scales what those two tell one another.")

    @model_validator(mode="before")
    @classmethod
    def _iterate_without_detector(cls, table: Any, info: ValidationInfo) -> Any:
        alone = info.context and "turbo" in info.context["unused"]
        return {"iterations": 8, **table} if alone else table

    def golden(self, setup: Setup) -> Decoder:
        keys, turbo = self.model_dump(exclude={"kind", "iterations", "scale"}), setup.turbo
        parameters = ConcatenatedParameters(
            code=cast(ConvolutionalSection, setup.design.code).concatenated(),
            decoder=Siso(algorithm=self.algorithm, **keys),
            iterations=self.iterations,
            scale=self.scale,
        )
        return lambda detect, seen: concatenated_turns(
            erasing(detect, seen.erased),
            parameters,
            passes=turbo.iterations,
            feedback_scale=turbo.feedback_scale if setup.design.detector else None,
        )


@register
class AppDecoder(ConvolutionalDecoder):
    """BCJR on a whole block of a convolutional code."""

    algorithm = "app"

    kind: Literal["app"]
    max_star: Literal["exact", "max", "table"] = Field(
        "exact", description="Exact, max-log, or a table of corrections."
    )


@register
class SovaDecoder(ConvolutionalDecoder):
    """The soft-output Viterbi algorithm on a convolutional code."""

    algorithm = "sova"

    kind: Literal["sova"]
    decision_depth: int = Field(
        0,
        ge=0,
        le=MAX_DEPTH,
        description="Steps traced back to decide a bit. 0 traces the whole block from its end, "
        "which high rates need.",
    )
    reliability_depth: int = Field(
        0, ge=0, le=MAX_DEPTH, description="Steps over which rival paths are weighed; 0 is all."
    )
