"""What the constructions of ``[code]`` share: seeds, trials and lists of degrees."""

from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from ....golden.codes import ParityCheck
from ....golden.codes.construction.seeding import MAX_TRIALS, best_of, permutation
from ....golden.codes.degrees import Degrees
from ....numerics.arrays import Integers
from ..roles import CodeSection

_Pairs = tuple[tuple[int, float], ...]


def _read_degrees(value: Any) -> int | _Pairs:
    if not isinstance(value, int):
        try:
            value = tuple((degree, fraction + 0.0) for degree, fraction in value)
            whole = len(dict(value)) == len(value)
        except (TypeError, ValueError):
            whole = False
        if not whole:
            raise ValueError(
                "it must be a degree, or each degree once with its fraction of the edges, as in "
                "[[2, 0.1], [3, 0.9]]"
            )
    distribution(value)
    return value


def distribution(value: int | _Pairs) -> Degrees:
    return Degrees(value if isinstance(value, int) else dict(value))


def scattered(value: int | _Pairs, count: int, seed: int) -> Integers:
    """Degrees in random order, so that a detector meets them mixed, as the analysis assumes."""
    return distribution(value).of_nodes(count)[permutation(seed, count)]


DegreeList = Annotated[
    int | _Pairs,
    PlainValidator(_read_degrees),
    PlainSerializer(lambda value: value if isinstance(value, int) else list(map(list, value))),
    WithJsonSchema({"type": "string", "format": "degrees"}),
]
DEGREES_HELP = (
    "One degree, or pairs of a degree and its fraction of the edges: `[[2, 0.1], [3, 0.9]]`."
)


class ConstructedCode(CodeSection):
    def matrix(self) -> ParityCheck:
        return _built(self)

    @abstractmethod
    def constructed(self) -> ParityCheck:
        """The matrix, made anew."""


@lru_cache(maxsize=8)
def _built(code: ConstructedCode) -> ParityCheck:
    return code.constructed()


class SeededCode(ConstructedCode):
    seed: int = Field(0, ge=0, lt=1 << 63, description="Chooses among equally good edges.")
    trials: int = Field(
        1,
        ge=1,
        le=MAX_TRIALS,
        description="Build with so many seeds, from `seed` up, and keep the code of largest girth "
        "with fewest shortest cycles.",
    )

    def constructed(self) -> ParityCheck:
        return best_of(self.drawn, trials=self.trials, seed=self.seed)

    @abstractmethod
    def drawn(self, seed: int) -> ParityCheck:
        """The matrix of one trial."""
