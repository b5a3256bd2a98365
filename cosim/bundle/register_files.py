"""The register map for other tools: SystemRDL, and a C header for a driver."""

from ...hdl.shared.ports import ADDRESS_BITS
from ...hdl.verilog.names import in_ascii
from ..core import Core
from ..rendering import render


def register_files(core: Core, top: str) -> dict[str, str]:
    registers = [r._replace(meaning=in_ascii(r.meaning)) for r in core.interface.registers]
    values = {"top": top, "registers": registers, "size": 1 << ADDRESS_BITS}
    return {
        f"{top}.rdl": render("registers.rdl", **values),
        f"{top}_registers.h": render("registers.h", **values),
    }
