"""What this machine offers: simulators, synthesis tools and optional packages."""

import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ...cosim import tools
from ...cosim.synthesis import find_synthesis_tool


@dataclass(frozen=True)
class Tool:
    name: str
    purpose: str
    found: bool
    version: str = ""
    remedy: str = ""


def find_tools() -> list[Tool]:
    compiler = tools.version("c++")
    return [
        Tool("python", "everything", True, platform.python_version()),
        Tool("processor", "the kernels", True, processor()),
        *(_package(name, "everything", "readchan") for name in ("numba", "amaranth", "cocotb")),
        _simulator(
            "verilator", "verify, simulate --model rtl, --port sim", tools.version("verilator")
        ),
        Tool(
            "c++",
            "Verilator's builds",
            bool(compiler),
            compiler,
            "" if compiler else "install g++ or clang++",
        ),
        _simulator("icarus", "verify --sim icarus", tools.version("iverilog", "-V")),
        _synthesis("yosys", "READCHAN_YOSYS", "synth, emulate"),
        _synthesis("nextpnr-ecp5", "READCHAN_NEXTPNR", "synth --route, emulate"),
        _synthesis("ecppack", "READCHAN_ECPPACK", "emulate"),
        _package("distributed", "--scheduler", "readchan[cluster]"),
        *(_package(name, "bench, as a peer", "readchan[peers]") for name in ("ldpc", "komm")),
    ]


def processor() -> str:
    """The processor that the kernels are compiled for."""
    from llvmlite.binding import get_host_cpu_name
    from numba import config

    from ...numerics.jit import VECTOR_BYTES

    return f"{config.CPU_NAME or get_host_cpu_name()}, {8 * VECTOR_BYTES}-bit vectors"


def _simulator(name: str, purpose: str, version: str) -> Tool:
    reason = tools.why_unavailable(name)
    return Tool(name, purpose, not reason, version, reason or "")


def _package(name: str, purpose: str, extra: str) -> Tool:
    try:
        return Tool(name, purpose, True, metadata.version(name))
    except metadata.PackageNotFoundError:
        return Tool(name, purpose, False, remedy=f"pip install '{extra}'")


def _synthesis(name: str, variable: str, purpose: str) -> Tool:
    try:
        path = Path(find_synthesis_tool(name, variable))
    except tools.ToolError as error:
        return Tool(name, purpose, False, remedy=str(error))
    if path.name.startswith("yowasp-"):
        # Its first run compiles WebAssembly for a minute, so its package is asked instead.
        return Tool(name, purpose, True, f"{path.name} {_package(path.name, '', '').version}")
    return Tool(name, purpose, True, tools.version(str(path)))
