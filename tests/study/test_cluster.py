"""Dask clusters that lack something: the user's files, workers, or the scheduler."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from readchan.study import load_design, plugins, read_results, simulate
from support.commands import messages, readchan, start
from support.plugins import EXAMPLES, SETTINGS, own_register  # noqa: F401

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard")


@pytest.fixture
def dask(tmp_path):
    """Starts a Dask program, and ends it after the test."""
    started = []

    def begin(program, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *words]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    yield begin
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(dask, tmp_path):
    where = tmp_path / "scheduler.json"
    ports = "--port", "0", "--dashboard-address", "127.0.0.1:0"
    process = dask("scheduler", *ports, "--scheduler-file", where)
    while not (where.exists() and where.read_text().endswith("}")):
        assert process.poll() is None
        time.sleep(0.05)
    return process, json.loads(where.read_text())["address"]


#: A worker on which the user's folder does not exist.
WITHOUT_MATRIX = """
import sys
def hide(event, arguments):
    if event == "open" and str(arguments[0]) == {path!r}:
        raise FileNotFoundError(2, "No such file or directory")
sys.addaudithook(hide)
"""


def test_workers_need_no_plug_in_file_and_follow_its_edits(small, scheduler, dask):
    hidden = "".join(WITHOUT_MATRIX.format(path=str(EXAMPLES / name)) for name in SETTINGS)
    Path("hide.py").write_text(hidden)
    dask("worker", scheduler[1], "--no-nanny", "--nthreads", "2", "--preload", "hide.py")
    limits = {"model": "golden", "min_errors": 0, "max_frames": 3000}

    def bit_errors(keys):
        design = load_design(small, keys)
        (there,) = simulate(design, 3, scheduler=scheduler[1], **limits)
        assert there.bit_errors == simulate(design, 3, workers=1, **limits)[0].bit_errors > 0
        return there.bit_errors

    for name in SETTINGS:
        plugins.load(EXAMPLES / name)
    every = [key for keys in SETTINGS.values() for key in keys]
    before = bit_errors(every)
    text = (EXAMPLES / "tapered_channel.py").read_text(encoding="utf-8")
    Path("louder.py").write_text(text.replace("noise = 10", "noise = 2 * 10"), encoding="utf-8")
    with pytest.warns(UserWarning, match="replaces"):
        plugins.load("louder.py")
    assert bit_errors(every) > before


def test_workers_need_no_matrix_file(small, scheduler, dask):
    readchan("code", "build", small, "--out", "own.alist")
    design = load_design(small, ["code.file=own.alist"])
    Path("hide.py").write_text(WITHOUT_MATRIX.format(path=str(design.code.file)))
    dask("worker", scheduler[1], "--no-nanny", "--nthreads", "1", "--preload", "hide.py")
    limits = {"min_errors": 0, "max_frames": 3000}
    on_cluster = simulate(design, 4, scheduler=scheduler[1], **limits)
    assert on_cluster == simulate(design, 4, workers=1, **limits)


def test_a_scheduler_without_workers_is_given_up(small, scheduler, monkeypatch):
    monkeypatch.setenv("READCHAN_WORKER_WAIT_SECONDS", "1")
    process = start("simulate", small, "--scheduler", scheduler[1])
    try:
        (line,) = messages(process.communicate(timeout=120)[1])
    finally:
        process.kill()
    assert process.returncode == 2
    assert "no workers" in line


def test_a_lost_scheduler_gives_one_line_and_loses_no_counts(small, scheduler, dask):
    dask("worker", scheduler[1], "--no-nanny", "--nthreads", "1")
    endless = "--snr", 4, "--min-errors", 0, "--max-seconds", 300, "--out", "r.csv"
    process = start("simulate", small, *endless, "--scheduler", scheduler[1])
    while not (Path("r.csv").exists() and Path("r.csv").read_bytes().count(b"\n") > 1):
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    scheduler[0].kill()
    _, line = messages(process.communicate()[1])  # The first names the point.
    assert process.returncode == 2
    assert "scheduler was lost" in line
    assert read_results("r.csv")[0].frames > 0


def test_an_estimate_on_a_cluster_is_that_of_one_worker(small, scheduler, dask):
    dask("worker", scheduler[1], "--no-nanny", "--nthreads", "2")
    words = "analyze", "floor", small, "--snr", 9, "--sampled-frames", 1000, "--max-repeats", 1
    there, here = (
        readchan(*words, "--max-frames", 64, *where, "--json").json["floors"]
        for where in (("--scheduler", scheduler[1]), ("--workers", 1))
    )
    assert there == here
    assert here[0]["fer"]["value"] > 0
