"""``[code]`` over GF(q): the graph of a binary kind, with a weight on each edge."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ....files.matrices.alist import FieldMatrix
from ....files.matrices.reading import read_field_matrix
from ....golden.codes import ParityCheck
from ....golden.codes.absorbing_sets import MAX_SET_SIZE
from ....golden.codes.edge_weights import break_absorbing_sets, random_weights
from ....golden.codes.field import GaloisField, galois_field
from ....golden.codes.non_binary import NonBinaryCode
from ....numerics.errors import InputError
from ..matrices import with_user_bits
from ..roles import CodeSection
from ..section import Idle, KeyProblem, Sections, Table, register
from ..traits import GOLDEN, Trait
from .grown_codes import PegCode
from .lifted_codes import CoupledCode, ProtographCode, QcPegCode
from .matrix_codes import FileCode, QcCode

_USUAL_FIELD_SIZE = 16


def _power_of_two(size: int) -> int:
    if size.bit_count() != 1:
        raise ValueError("it must be a power of two")
    return size


class NonBinary(CodeSection):
    """The keys of the binary kind describe the graph, and count symbols in place of bits."""

    views = GOLDEN
    gives = Trait.SYMBOL_CODE
    defaults: ClassVar[Mapping[str, Table]] = {
        "detector": {"kind": "symbol-bcjr"},
        "decoder": {"kind": "fft-bp"},
    }

    field_size: Annotated[int, Field(ge=2, le=256), AfterValidator(_power_of_two)] | None = Field(
        None, description=f"q. By default a non-binary file's own, or else {_USUAL_FIELD_SIZE}."
    )
    field_polynomial: int | None = Field(
        None,
        ge=3,
        le=511,
        description="The primitive polynomial, as in `0b100101`. By default the smallest.",
    )
    weight_seed: int = Field(0, ge=0, lt=1 << 63, description="Chooses the random edge weights.")
    break_size: int | None = Field(
        None,
        ge=2,
        le=MAX_SET_SIZE,
        description="Change weights to break the elementary absorbing sets of up to so many "
        "symbols. By default none is changed.",
    )
    break_checks: int = Field(
        2, ge=0, le=64, description="The most unsatisfied checks of a set that is to be broken."
    )

    @model_validator(mode="after")
    def _polynomial_is_primitive(self) -> Self:
        if self.field_polynomial:
            try:
                size = GaloisField(self.field_polynomial).size
                galois_field(self.field_size or size, self.field_polynomial)
            except InputError as error:
                raise KeyProblem("field_polynomial", str(error)) from None
        return self

    def idle(self, sections: Sections) -> Iterator[Idle]:
        yield from super().idle(sections)
        if not self.break_size:
            yield Idle("code.break_checks", "code.break_size")

    def build(self) -> ParityCheck:
        """The binary image."""
        return self.symbol_code().binary_image

    def symbol_code(self) -> NonBinaryCode:
        return _symbol_code(self, self.graph())

    def first_weights(self, graph: ParityCheck) -> NonBinaryCode:
        field = galois_field(self.field_size or _USUAL_FIELD_SIZE, self.field_polynomial)
        return random_weights(graph, field, seed=self.weight_seed)


@register
class NonBinaryPeg(NonBinary, PegCode):
    """A `peg` code over GF(q). Its keys count symbols in place of bits. Golden only."""

    kind: Literal["non-binary-peg"]  # type: ignore[assignment]


@register
class NonBinaryQc(NonBinary, QcCode):
    """A `qc` code over GF(q)."""

    kind: Literal["non-binary-qc"]  # type: ignore[assignment]


@register
class NonBinaryQcPeg(NonBinary, QcPegCode):
    """A `qc-peg` code over GF(q)."""

    kind: Literal["non-binary-qc-peg"]  # type: ignore[assignment]


@register
class NonBinaryProtograph(NonBinary, ProtographCode):
    """A `protograph` code over GF(q)."""

    kind: Literal["non-binary-protograph"]  # type: ignore[assignment]


@register
class NonBinaryCoupled(NonBinary, CoupledCode):
    """A `coupled` code over GF(q). The cutting vector is chosen first, and then the weights."""

    kind: Literal["non-binary-coupled"]  # type: ignore[assignment]


@register
class NonBinaryFile(NonBinary, FileCode):
    """A non-binary alist with its weights, or any binary matrix file as the graph."""

    kind: Literal["non-binary-file"]  # type: ignore[assignment]

    def matrix(self) -> ParityCheck:
        return given.pattern if (given := self._non_binary_matrix()) else super().matrix()

    def first_weights(self, graph: ParityCheck) -> NonBinaryCode:
        if not (given := self._non_binary_matrix()):
            return super().first_weights(graph)
        if self.field_size not in (None, given.field_size):
            raise InputError(f"{self.file} is over GF({given.field_size}); leave field_size out")
        field = galois_field(given.field_size, self.field_polynomial)
        weights = field.exp[given.values] if given.powers else given.values
        return NonBinaryCode(graph, field, weights)

    def _non_binary_matrix(self) -> FieldMatrix | None:
        # Only a binary file takes a size; and the binary kind explains a missing file.
        if self.circulant_size or self.code_length or not self.file.is_file():
            return None
        status = self.file.stat()
        matrix = _read(self, status.st_mtime_ns, status.st_size)
        return matrix if matrix.field_size > 2 else None


@lru_cache(maxsize=4)
def _read(code: NonBinaryFile, *version: int) -> FieldMatrix:
    return read_field_matrix(code.file, code.hints)


@lru_cache(maxsize=4)
def _symbol_code(section: NonBinary, graph: ParityCheck) -> NonBinaryCode:
    # The weights decide which symbols can be the user's.
    code = _weighted(section, graph)
    bits = code.field.bits
    image = with_user_bits(code.binary_image, section.user_positions, bits)
    if image is code.binary_image:
        return code
    return replace(code, graph=replace(graph, user_positions=image.user_positions[::bits] // bits))


def _weighted(section: NonBinary, graph: ParityCheck) -> NonBinaryCode:
    code = section.first_weights(graph)
    if not section.break_size:
        return code
    return break_absorbing_sets(
        code, max_size=section.break_size, max_odd_checks=section.break_checks
    ).code
