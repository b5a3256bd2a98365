"""``[outer_code]`` as single-parity codes in series."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from ....golden.codes.interleavers import Interleaver, drp_interleaver, matrix_interleaver
from ....golden.codes.single_parity import ParityChain, add_parity
from ....golden.decoders.single_parity import Decoding, decode_chain, decode_parity
from ....golden.detectors.bit_pairs import llrs_of_pairs, pairs_of_llrs
from ....golden.results import Received
from ....numerics import portable
from ....numerics.arrays import Bits, Floats, Integers
from ....numerics.errors import InputError
from ..coding import Coding, Constraint, Hints, Opened
from ..fitting import unmet
from ..roles import OuterCodeSection, Parts
from ..section import Idle, KeyProblem, Sections, as_choice, register
from ..traits import Need, Trait
from ..values import MAX_TARGET_LENGTH, read_names

_SECTORS_AT_ONCE = 32
_LARGEST_LLR = 700.0
_IN_THE_TRELLIS = [
    Need(traits, "constrained")
    for traits in (Trait.TRACK | Trait.SHINGLED, Trait.UNPRECODED, Trait.NO_CODE, Trait.PARITY)
]

_Names = Annotated[
    tuple[Literal["drp", "matrix"], ...], Field(max_length=2), BeforeValidator(read_names)
]
_Number = Annotated[int, Field(ge=0, le=1 << 20)]
_Dither = tuple[_Number, _Number, _Number]


@register
class ParityCode(OuterCodeSection):
    """Single-parity codes in series. They are decoded in floating point in every model."""

    takes = (Trait.LLRS | Trait.SYMBOLS, Trait.NO_MODULATION)
    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {"layout": ("interleavers",)}

    kind: Literal["parity"]
    block_length: int = Field(
        4,
        ge=2,
        le=MAX_TARGET_LENGTH,
        description="Bits in a block, with its parity bit. A shorter target is padded to this.",
    )
    interleavers: _Names = Field(
        ("drp",),
        description='`"drp"` or `"matrix"` between each two codes, outermost first: one for two '
        "codes, two for three, none for the innermost alone.",
    )
    layout: Literal["along", "along-and-across"] = Field(
        "along",
        description="On `smr`, `along-and-across` has one code along each track and one across "
        "the tracks, and no interleaver.",
    )
    track_bits: int = Field(
        4096,
        ge=2,
        le=1 << 17,
        description="Room on a track. As much of it is written as makes whole blocks of each code.",
    )
    constrained: bool = Field(
        True,
        description="The detector decodes the innermost code. Otherwise a decoder follows it, "
        "which is the default beside a stage that does not allow the first.",
    )
    decoding: Literal["map", "ml"] = Field(
        "map", description="For the outermost code: the likeliest bits, or the likeliest words."
    )
    matrix_rows: _Number | None = Field(
        None, description="Rows of a matrix interleaver; by default `block_length` − 1."
    )
    drp_start: _Number = Field(0, description="The first input that a DRP interleaver takes.")
    drp_step: _Number | None = Field(
        None, description="Its stride; by default the first from √(2·length) on that is coprime."
    )
    read_dither: _Dither | None = Field(
        None, description="Its first shuffle as [length, start, step]; by default [8, 1, 3]."
    )
    write_dither: _Dither | None = Field(
        None, description="Its last shuffle, likewise; by default [8, 1, 5]."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, table: Any, info: ValidationInfo) -> Any:
        if (earlier := (info.context or {}).get("sections")) and any(
            unmet(_IN_THE_TRELLIS, earlier)
        ):
            table = {"constrained": False, **table}
        along = as_choice(str(table.get("layout", "along"))) == "along"
        return table if along else {"interleavers": (), **table}

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.layout != "along" and self.interleavers:
            raise KeyProblem("interleavers", f'layout = "{self.layout}" has none; leave it out')
        if self.track_bits < self._unit:
            raise KeyProblem("track_bits", f"these codes need at least {self._unit}")
        return self

    @property
    def _unit(self) -> int:
        return self.block_length ** (len(self.interleavers) + 1)

    def chain(self) -> ParityChain:
        """The codes along one track."""
        data = self.block_length - 1
        bits = user_bits = self.track_bits // self._unit * data ** (len(self.interleavers) + 1)
        interleavers = []
        for name in self.interleavers:
            bits += bits // data
            interleavers.append(self._interleaver(name, bits))
        return ParityChain(
            user_bits=user_bits, block_length=self.block_length, interleavers=tuple(interleavers)
        )

    def _interleaver(self, name: str, length: int) -> Interleaver:
        if name == "matrix":
            rows = self.block_length - 1 if self.matrix_rows is None else self.matrix_rows
            return matrix_interleaver(length, rows=rows)
        return drp_interleaver(
            length,
            start=self.drp_start,
            step=self.drp_step,
            read_dither=self.read_dither,
            write_dither=self.write_dither,
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if "matrix" not in self.interleavers:
            yield Idle("outer_code.matrix_rows", "outer_code.interleavers")
        if "drp" not in self.interleavers:
            keys = "drp_start", "drp_step", "read_dither", "write_dither"
            yield Idle(" ".join(f"outer_code.{key}" for key in keys), "outer_code.interleavers")
        if "detector" not in sections:
            yield Idle("outer_code.constrained", "detector")

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        yield from _IN_THE_TRELLIS * self.constrained
        if self.layout != "along":
            yield from (Need(Trait.SHINGLED, "layout"), Need(Trait.NO_CODE, "layout"))

    def coded_bits(self, design: Parts, bits: int) -> int:
        return self.chain().written_bits * design.channel.written_tracks

    def around(self, design: Parts, inner: Coding) -> Coding:
        coding = _ParityCoding(inner, self, 1 if design.code else design.channel.written_tracks)
        if self.constrained and design.detector:
            parity = self.chain().constraint
            coding.constraint = Constraint(self.block_length - 1, parity.trellis, parity)
        return coding


class _ParityCoding(Opened):
    """Each of so many tracks has the codes along it."""

    def __init__(self, inner: Coding, section: ParityCode, tracks: int) -> None:
        self._section, self._chain, self._tracks = section, (chain := section.chain()), tracks
        if chain.written_bits > inner.user_bits:
            raise InputError(
                f"the parity codes take {chain.written_bits} bits, but [code] carries "
                f"{inner.user_bits}; lower outer_code.track_bits"
            )
        self._user_tracks, length = tracks, chain.block_length
        if section.layout == "along-and-across":
            if tracks % length:
                raise InputError(
                    f"channel.tracks is {tracks}; here it must be a multiple of {length}"
                )
            self._user_tracks -= tracks // length
        super().__init__(inner, self._user_tracks * chain.user_bits)

    def word(self, user: Bits) -> Bits:
        sectors, tracks = len(user), user.reshape(len(user), self._user_tracks, -1)
        if self._user_tracks < self._tracks:
            columns = tracks.transpose(0, 2, 1).reshape(sectors, -1)
            columns = add_parity(columns, self._chain.block_length, odd=True)
            tracks = columns.reshape(sectors, -1, self._tracks).transpose(0, 2, 1)
        return self._chain.encode(tracks.reshape(sectors * self._tracks, -1)).reshape(sectors, -1)

    def finish(self, received: Received, hints: Hints) -> Received:
        inner = super().finish(received, hints)
        if self._tracks > 1:
            user = self._of_tracks(*hints.detail)
            return inner._replace(posterior=llrs_of_pairs(user).reshape(len(user), -1))
        posterior = np.empty((len(inner.posterior), self.user_bits))
        # A few sectors at a time stay in the cache.
        for at in range(0, len(posterior), _SECTORS_AT_ONCE):
            llr = inner.posterior[at : at + _SECTORS_AT_ONCE, : self._chain.written_bits]
            bits = pairs_of_llrs(llr) if llr.dtype.kind == "f" else _of_words(llr, hints.step)
            user = self._along(bits[:, None], self._section.decoding)
            posterior[at : at + len(llr)] = llrs_of_pairs(user).reshape(len(llr), -1)
        return inner._replace(posterior=posterior)

    def _along(self, tracks: Floats, rule: Decoding = "map") -> Floats:
        rows = tracks.reshape(-1, *tracks.shape[2:])
        decoded = decode_chain(self._chain, rows, constrained=bool(self.constraint), rule=rule)
        return decoded.reshape(*tracks.shape[:2], *decoded.shape[1:])

    def _of_tracks(self, pairs: Floats, bits: Floats, across: Callable[[Floats], Floats]) -> Floats:
        """The user bits' probabilities, shaped (sectors, tracks, bits, 2)."""
        along, rule = self._along, self._section.decoding
        if self._section.layout == "along":
            # Words can be chosen only once the tracks are apart.
            return along(bits, rule) if rule == "ml" else across(along(pairs))
        # With no code left to decode along the tracks, the first pass across them stands.
        bits = along(bits) if self.constraint else across(along(pairs))
        columns = bits.transpose(0, 2, 1, 3).reshape(len(bits), -1, 2)
        decoded = decode_parity(columns, self._chain.block_length, odd=True, rule=rule)
        return decoded.reshape(len(bits), -1, self._user_tracks, 2).transpose(0, 2, 1, 3)


def _of_words(words: Integers, step: float) -> Floats:
    """LLR words often tie, so no last digit may differ from one processor to the next."""

    def of(values: Integers) -> Floats:
        llr = np.clip(values * step, -_LARGEST_LLR, _LARGEST_LLR)
        return 1 / (1 + portable.exp(np.stack([-llr, llr], axis=-1)))

    if words.itemsize > 1:
        return of(words)
    return of(np.arange(256).astype(np.int8)).take(words.view(np.uint8), axis=0)
