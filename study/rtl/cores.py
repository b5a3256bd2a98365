"""From a design to its cores."""

from ...cosim import Core
from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..stages.cores import core_of
from ..stages.hardware import CORES

#: Those of the main job.
MAIN_CORES = ("ldpc", "bcjr", "sova")


def core_names(design: Design, among: tuple[str, ...] = tuple(CORES)) -> list[str]:
    """The cores that the design has the blocks for."""
    if names := Chain(design).hardware.cores(among):
        return names
    if design.detector or design.code:
        raise InputError(f"no core does the work of {design.name}'s detector or decoder")
    raise InputError(f"{design.name} has neither a [detector] nor a [code], so it has no core")


def build_core(design: Design, name: str) -> Core:
    """A core with its model. Its settings after reset are those for the design's own SNR."""
    return core_of(Chain(design).hardware, name)
