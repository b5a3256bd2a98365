"""The cocotb test that ``verify`` runs. Its files are private to that one run."""

import os
import pickle
from pathlib import Path
from typing import Any

import cocotb

from ..bench import Bench, port_widths
from ..ports import lacking_ports


@cocotb.test()
async def run_drives(dut: Any) -> None:
    folder = Path(os.environ["READCHAN_BENCH_FOLDER"])
    drives = pickle.loads((folder / "drives").read_bytes())
    interface = drives[0].interface
    if lacking := lacking_ports(interface, port_widths(dut, interface)):
        (folder / "lacking").write_text(lacking)
        return
    bench = Bench(dut, interface)
    for number, drive in enumerate(drives):
        (folder / f"capture_{number}").write_bytes(pickle.dumps(await bench.run(drive)))
