"""``[outer_code]`` as single-parity codes in series."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..extras import OuterCodeSection
from ..section import Idle, KeyProblem, Sections, as_choice
from ..values import MAX_TARGET_LENGTH

if TYPE_CHECKING:
    from ....golden.codes.interleavers import Interleaver
    from ....golden.codes.single_parity import ParityChain


def _read_names(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else value
    return [as_choice(str(name)) for name in names] if isinstance(names, list | tuple) else names


_Names = Annotated[
    tuple[Literal["drp", "matrix"], ...], Field(max_length=2), BeforeValidator(_read_names)
]
_Number = Annotated[int, Field(ge=0, le=1 << 20)]
_Dither = tuple[_Number, _Number, _Number]


class ParityCode(OuterCodeSection):
    """Single-parity codes in series, without a `[code]`. The detector enforces the innermost."""

    system = "parity"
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
        True, description="The detector decodes the innermost code. Otherwise a decoder follows it."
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
    def _default_interleavers(cls, table: Any) -> Any:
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

    def chain(self) -> "ParityChain":
        """The codes along one track."""
        from ....golden.codes.single_parity import ParityChain

        data = self.block_length - 1
        bits = user_bits = self.track_bits // self._unit * data ** (len(self.interleavers) + 1)
        interleavers = []
        for name in self.interleavers:
            bits += bits // data
            interleavers.append(self._interleaver(name, bits))
        return ParityChain(
            user_bits=user_bits, block_length=self.block_length, interleavers=tuple(interleavers)
        )

    def _interleaver(self, name: str, length: int) -> "Interleaver":
        from ....golden.codes.interleavers import drp_interleaver, matrix_interleaver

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
