"""``[code]``: codes without circulants, made by progressive edge growth."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ....golden.codes import ParityCheck
from ....golden.codes.construction import accumulate
from ....golden.codes.construction.peg import MAX_PEG_EDGES, Variant, peg
from ....golden.codes.degrees import Degrees, Ensemble
from ....golden.trellises import parse_polynomial
from ..section import Idle, KeyProblem, Sections, register
from ..traits import Trait
from ..values import Polynomial
from .constructions import DEGREES_HELP, DegreeList, SeededCode, distribution, scattered


@register
class PegCode(SeededCode):
    """A code by progressive edge growth. It has no circulants, so its RTL decoder is slow."""

    kind: Literal["peg"]
    n: int = Field(4560, ge=2, le=MAX_PEG_EDGES, description="Bits.")
    m: int = Field(456, ge=1, le=MAX_PEG_EDGES, description="Checks.")
    bit_degrees: DegreeList = Field(3, description=DEGREES_HELP)
    check_degrees: DegreeList | None = Field(
        None, description="Degrees to aim at, given likewise. By default all are alike."
    )
    variant: Variant = Field(
        "modified",
        description="Among equal checks, `modified` takes the one that closes fewest cycles, and "
        "`look-ahead` the one that is best for the next edge; `original` takes any.",
    )
    ace: bool = Field(
        True, description="With mixed degrees, prefer cycles that many edges lead out of."
    )

    @model_validator(mode="after")
    def _degrees_fit_the_size(self) -> Self:
        if self.m >= self.n:
            raise KeyProblem("m", f"it must be below n, {self.n}, to leave room for data")
        if self.check_degrees:
            sides = distribution(self.bit_degrees), distribution(self.check_degrees)
            needed = self.n * sides[0].mean / sides[1].mean
            if abs(needed - self.m) > 1 + 0.01 * self.m:
                raise KeyProblem("check_degrees", f"these degrees need m = {needed:.0f}")
        return self

    @property
    def ensemble(self) -> Ensemble:
        bits = distribution(self.bit_degrees)
        even = Degrees.concentrated(max(bits.mean * self.n / self.m, 1))
        return Ensemble(bits, distribution(self.check_degrees) if self.check_degrees else even)

    def drawn(self, seed: int) -> ParityCheck:
        return peg(
            bit_degrees=scattered(self.bit_degrees, self.n, seed),
            check_degrees=self.ensemble.checks.of_nodes(self.m) if self.check_degrees else None,
            seed=seed,
            **self.model_dump(include={"n", "m", "variant", "ace"}),
        )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        yield from super().idle(sections)
        if isinstance(self.bit_degrees, int):
            yield Idle("code.ace", "code.bit_degrees")


class RepeatingCode(SeededCode):
    k: int = Field(4096, ge=1, le=MAX_PEG_EDGES, description="User bits.")
    m: int = Field(512, ge=2, le=MAX_PEG_EDGES, description="Parity bits.")
    repetitions: DegreeList = Field(3, description=f"The checks of each user bit. {DEGREES_HELP}")

    def _shape(self, seed: int) -> dict[str, Any]:
        repetitions = scattered(self.repetitions, self.k, seed)
        return {"k": self.k, "m": self.m, "repetitions": repetitions, "seed": seed}


@register
class RepeatAccumulateCode(RepeatingCode):
    """A systematic repeat-accumulate code; with mixed `repetitions`, an irregular one."""

    kind: Literal["ra", "ira"]

    def drawn(self, seed: int) -> ParityCheck:
        return accumulate.repeat_accumulate(**self._shape(seed))


@register
class GraphMatchedCode(RepeatingCode):
    """User bits and plain parities, written through a precoder that is part of the graph."""

    gives = Trait.BINARY_CODE

    kind: Literal["graph-matched"]
    polynomial: Polynomial = Field(
        "1+D^2",
        description='The target modulo 2. With `"1"`, and the target as `channel.precoder`, the '
        "same bits are written and the detector undoes the precoder.",
    )

    def drawn(self, seed: int) -> ParityCheck:
        polynomial = parse_polynomial(self.polynomial)
        return accumulate.graph_matched(**self._shape(seed), polynomial=polynomial)
