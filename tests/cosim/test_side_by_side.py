"""Outside programs that run at once, and how they end."""

import os
import sys
import time

import pytest

from readchan.cosim import tools
from readchan.cosim.side_by_side import side_by_side

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")


def test_jobs_overlap_and_answer_in_order(tmp_path):
    def job(own, other):
        script = f"touch {own}; until [ -e {other} ]; do sleep 0.01; done; echo {own}"
        return lambda: tools.run(["sh", "-c", script], tmp_path, timeout_seconds=60)

    assert side_by_side([job("a", "b"), job("b", "a")], 2) == ["a\n", "b\n"]


def test_one_failure_stops_the_others_programs(tmp_path):
    def endless():
        tools.run(["sh", "-c", "echo $$ > new; mv new pid; exec sleep 600"], tmp_path)

    def failing():
        while not (tmp_path / "pid").exists():
            time.sleep(0.01)
        tools.run(["sh", "-c", "echo an error; exit 1"], tmp_path)

    with pytest.raises(tools.ToolError, match="an error"):
        side_by_side([endless, failing], 2)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_program_that_runs_too_long_is_stopped(tmp_path):
    with pytest.raises(tools.ToolError, match="sleep did not finish"):
        tools.run(["sleep", "600"], tmp_path, timeout_seconds=0.1)
