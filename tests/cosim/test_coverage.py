import re

import pytest

from readchan.cosim.simulators.cocotb_runner import CocotbRunner
from support.cores import CASES, require, small_case


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_the_bench_reaches_95_percent_of_the_lines(name, tmp_path):
    require("verilator")
    core, runs = small_case(name, 2)
    runner = CocotbRunner("verilator", {"core.v": core.verilog()}, core.top())
    runner.run([core.drive(*run) for run in runs], coverage=tmp_path / "coverage.dat")
    counts = [
        int(count)
        for count in re.findall(r"(?m)^C .* (\d+)$", (tmp_path / "coverage.dat").read_text())
    ]
    reached = sum(map(bool, counts)) / len(counts)
    print(f"{name}: {reached:.1%} of {len(counts)} points")
    assert reached >= 0.95
