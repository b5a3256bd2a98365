"""A Verilated core as a shared library, with its loop in C++: for many sectors, not for waves."""

import ctypes
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hdl.shared.ports import Interface
from .. import ports, tools
from ..rendering import render
from ..stimulus import NO_ANSWER, PARTIAL_BEAT, REFUSED, Beats, Capture, Drive
from . import power_up, verilator

_TROUBLES = (
    None,
    "the core stopped moving",
    "a word on offer changed",
    "output went on after the last sector",
    PARTIAL_BEAT,
    NO_ANSWER,
    REFUSED,
)


class _Run(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("data", "settings", "writes")),
        *(
            (name, ctypes.c_int64)
            for name in (
                "sectors",
                "beats",
                "setting_rows",
                "write_count",
                "reset_at",
                "seed",
                "patience",
                "power_up_mode",
                "power_up_seed",
            )
        ),
        *((name, ctypes.c_double) for name in ("gaps", "stalls", "adc_period")),
        *(
            (name, ctypes.c_void_p)
            for name in ("outputs", "lengths", "counts", "cycles", "registers")
        ),
    )


def port_widths(verilog: dict[str, str], top: str) -> dict[str, int]:
    """The bits of each of a module's ports, from the header that Verilator writes for it."""

    def build(folder: Path) -> None:
        tools.write_files(folder, verilog)
        options = ["--cc", "--prefix", "Vtop", "--no-timing", "-Wno-fatal", "--top-module", top]
        tools.run(["verilator", *options, *verilog], folder)
        (folder / "obj_dir" / "Vtop.h").rename(folder / "Vtop.h")
        shutil.rmtree(folder / "obj_dir")

    header = tools.cached("ports", [tools.version("verilator"), top, verilog], build) / "Vtop.h"
    found = re.findall(r"VL_(?:IN|OUT)\w*\(&(\w+),(-?\d+),(-?\d+)", header.read_text("utf-8"))
    return {name: int(high) - int(low) + 1 for name, high, low in found}


class Library:
    """``widths`` describes the ports of RTL that is not ours, as ``port_widths`` gives them."""

    def __init__(
        self,
        verilog: dict[str, str],
        top: str,
        interface: Interface,
        progress: tools.Progress = tools.quietly,
        widths: Mapping[str, int] | None = None,
    ) -> None:
        tools.require_simulator("verilator")
        if widths is None:
            widths = {port.name: port.width for port in interface.ports}
        if lacking := ports.lacking_ports(interface, widths):
            raise tools.ToolError(f"module {top} lacks these ports: {lacking}")
        self._setting_bytes = [-(-s.width * len(s.default) // 8) for s in interface.settings]
        main = render(
            "library.cpp",
            interface=interface,
            setting_bytes=self._setting_bytes,
            widths=widths,
            tied_inputs=ports.tied_inputs(interface, widths),
            qualifiers=[ports.byte_qualifiers(stream, widths) for stream in interface.outputs],
        )
        sources = verilog | {"main.cpp": main}
        # The compiler's C++ library may be newer than the one that Python has loaded.
        linking = "-shared" + " -static-libstdc++ -static-libgcc" * (sys.platform == "linux")
        options = ["-O3", "-CFLAGS", "-fPIC -fvisibility=hidden", "-LDFLAGS", linking]
        options += power_up.VERILATOR_OPTIONS

        def build(folder: Path) -> None:
            progress(f"Building {top} as a library with Verilator")
            tools.write_files(folder, sources)
            verilator.build(folder, top, list(sources), options, optimize="-O1")

        folder = tools.cached("library", [tools.version("verilator"), options, top, sources], build)
        self._run_core = ctypes.CDLL(str(folder / "model")).run_core

    def run(self, drive: Drive) -> Capture:
        (sectors, beats, _), interface, traffic = drive.data.shape, drive.interface, drive.traffic
        rows = [
            np.empty((count, s.data_bytes + s.user_bytes + 1), np.uint8)
            for s, count in zip(interface.outputs, drive.lengths.sum(axis=0)[1:], strict=True)
        ]
        settings = b"".join(
            row[setting.port].to_bytes(size, "little")
            for row in drive.settings
            for setting, size in zip(interface.settings, self._setting_bytes, strict=True)
        )
        arrays: dict[str, NDArray[Any]] = {
            "data": np.ascontiguousarray(drive.data),
            "settings": np.frombuffer(settings, np.uint8),
            "writes": np.array(drive.writes, np.uint32),
            "outputs": np.array([array.ctypes.data for array in rows], np.uintp),
            "lengths": np.ascontiguousarray(drive.lengths, np.int64),
            "counts": np.zeros(len(rows), np.int64),
            "cycles": np.zeros((sectors, 3), np.int64),
            "registers": np.zeros(len(interface.registers), np.uint32),
        }
        run = _Run(
            **{name: array.ctypes.data for name, array in arrays.items()},
            **vars(traffic),
            sectors=sectors,
            beats=beats,
            setting_rows=len(drive.settings),
            write_count=len(drive.writes),
            patience=drive.patience,
            power_up_mode=drive.power_up.verilator_mode,
            power_up_seed=drive.power_up.seed,
        )
        trouble = _TROUBLES[self._run_core(ctypes.byref(run))]
        streams = [
            Beats(
                array[:count, : s.data_bytes],
                array[:count, s.data_bytes : -1],
                array[:count, -1] != 0,
            )
            for s, array, count in zip(interface.outputs, rows, arrays["counts"], strict=True)
        ]
        registers = dict(
            zip((r.name for r in interface.registers), arrays["registers"].tolist(), strict=True)
        )
        return Capture(streams, trouble, arrays["cycles"], registers)
