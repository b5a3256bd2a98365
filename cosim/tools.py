"""Finding and running outside programs, and the cache of what they build."""

import errno
import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from threading import Event

from filelock import FileLock

from ..numerics.cache import cache_folder, cache_variables, read_sealed, write_sealed
from ..numerics.errors import InputError, shortage_in

#: Told what slow step is starting, so that a command can show it.
Progress = Callable[[str], None]

#: cocotb needs this Verilator or a later one.
OLDEST_VERILATOR = (5, 36)

GET_SIMULATORS = (
    "get it with `micromamba create -p .tools -c conda-forge verilator iverilog` and put "
    ".tools/bin on PATH (in a checkout, `make simulators` installs both)"
)

_CHECKOUT_TOOLS = Path(__file__).resolve().parents[1] / ".tools" / "bin"
_CONTENTS = ".contents"
_LEAST_FREE_BYTES = 1 << 20
_LOOK_UP_SECONDS = 0.2

#: For a thread: once this is set, its programs are stopped.
abandoned: ContextVar[Event] = ContextVar("abandoned")


class ToolError(InputError):
    """An outside program is missing, or refused its input."""


def quietly(step: str) -> None:
    """The ``Progress`` that shows nothing."""


def search_path() -> str:
    """PATH, with this Python's scripts before it and a checkout's ``.tools`` after it.

    ``.tools`` comes before PATH if only its Verilator is new enough.
    """
    scripts, path = sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)
    if not _CHECKOUT_TOOLS.is_dir():
        return os.pathsep.join([scripts, path])
    own = str(_CHECKOUT_TOOLS)
    own_is_better = _has_old_verilator(path) and not _has_old_verilator(own)
    return os.pathsep.join([scripts, own, path] if own_is_better else [scripts, path, own])


def _has_old_verilator(path: str) -> bool:
    found = shutil.which("verilator", path=path)
    return bool(found and _why_not_verilator(_first_line(found, "--version")))


def find(program: str) -> str | None:
    return shutil.which(program, path=search_path())


def run(
    command: Sequence[str | Path],
    folder: Path,
    *,
    environment: Mapping[str, str] | None = None,
    timeout_seconds: float | None = None,
) -> str:
    """Run a program in a folder, and return all that it printed."""
    # A surrounding `make` must not pass its variables and job server on to Verilator's.
    inherited = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MFLAGS")}
    program = Path(command[0]).name
    given = dict(environment or {})
    variables = inherited | cache_variables() | given | {"PATH": given.get("PATH") or search_path()}
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"{program} could not be started: {error.strerror}") from None
    with process:
        try:
            printed = _wait_for(process, program, timeout_seconds or math.inf)
        finally:
            process.kill()
    # A simulator may go on, and end well, after a write has failed.
    if shortage := shortage_in(printed) or (process.returncode and _full_folder(folder)):
        raise ToolError(f"{program} failed: {shortage}")
    if process.returncode:
        lines = printed.strip().splitlines()
        errors = [line for line in lines if re.search(r"\berror\b", line, re.IGNORECASE)]
        raise ToolError(f"{program} failed:\n" + "\n".join(errors[:8] or lines[-8:]))
    return printed


def _wait_for(process: "subprocess.Popen[str]", program: str, seconds: float) -> str:
    deadline, is_abandoned = time.monotonic() + seconds, abandoned.get(Event()).is_set
    while not is_abandoned():
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_LOOK_UP_SECONDS)[0]
        if time.monotonic() > deadline:
            raise ToolError(f"{program} did not finish in {seconds:.0f} s")
    raise CancelledError


def write_files(folder: Path, texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _full_folder(folder: Path) -> str | None:
    """Not every program says why it could not write."""
    for each in (folder, Path(tempfile.gettempdir())):
        if shutil.disk_usage(each).free < _LEAST_FREE_BYTES and os.access(each, os.W_OK):
            return shortage_in(os.strerror(errno.ENOSPC))
    return None


@cache
def _first_line(path: str, flag: str) -> str:
    # Not search_path(), which itself asks for versions.
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), str(Path(path).parent)])
    try:
        lines = run([path, flag], Path(path).parent, environment={"PATH": folders}).splitlines()
    except ToolError:
        return ""
    return next((line for line in lines if not line.startswith("Preparing to run")), "")


def version(program: str, flag: str = "--version") -> str:
    """The first line of a program's version text, or nothing if it does not run."""
    path = find(program)
    return _first_line(path, flag) if path else ""


def why_unavailable(simulator: str) -> str | None:
    """What keeps a simulator from being used, with the cure; None if it is ready."""
    if simulator == "icarus" and not (version("iverilog", "-V") and find("vvp")):
        return f"Icarus Verilog was not found; {GET_SIMULATORS}"
    return _why_not_verilator(version("verilator")) if simulator == "verilator" else None


def _why_not_verilator(version_line: str) -> str | None:
    found = re.match(r"Verilator (\d+)\.(\d+)", version_line)
    if not found:
        return f"Verilator was not found; {GET_SIMULATORS}"
    if (int(found[1]), int(found[2])) < OLDEST_VERILATOR:
        return f"{found[0]} is too old, as cocotb needs 5.036; {GET_SIMULATORS}"
    return None


def require_simulator(simulator: str) -> None:
    if reason := why_unavailable(simulator):
        raise ToolError(reason)


def cached(kind: str, key: Sequence[object], build: Callable[[Path], None]) -> Path:
    """The folder that ``build`` fills for this key. Of several processes, only one builds it.

    It is built again if a file in it has been lost, cut short or changed.
    """
    digest = hashlib.sha256(repr(list(key)).encode()).hexdigest()[:24]
    folder = cache_folder() / kind / digest
    if _is_whole(folder):
        return folder
    unfinished = folder.with_suffix(".unfinished")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not _is_whole(folder):
                for stale in (folder, unfinished):
                    shutil.rmtree(stale, ignore_errors=True)
                unfinished.mkdir()
                try:
                    build(unfinished)
                    names = [str(f.relative_to(unfinished)) for f in unfinished.rglob("*")]
                    write_sealed(unfinished / _CONTENTS, _described(unfinished, names))
                    unfinished.rename(folder)
                finally:
                    shutil.rmtree(unfinished, ignore_errors=True)
    except OSError as error:
        raise ToolError(
            f"cannot build in {folder.parent}: {error.strerror or error}; "
            "set READCHAN_CACHE_DIR to a folder that has room and can be written"
        ) from None
    return folder


def _described(folder: Path, names: Iterable[str]) -> bytes:
    """The digest of each of these files, as JSON."""
    files = (name for name in names if (folder / name).is_file())
    return json.dumps(
        {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files}
    ).encode()


def _is_whole(folder: Path) -> bool:
    contents = read_sealed(folder / _CONTENTS)
    try:
        return contents is not None and contents == _described(folder, json.loads(contents))
    except OSError:
        return False
