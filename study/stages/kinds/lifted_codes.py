"""``[code]``: quasi-cyclic constructions."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ....golden.codes import ParityCheck
from ....golden.codes.absorbing_sets import MAX_SET_SIZE, absorbing_sets, smallest_sets
from ....golden.codes.construction import coupling, lattice, lifting
from ....golden.codes.protographs import MAX_COUPLING_LENGTH, Family, Protograph, named_protograph
from ....numerics.parity_check import MAX_LENGTH
from ..section import Idle, KeyProblem, Sections, register
from .constructions import DEGREES_HELP, ConstructedCode, DegreeList, SeededCode, scattered

_Row = Annotated[tuple[int, ...], Field(min_length=1, max_length=4096)]


class LiftedCode(SeededCode):
    circulant_size: int = Field(128, ge=1, le=MAX_LENGTH, description="Z, the size of a block.")
    longest_cycle: Literal[4, 6, 8] = Field(
        6, description="Each shift closes as few cycles as it can, up to this length."
    )
    sweeps: int = Field(
        0,
        ge=0,
        le=lifting.MAX_SWEEPS,
        description="Choose every shift again so many times, with all others in place.",
    )
    ace: bool = Field(
        False, description="With mixed degrees, count cycles through bits of low degree as worse."
    )

    @property
    def _lifting(self) -> dict[str, Any]:
        return self.model_dump(include={"circulant_size", "longest_cycle", "sweeps", "ace"})


@register
class QcPegCode(LiftedCode):
    """A quasi-cyclic code with few short cycles, whose base matrix comes from edge growth."""

    kind: Literal["qc-peg"]
    block_rows: int = Field(4, ge=1, le=4096, description="Rows of the base matrix.")
    block_columns: int = Field(36, ge=2, le=16384, description="Columns of the base matrix.")
    bit_degrees: DegreeList = Field(3, description=DEGREES_HELP)

    @model_validator(mode="after")
    def _wider_than_high(self) -> Self:
        if self.block_rows >= self.block_columns:
            raise KeyProblem("block_rows", f"it must be below block_columns, {self.block_columns}")
        return self

    def drawn(self, seed: int) -> ParityCheck:
        return lifting.qc_peg(
            block_rows=self.block_rows,
            block_columns=self.block_columns,
            bit_degrees=scattered(self.bit_degrees, self.block_columns, seed),
            seed=seed,
            **self._lifting,
        )


@register
class CoupledCode(QcPegCode):
    """A chain of quasi-cyclic codes, each sharing checks with the next."""

    kind: Literal["coupled"]  # type: ignore[assignment]
    block_code: Literal["qc-peg", "array"] = Field(
        "qc-peg", description="The kind of each link. `array` has all of its blocks filled."
    )
    coupling_length: int = Field(
        8, ge=2, le=MAX_COUPLING_LENGTH, description="Copies of the block code."
    )
    tail_biting: bool = Field(
        False, description="Close the chain into a ring, which keeps the block code's rate."
    )
    cutting_vector: Annotated[tuple[int, ...], Field(max_length=4096)] | None = Field(
        None,
        description="For each block row, the column from which its blocks go to the next copy's "
        "checks. By default the vector under which fewest absorbing sets survive.",
    )
    absorbing_set_size: int | None = Field(
        None,
        ge=1,
        le=MAX_SET_SIZE,
        description="Count sets of up to so many bits for that choice. By default the smallest.",
    )

    def drawn(self, seed: int) -> ParityCheck:
        shape = self.model_dump(include={"block_rows", "block_columns", "circulant_size"})
        block = lattice.array_code(**shape) if self.block_code == "array" else super().drawn(seed)
        chain: dict[str, Any] = {"length": self.coupling_length, "tail_biting": self.tail_biting}
        cuts, size = self.cutting_vector, self.absorbing_set_size
        if cuts is None:
            sets = absorbing_sets(block, max_size=size) if size else smallest_sets(block)
            cuts = coupling.best_cutting_vector(block, sets, **chain)
        return coupling.couple(block, cuts, **chain)

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if self.block_code == "array":
            keys = "code.bit_degrees code.longest_cycle code.sweeps code.ace code.seed code.trials"
            yield Idle(keys, "code.block_code")
        if self.cutting_vector is not None:
            yield Idle("code.absorbing_set_size", "code.cutting_vector")


@register
class ProtographCode(LiftedCode):
    """A protograph, lifted twice: by `copies`, and then by `circulant_size`."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "family": ("edges", "punctured_columns"),
        "edges": ("family", "extension"),
    }

    kind: Literal["protograph"]
    family: Family | None = Field(
        None, description="`ar3a`, `ar4ja`, or `rcop`, which is made for 2-D interference."
    )
    extension: int | None = Field(
        None, ge=0, description="The family's rate is (n + 1)/(n + 2) for this n; 0 by default."
    )
    edges: Annotated[tuple[_Row, ...], Field(min_length=1, max_length=1024)] | None = Field(
        None, description="In place of a family: for each check, its number of edges to each bit."
    )
    punctured_columns: Annotated[tuple[int, ...], Field(max_length=4096)] | None = Field(
        None, description="Columns of `edges` that are not written, counted from 0."
    )
    copies: int | None = Field(
        None,
        ge=1,
        le=lifting.MAX_COPIES,
        description="The first lifting. By default the largest number of parallel edges.",
    )
    coupling_length: int | None = Field(
        None, ge=2, le=MAX_COUPLING_LENGTH, description="Couple so many protographs into a chain."
    )
    coupling_width: int = Field(
        1, ge=1, description="A bit's edges are dealt to its own link and so many after it."
    )
    tail_biting: bool = Field(False, description="Close the chain into a ring.")

    @model_validator(mode="after")
    def _one_protograph(self) -> Self:
        if (self.family is None) == (self.edges is None):
            raise KeyProblem("family", "give either family or edges")
        if self.family and self.punctured_columns is not None:
            raise KeyProblem("punctured_columns", "the family already says which; leave it out")
        if self.edges and self.extension is not None:
            raise KeyProblem("extension", "only a family has one; leave it out")
        if self.edges and len(set(map(len, self.edges))) > 1:
            raise KeyProblem("edges", "its rows differ in length; write 0 where there is no edge")
        if not self.coupling_length and (self.tail_biting or self.coupling_width > 1):
            raise KeyProblem(
                "tail_biting" if self.tail_biting else "coupling_width", "add coupling_length"
            )
        return self

    @property
    def protograph(self) -> Protograph:
        if self.family:
            link = named_protograph(self.family, self.extension or 0)
        else:
            link = Protograph(self.edges or (), self.punctured_columns or ())
        if not self.coupling_length:
            return link
        return link.coupled(
            length=self.coupling_length, width=self.coupling_width, tail_biting=self.tail_biting
        )

    def drawn(self, seed: int) -> ParityCheck:
        return lifting.lift_protograph(
            self.protograph, copies=self.copies, seed=seed, **self._lifting
        )


@register
class LatticeCode(ConstructedCode):
    """Bits are the points of an integer lattice, and checks are its lines of a few slopes."""

    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "slopes": ("block_rows",),
        "block_rows": ("slopes",),
    }

    kind: Literal["lattice"]
    circulant_size: int = Field(
        153, ge=1, le=MAX_LENGTH, description="L, the lattice's height. It need not be prime."
    )
    block_columns: int = Field(30, ge=2, le=4096, description="K, its width.")
    slopes: Annotated[tuple[int, ...], Field(min_length=1, max_length=32)] | None = Field(
        None, description="One for each block row. By default those with fewest six-cycles."
    )
    block_rows: int | None = Field(
        None, ge=2, le=32, description="How many slopes to search for; 3 by default."
    )

    @model_validator(mode="after")
    def _slopes_agree(self) -> Self:
        if self.slopes and self.block_rows not in (None, len(self.slopes)):
            raise KeyProblem("block_rows", f"there are {len(self.slopes)} slopes; leave it out")
        return self

    def constructed(self) -> ParityCheck:
        shape = self.model_dump(include={"circulant_size", "block_columns"})
        slopes = self.slopes or lattice.best_slopes(**shape, count=self.block_rows or 3)
        return lattice.lattice_code(**shape, slopes=slopes)


@register
class ArrayCode(ConstructedCode):
    """A quasi-cyclic code whose block (i, j) has the shift i·j."""

    kind: Literal["array"]
    block_rows: int = Field(4, ge=1, le=32, description="Rows of the base matrix: the bit degree.")
    block_columns: int = Field(36, ge=2, le=4096, description="Columns of the base matrix.")
    circulant_size: int = Field(
        131, ge=2, le=MAX_LENGTH, description="A prime, no smaller than `block_columns`."
    )

    def constructed(self) -> ParityCheck:
        shape = self.model_dump(include={"block_rows", "block_columns", "circulant_size"})
        return lattice.array_code(**shape)
