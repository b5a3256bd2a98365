"""Area from Yosys, and routed ECP5 timing from nextpnr."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..numerics.errors import InputError, require_choice, require_range
from . import tools

FAMILIES = ("xc7", "ecp5")
ECP5_DEVICES = {"LFE5U-25F": "--25k", "LFE5U-45F": "--45k", "LFE5U-85F": "--85k"}

_SYNTHESIZE = {
    "xc7": "synth_xilinx -family xc7 -flatten -abc9 -noiopad -noclkbuf",
    # Its last steps would name each cell after its neighbours, which takes minutes and gigabytes.
    "ecp5": "synth_ecp5 -run :check",
}

#: What is left of the Verilog's names in those that Yosys gives its nets.
_OWN_NAME = re.compile(r"(?m)(?:^|\\)([A-Za-z_][\w.]*\w)")

#: What one cell of each kind, given as a pattern, takes of each resource.
_COSTS: dict[str, dict[str, dict[str, float]]] = {
    "xc7": {
        "logic": {"LUT[1-6]|INV": 1},
        "lut_ram": {
            "SRL.*|RAM(32|64)X1S": 1,
            "RAM(32|64)X1D|RAM128X1S": 2,
            "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        "flip_flops": {"FD.*": 1},
        "brams": {"RAMB36E1": 1, "RAMB18E1": 0.5},
        "dsps": {"DSP48E1": 1},
    },
    "ecp5": {
        "logic": {"LUT4": 1, "CCU2C": 2},
        "lut_ram": {"TRELLIS_DPR16X4": 6},
        "flip_flops": {"TRELLIS_FF": 1},
        "brams": {"DP16KD|PDPW16KD": 1},
        "dsps": {"MULT18X18D": 1},
    },
}


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """A core's size. ``luts`` includes ``lut_ram``, the LUTs that serve as memory.

    ``brams`` counts 36-kbit blocks on xc7 and 18-kbit blocks on ECP5. Routing fills in
    ``device``, ``fmax_mhz`` and ``critical_path``, and recounts ``luts`` as placed.
    """

    family: str
    luts: int
    lut_ram: int
    flip_flops: int
    brams: float
    dsps: int
    cells: Mapping[str, int]
    tools: tuple[str, ...]
    #: The folder that holds the tools' logs.
    logs: str
    device: str | None = None
    fmax_mhz: float | None = None
    critical_path: tuple[str, ...] = ()
    cycles_per_iteration: int | None = None


@dataclass(frozen=True, kw_only=True)
class Routing:
    """Where to place and route, and the clock to aim for."""

    device: str = "LFE5U-85F"
    speed_grade: int = 8
    clock_mhz: float = 100.0
    seed: int = 1

    def __post_init__(self) -> None:
        require_choice("the device", self.device, ECP5_DEVICES)
        require_choice("the speed grade", self.speed_grade, (6, 7, 8))
        require_range("the clock in MHz", self.clock_mhz, 1, 1000)
        require_range("the seed", self.seed, 0, 2**31 - 1)


def find_synthesis_tool(name: str, variable: str) -> str:
    """The program that the variable names, else the pinned WebAssembly build, else PATH's."""
    if chosen := os.environ.get(variable):
        if found := tools.find(chosen):
            return str(Path(found).absolute())
        raise tools.ToolError(f"{variable} is {chosen!r}, which is no program; correct or unset it")
    if found := tools.find(f"yowasp-{name}") or tools.find(name):
        return found
    raise tools.ToolError(f"{name} was not found; get it with `pip install 'readchan[synth]'`")


def require_flow(family: str, routing: Routing | None) -> None:
    """Refuse a flow that cannot run, before any time is spent."""
    require_choice("the family", family, FAMILIES)
    if routing and family != "ecp5":
        raise InputError("only ECP5 can be routed; use --family ecp5, or leave out --route")
    find_synthesis_tool("yosys", "READCHAN_YOSYS")
    if routing:
        find_synthesis_tool("nextpnr-ecp5", "READCHAN_NEXTPNR")


def synthesize_verilog(
    verilog: str,
    top: str,
    *,
    family: str,
    routing: Routing | None = None,
    progress: tools.Progress = tools.quietly,
    shortest_rom: int = 0,
) -> Synthesis:
    """Synthesize a module out of context: without pins, and timed from register to register.

    A table of fewer words than ``shortest_rom`` is logic, however wide it is.
    """
    require_flow(family, routing)
    yosys = find_synthesis_tool("yosys", "READCHAN_YOSYS")
    progress("Starting Yosys (its first run on a machine takes a minute or two)")
    yosys_version = re.split(r" \(", tools.version(yosys, "-V"))[0]
    script = [
        "read_verilog core.v",
        # Without this, ABC9 in later versions of Yosys trips over Amaranth's aliases.
        f"hierarchy -top {top}; proc; flatten; opt_clean -purge",
        *[f"memory_collect; memory_map r:WR_PORTS=0 r:SIZE<{shortest_rom} %i"] * bool(shortest_rom),
        f"{_SYNTHESIZE[family]} -top {top}",
        "tee -q -o cells.json stat -json",
        *["blackbox =A:whitebox; write_json netlist.json"] * (family == "ecp5"),
    ]

    def build(folder: Path) -> None:
        progress(f"Synthesizing {top} for {family}")
        (folder / "core.v").write_text(verilog, encoding="utf-8")
        tools.run([yosys, "-q", "-l", "yosys.log", "-p", "; ".join(script)], folder)

    folder = tools.cached("synthesis", [yosys_version, script, verilog], build)
    cells = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
    used = count_resources(family, cells)
    result = Synthesis(
        family=family,
        luts=int(used["logic"] + used["lut_ram"]),
        lut_ram=int(used["lut_ram"]),
        flip_flops=int(used["flip_flops"]),
        brams=used["brams"],
        dsps=int(used["dsps"]),
        cells={kind: count for kind, count in cells.items() if not kind.startswith("$scope")},
        tools=(yosys_version,),
        logs=str(folder),
    )
    return _route(result, routing, progress) if routing else result


def count_resources(family: str, cells: Mapping[str, int]) -> dict[str, float]:
    return {
        resource: sum(
            count * cost
            for pattern, cost in costs.items()
            for kind, count in cells.items()
            if re.fullmatch(pattern, kind)
        )
        for resource, costs in _COSTS[family].items()
    }


def _route(synthesis: Synthesis, routing: Routing, progress: tools.Progress) -> Synthesis:
    options = [
        *(ECP5_DEVICES[routing.device], "--package", "CABGA381", "--out-of-context"),
        *("--speed", str(routing.speed_grade), "--freq", str(routing.clock_mhz)),
        *("--seed", str(routing.seed)),
    ]
    return routed(synthesis, f"{routing.device}-{routing.speed_grade}", options, progress, {})


def routed(
    synthesis: Synthesis,
    device: str,
    options: Sequence[str],
    progress: tools.Progress,
    files: Mapping[str, str],
) -> Synthesis:
    """By nextpnr with these options, which may name these files. What it writes is in ``logs``."""
    nextpnr = find_synthesis_tool("nextpnr-ecp5", "READCHAN_NEXTPNR")
    found = re.search(r"Version (?:nextpnr-)?([^)]+)", tools.version(nextpnr))
    nextpnr_version = f"nextpnr {found[1] if found else 'of unknown version'}"
    options = [
        *(*options, "--timing-allow-fail"),
        *("--json", f"../../synthesis/{Path(synthesis.logs).name}/netlist.json"),
        *("--report", "report.json", "--log", "nextpnr.log", "--quiet"),
    ]

    def build(folder: Path) -> None:
        progress(f"Placing and routing on {device}")
        tools.write_files(folder, files)
        tools.run([nextpnr, *options], folder)

    folder = tools.cached("routing", [nextpnr_version, options, *files.items()], build)
    report = json.loads((folder / "report.json").read_text())
    clocked = [p for p in report["critical_paths"] if "async" not in p["from"] + p["to"]]
    nets = (step["net"] for step in clocked[0]["path"] if "net" in step)
    used = {kind: amount["used"] for kind, amount in report["utilization"].items()}
    return replace(
        synthesis,
        luts=used["TRELLIS_COMB"],  # with all six LUTs of each LUT RAM
        tools=(*synthesis.tools, nextpnr_version),
        logs=str(folder),
        device=device,
        fmax_mhz=round(min(clock["achieved"] for clock in report["fmax"].values()), 2),
        critical_path=tuple(dict.fromkeys(_OWN_NAME.findall("\n".join(nets).replace(".\\", ".")))),
    )
