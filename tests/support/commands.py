"""Running the command line, in this process or as its own."""

import io
import json
import re
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from readchan.cli import main

#: A design whose cores build and simulate in moments.
SMALL_DESIGN = """
[channel]
kind = "pr"
target = "dicode"

[detector]
window = 8
warm_up = 4
decision_depth = 8
reliability_depth = 6

[code]
block_rows = 3
block_columns = 6
circulant_size = 8

[decoder]
iterations = 4

[turbo]
iterations = 2
"""


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def readchan(*words, status=0):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        result = main([str(word) for word in words])
    out.seek(0)
    done = Done(result, out.read(), err.getvalue())
    assert done.status == status, done.err
    return done


def messages(stderr):
    """Its lines, without those that only break a silence."""
    return [line for line in stderr.splitlines() if not re.search(r" \[\d+ s\]$", line)]


def start(*words, **options):
    command = [sys.executable, "-m", "readchan.cli", *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )
