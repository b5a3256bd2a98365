"""Running the cocotb bench on Icarus or Verilator. Builds are cached by the Verilog's content."""

import os
import pickle
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from .. import tools
from ..stimulus import Capture, Drive, PowerUp, beats_from
from . import power_up, verilator

_WAVES = """\
module readchan_waves;
  initial if ($test$plusargs("waves")) begin
    $dumpfile("dump.vcd");
    $dumpvars(0, {top});
  end
endmodule
"""
# A design that loops without advancing time would never return.
_SECONDS_FOR_ANY_RUN, _SECONDS_PER_CYCLE = 600, 0.02


@dataclass(frozen=True)
class CocotbRunner:
    """``verilog`` is the text of one or more files, by name."""

    simulator: str
    verilog: dict[str, str]
    top: str
    progress: tools.Progress = tools.quietly

    def run(
        self, drives: Sequence[Drive], *, waveform: Path | None = None, coverage: Path | None = None
    ) -> list[Capture]:
        """One simulation, from the first drive's power-up.

        ``waveform`` names a VCD file to write, and ``coverage`` one for Verilator's counts.
        """
        extras = ["--trace"] * bool(waveform) + ["--coverage-line"] * bool(coverage)
        command = (
            self._icarus(bool(waveform))
            if self.simulator == "icarus"
            else self._verilator(extras, drives[0].power_up)
        )
        cycles = sum(drive.patience * len(drive.data) for drive in drives)
        with tempfile.TemporaryDirectory(prefix="readchan-") as name:
            folder = Path(name)
            (folder / "drives").write_bytes(pickle.dumps(list(drives)))
            timeout = _SECONDS_FOR_ANY_RUN + cycles * _SECONDS_PER_CYCLE
            log = tools.run(
                command, folder, environment=self._environment(folder), timeout_seconds=timeout
            )
            if (folder / "lacking").exists():
                raise tools.ToolError(
                    f"module {self.top} lacks these ports: {(folder / 'lacking').read_text()}"
                )
            for made, kept in (("dump.vcd", waveform), ("coverage.dat", coverage)):
                if kept and (folder / made).exists():
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(folder / made, kept)
            return [
                _capture(folder / f"capture_{at}", drive, log) for at, drive in enumerate(drives)
            ]

    def _write_sources(self, folder: Path) -> list[str]:
        self.progress(f"Building {self.top} with {self.simulator}")
        tools.write_files(folder, self.verilog)
        return list(self.verilog)

    def _icarus(self, waves: bool) -> list[str | Path]:
        from cocotb_tools.config import lib_entry

        def build(folder: Path) -> None:
            (folder / "readchan_waves.v").write_text(_WAVES.format(top=self.top))
            (folder / "options").write_text("+timescale+1ns/1ps\n")
            # SystemVerilog reserves names that a plain Verilog file may use.
            standard = "-g2012" if any(name.endswith(".sv") for name in self.verilog) else "-g2005"
            roots = ["-s", self.top, "-s", "readchan_waves"]
            tools.run(
                [
                    "iverilog",
                    standard,
                    "-f",
                    "options",
                    *roots,
                    "-o",
                    "model",
                    *self._write_sources(folder),
                    "readchan_waves.v",
                ],
                folder,
            )

        folder = tools.cached(
            "icarus", [tools.version("iverilog", "-V"), self.top, self.verilog], build
        )
        return ["vvp", "-m", lib_entry("vpi", "icarus"), folder / "model", *["+waves"] * waves]

    def _verilator(self, extras: list[str], start: PowerUp) -> list[str | Path]:
        from cocotb_tools.config import libs_dir, share_dir

        # The first library needs the second. Naming both suits GNU's linker and Apple's.
        linking = "-L../cocotb -lcocotbvpi_verilator -lgpi"
        options = ["--vpi", "-LDFLAGS", linking, *power_up.VERILATOR_OPTIONS, *extras]

        def build(folder: Path) -> None:
            # Only the ports are opened to cocotb, so that the rest can be optimised.
            patterns = ("*clk", "rst*", "s_axi*", "m_axis_*", "mon_*", "cfg_*", "busy", "irq")
            rules = [
                f'public_flat_rw -module "{self.top}" -var "{pattern}"' for pattern in patterns
            ]
            (folder / "ports.vlt").write_text("\n".join(["`verilator_config", *rules, ""]))
            shutil.copy(share_dir / "lib" / "verilator" / "verilator.cpp", folder / "main.cpp")
            (folder / "cocotb").symlink_to(libs_dir)
            verilator.build(
                folder,
                self.top,
                ["ports.vlt", *self._write_sources(folder), "main.cpp"],
                options,
                optimize="-O0",
            )
            (folder / "cocotb").unlink()

        folder = tools.cached(
            "verilator",
            [tools.version("verilator"), version("cocotb"), options, self.top, self.verilog],
            build,
        )
        return [
            folder / "model",
            *[flag for flag in extras if flag == "--trace"],
            f"+verilator+rand+reset+{start.verilator_mode}",
            f"+verilator+seed+{1 + start.seed}",
        ]

    def _environment(self, folder: Path) -> dict[str, str]:
        from cocotb_tools.config import libs_dir, pygpi_entry_point
        from find_libpython import find_libpython

        if not (python := os.environ.get("LIBPYTHON_LOC") or find_libpython()):
            raise tools.ToolError(
                "cocotb needs Python's shared library; install it, or use --sim amaranth"
            )
        libraries = os.pathsep.join(
            filter(None, [str(libs_dir), os.environ.get("LD_LIBRARY_PATH")])
        )
        return {
            "READCHAN_BENCH_FOLDER": str(folder),
            "COCOTB_TOPLEVEL": self.top,
            "COCOTB_TEST_MODULES": f"{__package__}.cocotb_entry",
            "COCOTB_TRUST_INERTIAL_WRITES": str(int(self.simulator == "verilator")),
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "COCOTB_ANSI_OUTPUT": "0",
            "GPI_USERS": f"{python};{pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(sys.path),
            "LD_LIBRARY_PATH": libraries,
            "DYLD_LIBRARY_PATH": libraries,
        }


def _capture(path: Path, drive: Drive, log: str) -> Capture:
    if path.exists():
        capture: Capture = pickle.loads(path.read_bytes())
        return capture
    errors = re.findall(r"(?m)^\s*(\w*(?:Error|Failure)\b.*)", log)
    if any("non-0/1" in line or "Logic('" in line for line in errors):
        trouble = "an output was X or Z"
    elif "run_drives" in log:
        trouble = f"the simulation ended early: {(errors or log.strip().splitlines())[-1]}"
    else:
        raise tools.ToolError("cocotb did not start:\n" + "\n".join(log.strip().splitlines()[-8:]))
    return Capture([beats_from(stream, [], [], []) for stream in drive.interface.outputs], trouble)
