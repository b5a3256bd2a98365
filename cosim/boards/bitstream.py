"""From the emulator's Verilog to a board's bitstream, or to files for Vivado."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...hdl.emulator.layout import BAUD
from ...numerics.errors import InputError, require_range
from .. import tools
from ..synthesis import Synthesis, find_synthesis_tool, require_flow, routed, synthesize_verilog
from .emulator import EmulatorDesign
from .pins import BoardTop
from .pll import dividers_for

NAME = "readchan_board"
#: At a slower clock, a bit of the serial port may be more than 2% off.
SLOWEST_MHZ, FASTEST_MHZ = 25, 400

#: Yosys would give an encoder's generator, which is short and wide, a row of block RAMs.
_SHORTEST_ROM = 128
_FAMILIES = {"ecp5": "ecp5", "series7": "xc7"}
_SHRINK = (
    "take fewer hardware.instances, lanes, detectors or loop_sectors, set hardware.lean_decoder = "
    "true, or take a larger board"
)


class _Room(NamedTuple):
    luts: int
    brams: int
    dsps: int


_RESOURCES = ("LUTs", "block RAMs", "multipliers")
_BRAM_BITS = {"ecp5": 18 << 10, "xc7": 36 << 10}
#: The most that a LUT can hold.
_LUT_BITS = {"ecp5": 16, "xc7": 64}
_DEVICES = {
    r"LFE5\w+-12F": _Room(12_144, 32, 28),
    r"LFE5\w+-25F": _Room(24_288, 56, 28),
    r"LFE5\w+-45F": _Room(43_848, 108, 72),
    r"LFE5\w+-85F": _Room(83_640, 208, 156),
    r"xc7a35ti?": _Room(20_800, 50, 90),
    r"xc7a100ti?": _Room(63_400, 135, 240),
    r"xc7a200t": _Room(134_600, 365, 740),
}


@dataclass(frozen=True, kw_only=True)
class Built:
    """``files`` by their names. ``clock_mhz`` is what the PLL makes."""

    files: Mapping[str, str | bytes]
    clock_mhz: float
    synthesis: Synthesis


def build_for(
    design: EmulatorDesign,
    platform: Any,
    *,
    clock_mhz: float,
    held_high: Sequence[tuple[str, str]] = (),
    seed: int = 1,
    progress: tools.Progress = tools.quietly,
) -> Built:
    """Refuses a design that does not fit, or that misses the clock."""
    require_range("the clock in MHz", clock_mhz, SLOWEST_MHZ, FASTEST_MHZ)
    require_range("the seed", seed, 0, 2**31 - 1)
    if not (family := _FAMILIES.get(getattr(platform, "family", ""))):
        raise InputError(
            f"{type(platform).__name__} has neither an ECP5 nor a Xilinx 7-series part, and the "
            "emulator has a PLL only for those"
        )
    require_flow(family, None)
    if family == "ecp5":
        find_synthesis_tool("nextpnr-ecp5", "READCHAN_NEXTPNR")
        find_synthesis_tool("ecppack", "READCHAN_ECPPACK")
    dividers = dividers_for(family, platform.default_clk_frequency / 1e6, clock_mhz)
    _require_room_for_rams(design, platform.device, family, progress)
    sources = design.verilog(round(dividers.mhz * 1e6 / BAUD), progress)
    for name, text in sources.items():
        platform.add_file(name, text)
    options = {"name": NAME, "do_build": False, "emit_src": False, "debug_verilog": True}
    files = dict(platform.build(BoardTop(family, dividers, held_high), **options).files)
    sources[f"{NAME}.v"] = files.pop(f"{NAME}.debug.v")
    synthesis = synthesize_verilog(
        "\n".join(sources.values()),
        NAME,
        family=family,
        progress=progress,
        shortest_rom=_SHORTEST_ROM,
    )
    _require_room(synthesis, platform.device)
    built = Built(files=files, clock_mhz=round(dividers.mhz, 3), synthesis=synthesis)
    if family != "ecp5":
        return built
    return _packed(built, sources, f"{platform.device}-{platform.speed}", seed, progress)


def _room_of(device: str) -> _Room | None:
    return next((room for name, room in _DEVICES.items() if re.fullmatch(name, device)), None)


def _require_room_for_rams(
    design: EmulatorDesign, device: str, family: str, progress: tools.Progress
) -> None:
    """Far too large a design would keep Yosys for hours."""
    bits = design.instances * sum(m["width"] * m["depth"] for m in design.core(progress).memories)
    room = _room_of(device)
    if room and bits > (
        most := room.brams * _BRAM_BITS[family] + room.luts * _LUT_BITS[family] // 4
    ):
        raise InputError(
            f"the emulator does not fit the {device}: it needs {bits >> 10:,} kbit of RAM, and "
            f"there are at most {most >> 10:,}; {_SHRINK}"
        )


def _require_room(synthesis: Synthesis, device: str) -> None:
    used = synthesis.luts, synthesis.brams, synthesis.dsps
    lacking = [
        f"{needed:,g} of {there:,} {name}"
        for name, needed, there in zip(_RESOURCES, used, _room_of(device) or used, strict=True)
        if needed > there
    ]
    if lacking:
        raise InputError(
            f"the emulator does not fit the {device}: it needs {' and '.join(lacking)}; {_SHRINK}"
        )


def _packed(
    built: Built, sources: Mapping[str, str], device: str, seed: int, progress: tools.Progress
) -> Built:
    """Routed and packed with the platform's own options."""
    _, (_, *placing), (_, *packing) = json.loads(built.files[f"build_{NAME}.json"])["commands"]
    for option in ("--json", "--log"):
        del placing[(at := placing.index(option)) : at + 2]
    placing.remove("--quiet")
    pins = {f"{NAME}.lpf": str(built.files[f"{NAME}.lpf"])}
    result = routed(built.synthesis, device, [*placing, "--seed", str(seed)], progress, pins)
    assert result.fmax_mhz
    if result.fmax_mhz < built.clock_mhz:
        slower = math.floor(0.95 * result.fmax_mhz)
        raise InputError(
            f"the emulator misses timing on the {device}: it reaches {result.fmax_mhz:g} MHz, and "
            f"its clock is {built.clock_mhz:g} MHz; take --clock-mhz {slower}, another --seed, or "
            f"hardware.deep_pipeline = true. The slowest path is in {result.logs}"
        )
    ecppack = find_synthesis_tool("ecppack", "READCHAN_ECPPACK")

    def pack(folder: Path) -> None:
        progress("Packing the bitstream")
        (folder / f"{NAME}.config").write_bytes(Path(result.logs, f"{NAME}.config").read_bytes())
        tools.run([ecppack, *packing], folder)
        (folder / f"{NAME}.config").unlink()

    folder = tools.cached("bitstream", [result.logs, packing], pack)
    bitstream = {f"{NAME}.bit": (folder / f"{NAME}.bit").read_bytes()}
    return replace(built, files={**bitstream, **sources, **pins}, synthesis=result)
