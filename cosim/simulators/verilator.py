"""Building with Verilator. Its own run-time library is compiled once and then reused."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from .. import tools

# Every register and memory word starts at a random value.
_COMMON = (
    *("--cc", "--exe", "--prefix", "Vtop", "-Mdir", "objects", "--output-split", "60000"),
    *("--timescale", "1ns/1ps", "--no-timing", "--x-initial", "unique"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
)


def build(
    folder: Path, top: str, sources: Sequence[str], options: Sequence[str], *, optimize: str
) -> None:
    """Leaves the program or library in ``folder / "model"``."""
    tools.run(
        ["verilator", *_COMMON, "--top-module", top, "-o", "../model", *options, *sources], folder
    )
    objects = folder / "objects"
    make = [
        "make",
        "-f",
        "Vtop.mk",
        f"-j{min(os.cpu_count() or 1, 8)}",
        f"OPT_FAST={optimize}",
        "OPT_GLOBAL=-O1",
        # Verilator's rules refuse a folder with a space in its path, but all ours are relative.
        "CURDIR=.",
    ]
    runtime = sorted(
        {
            f"{name}.o"
            for name in re.findall(
                r"(?m)^\s+(verilated\w*) ", (objects / "Vtop_classes.mk").read_text()
            )
        }
    )

    def build_runtime(store: Path) -> None:
        tools.run([*make, *runtime], objects)
        for name in runtime:
            shutil.copy(objects / name, store)

    store = tools.cached(
        "verilator-runtime", [tools.version("verilator"), runtime, options], build_runtime
    )
    for name in runtime:
        shutil.copy(store / name, objects)
    tools.run(make, objects)
    shutil.rmtree(objects)
