import pytest

from readchan.cli import progress
from support.commands import SMALL_DESIGN


@pytest.fixture(autouse=True)
def logs_that_do_not_depend_on_time(monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_SILENCE_SECONDS", 1e6)
    monkeypatch.setattr(progress, "_LATER_SILENCE_SECONDS", 1e6)


@pytest.fixture
def small(tmp_path, monkeypatch):
    """A small design file, in an otherwise empty working folder."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "small.toml"
    path.write_text(SMALL_DESIGN)
    return path
