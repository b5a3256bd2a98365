"""Amaranth's own Yosys. Another on PATH would write other bytes."""

import os
import subprocess
import sys
from pathlib import Path

from ...numerics.cache import cache_variables
from ...numerics.errors import InputError, shortage_in

_LAUNCHER = Path(__file__).with_name("yosys_launcher.py")


def run_yosys(script: str) -> str:
    done = subprocess.run(
        [sys.executable, "-P", _LAUNCHER, "-q", "-"],
        input=script,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | cache_variables(),
    )
    if done.returncode:
        cause = shortage_in(done.stderr) or done.stderr.strip().rpartition("\n")[2].strip()
        raise InputError(f"Yosys could not write Verilog: {cause or 'it was killed'}")
    return done.stdout
