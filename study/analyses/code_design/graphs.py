"""The ensemble and the protograph that a design's code belongs to."""

from ....golden.codes import ParityCheck
from ....golden.codes.degrees import Degrees, Ensemble
from ....golden.codes.protographs import Protograph
from ....numerics.errors import InputError
from ...design import Design, build_code
from ...stages.kinds.grown_codes import PegCode
from ...stages.kinds.lifted_codes import CoupledCode, ProtographCode
from ...stages.traits import Trait

_MAX_BASE_ENTRIES = 1 << 20
#: Bits of degree 1 on a smaller share of the edges, as at an accumulator's end, vanish as n grows.
_NEGLIGIBLE_SHARE = 2e-3


def binary_code(design: Design) -> ParityCheck:
    if not design.code:
        raise InputError(f"{design.name} has no [code] section")
    if Trait.BINARY_CODE not in design.code.gives or design.outer_code:
        raise InputError(f"the analysis is of one binary LDPC code, which {design.name} has not")
    code = build_code(design)
    assert code
    return code


def graph_of(design: Design) -> Ensemble | Protograph:
    """A protograph where degrees alone would mislead: for punctured and coupled codes."""
    code = binary_code(design)
    structured = isinstance(design.code, ProtographCode | CoupledCode) or len(code.punctured)
    return protograph_of(design) if structured else ensemble_of(design)


def ensemble_of(design: Design) -> Ensemble:
    code = binary_code(design)
    if len(code.punctured):
        raise InputError("degrees alone cannot describe a punctured code; analyse its protograph")
    if isinstance(design.code, PegCode) and not len(code.shortened):
        return design.code.ensemble
    ensemble = Ensemble.of_code(code)
    fractions = ensemble.bits.as_dict()
    if fractions.get(1, 0) < _NEGLIGIBLE_SHARE:
        fractions.pop(1, None)
    if ensemble.rate <= 0:
        raise InputError("this code has no more bits than checks")
    return Ensemble(Degrees(fractions), ensemble.checks)


def protograph_of(design: Design) -> Protograph:
    code, section = binary_code(design), design.code
    if isinstance(section, ProtographCode) and (section.punctured, section.shortened) == (
        None,
        None,
    ):
        return section.protograph
    if code.circulant_size == 1 or code.block_rows * code.block_columns > _MAX_BASE_ENTRIES:
        raise InputError(
            f"the code of {design.name} has no small protograph; quasi-cyclic codes have one"
        )
    return Protograph.of_code(code)
