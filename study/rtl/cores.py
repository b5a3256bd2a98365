"""From a design to its cores."""

from ... import cosim
from ...cosim import Core
from ...cosim.cores import page_core
from ...golden.codes.pages import PageCode
from ...golden.errors import InputError, require_choice
from ..design import Design, FirEqualizer, LdpcDecoder, TrellisDetector
from ..systems import System, build_system
from ..systems.hardware import Hardware

#: Each core, and the sections that it is made from.
CORES = {
    "ldpc": ("code",),
    "bcjr": ("detector",),
    "sova": ("detector",),
    "fir": ("equalizer",),
    "encoder": ("code",),
    "channel": ("detector", "code"),
}
#: Those of the main job.
MAIN_CORES = ("ldpc", "bcjr", "sova")


def core_names(design: Design, among: tuple[str, ...] = tuple(CORES)) -> list[str]:
    """The cores that the design has the blocks for."""
    if names := cores_in(build_system(design).hardware, among):
        return names
    if design.detector or design.code:
        raise InputError(f"no core does the work of {design.name}'s detector or decoder")
    raise InputError(f"{design.name} has neither a [detector] nor a [code], so it has no core")


def cores_in(hardware: Hardware, among: tuple[str, ...] = tuple(CORES)) -> list[str]:
    return [name for name in among if not _obstacle(hardware, name)]


def _obstacle(hardware: Hardware, name: str) -> str | None:
    design = hardware.design
    usable = {
        "code": hardware.code and isinstance(design.decoder, LdpcDecoder),
        "detector": isinstance(design.detector, TrellisDetector),
        "equalizer": isinstance(design.equalizer, FirEqualizer),
    }
    for section in CORES[name]:
        if not (given := getattr(design, section)):
            return f"needs a [{section}], and {design.name} has none"
        if not usable[section]:
            return f'does not go with {section}.kind = "{given.kind}"'
    if name == "sova" and hardware.parity:
        return "takes no parity constraint"
    if name in ("encoder", "channel") and getattr(hardware.code, "tile", None):
        return "does not put a 2-D code's bits in the order of the page"
    return None


def build_core(design: Design, name: str) -> Core:
    """A core with its model. Its settings after reset are those for the design's own SNR."""
    return core_of(build_system(design), name)


def core_of(system: System, name: str) -> Core:
    require_choice("the core", name, CORES)
    hardware = system.hardware
    design = hardware.design
    if obstacle := _obstacle(hardware, name):
        raise InputError(
            f"the {name} core {obstacle}; its cores are " + ", ".join(core_names(design))
        )
    if name == "fir":
        return cosim.fir_core(hardware.fir, samples=system.samples_per_sector)
    if name == "bcjr":
        return cosim.bcjr_core(hardware.bcjr, bits=system.channel_bits)
    if name == "sova":
        return cosim.sova_core(hardware.sova, bits=system.channel_bits)
    size = design.hardware
    assert size
    if name == "encoder":
        return cosim.encoder_core(hardware.required_code)
    if name == "ldpc":
        return (page_core if isinstance(hardware.code, PageCode) else cosim.ldpc_core)(
            hardware.decoder,
            lanes=size.lanes,
            beat_words=size.beat_words,
            deep_pipeline=size.deep_pipeline,
        )
    return cosim.channel_core(
        hardware.receiver,
        lanes=size.lanes,
        deep_pipeline=size.deep_pipeline,
        queue_sectors=size.queue_sectors,
    )
