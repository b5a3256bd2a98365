"""Progress in a log, where there is no terminal."""

import re
from queue import Queue

import pytest

from readchan.cli import progress


@pytest.fixture
def lines(monkeypatch):
    monkeypatch.setattr(progress, "note", (written := Queue()).put)
    return written


def test_each_stage_has_one_line_and_details_have_none(lines):
    with progress.progress_bar("Starting") as update:
        for stage in ("one", "one", None, "two"):
            update(0.5, "a detail", stage=stage)
    assert list(lines.queue) == ["one", "two"]


def test_a_silence_is_broken(lines, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_SILENCE_SECONDS", 0)
    monkeypatch.setattr(progress, "_LATER_SILENCE_SECONDS", 0.01)
    with progress.progress_bar("Setting up") as update:
        assert re.fullmatch(r"Setting up \[\d+ s\]", lines.get(timeout=60))
        update(0.5, "3 of 9 failed", stage="Counting")
        later = (lines.get(timeout=60) for _ in range(10_000))
        assert any(line.startswith("Counting: 3 of 9 failed [") for line in later)
