"""Showing what a command is doing: a bar on a terminal, and lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from .common import note, printable

#: A log's longest silence: before its first line, and after any. A long run's grows to a tenth.
_FIRST_SILENCE_SECONDS, _LATER_SILENCE_SECONDS = 1.0, 10.0

SETTING_UP = "Setting up; a first run also compiles kernels"


def progress_bar(description: str) -> AbstractContextManager[Callable[..., None]]:
    """Show progress on stderr. Yields ``update(fraction=None, text=None, *, stage=None)``.

    ``fraction`` runs from 0 to 1, or is None when the end is unknown. ``text`` is a changing
    detail, and ``stage`` replaces the description. Without a terminal each stage gets a line, and
    the rest is printed only to break a silence.
    """
    return _bar(description) if sys.stderr.isatty() else _log(description)


@contextmanager
def _log(description: str) -> Iterator[Callable[..., None]]:
    started, ended, detail = time.monotonic(), threading.Event(), ""
    due = started + _FIRST_SILENCE_SECONDS

    def write(line: str) -> None:
        nonlocal due
        now = time.monotonic()
        due = now + max(_LATER_SILENCE_SECONDS, (now - started) / 10)
        note(line)

    def update(
        fraction: float | None = None, text: str | None = None, *, stage: str | None = None
    ) -> None:
        nonlocal description, detail
        is_new = stage and stage != description
        description, detail = stage or description, text or ""
        if is_new:
            write(description)

    def break_silences() -> None:
        while not ended.wait(max(due - time.monotonic(), 0)):
            if time.monotonic() >= due:
                seconds = time.monotonic() - started
                write(f"{description}{detail and ': '}{detail} [{seconds:.0f} s]")

    watcher = threading.Thread(target=break_silences, daemon=True)
    watcher.start()
    try:
        yield update
    finally:
        ended.set()
        watcher.join()


@contextmanager
def _bar(description: str) -> Iterator[Callable[..., None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    with Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TimeElapsedColumn(),
        TextColumn("{task.fields[text]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(printable(description), total=None, text="")

        def update(
            fraction: float | None = None, text: str | None = None, *, stage: str | None = None
        ) -> None:
            # Rich stops the clock and the spinner of a task that reaches its total.
            progress.tasks[0].total = None if fraction is None else 1.001
            progress.update(
                task,
                completed=min(fraction or 0, 1),
                description=printable(stage) if stage else None,
                text=printable(text or ""),
            )

        yield update
