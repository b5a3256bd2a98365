"""A core as files that work without Python."""

import numpy as np

from ...hdl.shared.ports import Stream
from .. import tools
from ..core import Core
from ..rendering import render
from ..stimulus import Bytes, Stimulus, Words, pack
from .data_sheet import data_sheet
from .model_files import beats_by_code, model_files
from .register_files import register_files


def bundle_files(
    core: Core,
    stimulus: Stimulus,
    *,
    prefix: str,
    clock_mhz: float,
    progress: tools.Progress = tools.quietly,
) -> dict[str, str]:
    """Each file's name and text."""
    top, interface = core.top(prefix), core.interface
    verilog = core.verilog(prefix, progress)
    drive, expected = core.drive(stimulus), core.expected(stimulus)
    vectors = {f"{top}_{interface.input.prefix}.hex": _hex_lines(interface.input, stimulus.inputs)}
    vectors |= {
        f"{top}_{stream.prefix}.hex": _hex_lines(stream, expected) for stream in interface.outputs
    }
    values = {"top": top, "interface": interface, "drive": drive, "vectors": list(vectors)}
    values |= {"clock_mhz": clock_mhz, "beats": beats_by_code(core), "rams": core.memories(prefix)}
    values["is_framed"] = core.is_framed
    return {
        f"{top}.v": verilog,
        f"{top}.md": data_sheet(core, prefix, list(vectors), drive),
        f"{top}_tb.v": render("test_bench.v", **values),
        **vectors,
        f"{top}.sdc": render("constraints.sdc", **values),
        f"{top}.lpf": render("constraints.lpf", **values),
        f"{top}.vlt": render("waivers.vlt", **values),
        f"{top}_assertions.sv": render("assertions.sv", **values),
        **(register_files(core, top) if interface.registers else {}),
        f"{top}.core": render("fusesoc.core", **values),
        **model_files(core, top, list(vectors), drive),
    }


def _hex_lines(stream: Stream, words: Words) -> str:
    """A line for each beat: {tlast, tuser, tdata}."""
    data = pack(stream.data, words)
    sectors, beats, _ = data.shape
    parts: list[Bytes] = [data]
    if stream.user:
        user = pack(stream.user, words)
        parts.append(np.broadcast_to(user, (sectors, beats, user.shape[2])))
    last = np.tile(np.arange(beats) == beats - 1, sectors)
    rows = np.concatenate(parts, axis=2).reshape(sectors * beats, -1)[:, ::-1]
    return "".join(
        f"{int(ends)}{row.tobytes().hex()}\n" for ends, row in zip(last, rows, strict=True)
    )
