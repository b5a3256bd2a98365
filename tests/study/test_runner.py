"""However a run is split up or broken off, it must count what an unbroken one counts."""

import json
import os
import resource
import signal
import time
from pathlib import Path

import pytest

from readchan.golden import InputError
from readchan.study import Runner, load_design, read_results, simulate
from readchan.study.runner import session
from support.commands import readchan, start

ENDLESS = ("--snr", 4, "--min-errors", 0, "--max-seconds", 120, "--out", "r.csv")


def unbroken(design, frames):
    return simulate(load_design(design), 4, min_errors=0, max_frames=frames, workers=1)[0]


def wait_for_rows(process, count=2):
    while not (Path("r.csv").exists() and Path("r.csv").read_bytes().count(b"\n") > count):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


def assert_resumes(design):
    (kept,) = read_results("r.csv")
    frames = kept.frames + 5000
    readchan(
        "simulate", design, "--snr", 4, "--min-errors", 0, "--max-frames", frames, "--out", "r.csv"
    )
    assert read_results("r.csv") == [unbroken(design, frames)]


def test_the_number_of_workers_changes_nothing(small, monkeypatch):
    monkeypatch.setattr(session, "_POOL_START_SECONDS", 0)
    alone, shared = (
        simulate(load_design(small), [3, 6], min_errors=2000, workers=n) for n in (1, 3)
    )
    assert alone == shared
    assert all(
        2000 <= point.frame_errors < 2064 and point.stopped_by == "errors" for point in alone
    )


def test_a_point_ends_at_the_first_limit(small):
    design = load_design(small)
    (by_frames,) = simulate(design, 12, min_errors=5, max_frames=77, max_seconds=600)
    (by_time,) = simulate(design, 12, min_errors=0, max_frames=10**15, max_seconds=0.01, workers=1)
    assert (by_frames.frames, by_frames.stopped_by, by_time.stopped_by) == (77, "frames", "seconds")


def test_kill_9_and_resume(small):
    process = start("simulate", small, *ENDLESS, "--workers", 2)
    wait_for_rows(process)
    process.kill()
    process.communicate()  # returns only once the workers have gone too
    assert_resumes(small)


def test_ctrl_c_keeps_what_was_counted(small):
    process = start(
        *("simulate", small, *ENDLESS, "--workers", 2, "--json"),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for_rows(process)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert read_results("r.csv")[0].frames >= json.loads(out)["points"][0]["frames"] > 0
    assert_resumes(small)


def test_ctrl_c_while_a_row_is_written_loses_nothing(small, monkeypatch):
    def interrupt_once(descriptor):
        monkeypatch.setattr(os, "fsync", usual)
        raise KeyboardInterrupt

    usual, shown = os.fsync, []
    monkeypatch.setattr(os, "fsync", interrupt_once)
    limits = {"min_errors": 0, "max_seconds": 120, "workers": 1, "out": "r.csv"}
    with pytest.raises(KeyboardInterrupt):
        simulate(load_design(small), 4, progress=lambda point, _: shown.append(point), **limits)
    assert read_results("r.csv")[0].frames > shown[-1].frames


def test_a_full_disk_loses_nothing(small):
    simulate(load_design(small), 4, min_errors=0, max_frames=640, out="r.csv")
    before = Path("r.csv").read_bytes()

    def allow_part_of_a_row():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 20, resource.RLIM_INFINITY))

    process = start("simulate", small, *ENDLESS, "--workers", 1, preexec_fn=allow_part_of_a_row)
    assert "make room and run the same command" in process.communicate()[1]
    assert (process.returncode, Path("r.csv").read_bytes()) == (2, before)
    assert_resumes(small)


def test_a_second_run_on_one_file_is_refused(small):
    with Runner(out="r.csv"):
        process = start("simulate", small, *ENDLESS)
        assert "in use by another run" in process.communicate()[1]
        assert process.returncode == 2


def test_losing_a_worker_of_a_dask_cluster(small):
    from distributed import Client, LocalCluster

    frames, killed = 1_500_000, []
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_once(point, fraction):
            if fraction > 0.05 and not killed:
                os.kill(victim, signal.SIGKILL)
                killed.append(fraction)

        limits = {"min_errors": 0, "max_frames": frames, "progress": kill_once}
        (point,) = simulate(load_design(small), 4, scheduler=cluster.scheduler_address, **limits)
    assert killed[0] < 0.5
    assert point == unbroken(small, frames)


def test_limits_that_never_end_are_refused(small):
    with pytest.raises(InputError, match="limit"):
        simulate(load_design(small), 4, min_errors=0)
