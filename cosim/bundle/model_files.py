"""A core's C model, with what joins it to SystemVerilog and MATLAB, and their checks."""

from ...hdl.shared.ports import Interface, Register
from ...hdl.shared.widths import beats_for
from ..core import Core
from ..rendering import render
from ..stimulus import Drive
from .c_source import c_files
from .model import Model, model_of
from .readback import readback_for

#: What follows the top's name in a file's, and the file's template.
_TEMPLATES = {
    "_check.c": "check.c",
    "_dpi.c": "dpi.c",
    "_pkg.sv": "package.sv",
    "_scoreboard.sv": "scoreboard.sv",
    "_dpi_tb.sv": "dpi_bench.sv",
    "_mex.c": "mex.c",
    "_example.m": "example.m",
    ".mk": "makefile.mk",
}


def model_files(core: Core, top: str, vector_files: list[str], drive: Drive) -> dict[str, str]:
    """Each file's name and text."""
    model, interface = model_of(core.parameters, core.options), core.interface
    sectors = len(drive.data)
    settings = {member.name: member for member in model.settings}
    values = {
        "top": top,
        "model": model,
        "interface": interface,
        "vectors": vector_files,
        "sectors": sectors,
        "patience": drive.patience,
        "beats": beats_by_code(core),
        "words": words_by_code(core),
        "is_framed": core.is_framed,
        "flags_last_beat": getattr(core.component, "answers_early", False),
        # A status that the model lacks, such as an overrun, must stay 0.
        "modelled": [member.name for member in model.outputs],
        "soft": next((member for member in reversed(model.outputs) if member.low < 0), None),
        "setting_ports": [(port, settings.get(port.name)) for port in interface.settings],
        "setting_registers": _setting_registers(model, interface),
        "readback": readback_for(core.parameters, model.inputs[0].length or 1),
    }
    return c_files(model, top) | {
        top + ending: render(template, **values) for ending, template in _TEMPLATES.items()
    }


def words_by_code(core: Core) -> dict[str, list[int]]:
    """For each stream, the words of a field in a sector of each code. Most cores have one."""
    each = [core.with_code(core.parameters, at) for at in range(len(core.codes))]
    sizes = {key: value for key, value in core.options.items() if key != "more_codes"}
    models = [model_of(parameters, sizes) for parameters in each or [core.parameters]]
    words = {core.interface.input.prefix: [model.inputs[0].length or 1 for model in models]}
    for stream in core.interface.outputs:
        members = (m for model in models for m in model.outputs if m.name == stream.data[0].name)
        words[stream.prefix] = [member.length or 1 for member in members]
    return words


def beats_by_code(core: Core) -> dict[str, list[int]]:
    words, streams = words_by_code(core), (core.interface.input, *core.interface.outputs)
    return {s.prefix: [beats_for(n, s.data[0].count) for n in words[s.prefix]] for s in streams}


def _setting_registers(model: Model, interface: Interface) -> list[tuple[Register, str]]:
    """Each register that holds a setting of the model, and its place in that struct."""
    places = {member.name: member.name for member in model.settings} | {
        f"{member.name}_{index}": f"{member.name}[{index}]"
        for member in model.settings
        for index in range(member.length or 0)
    }
    return [(r, places[r.name]) for r in interface.registers if r.name in places]
