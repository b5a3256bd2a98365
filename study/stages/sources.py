"""Users' own code: loading it, telling its versions apart, and taking it to the workers."""

import hashlib
import sys
import threading
import traceback
import warnings
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ...files.text import read_text
from ...numerics.errors import InputError

MAX_FILE_BYTES = 1 << 20

_LOADING = threading.RLock()


@dataclass(frozen=True)
class Source:
    """``origin`` is a file or a module. A file has its ``text``, as a worker may not see it."""

    origin: str
    digest: str
    text: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.text is None:
            return Source, (self.origin, self.digest)
        return _arrive, (self.origin, self.text)


def load_file(path: str | Path) -> ModuleType:
    return _run(str(Path(path).resolve()), read_text(path, MAX_FILE_BYTES))


@cache
def load_installed() -> None:
    for entry in entry_points(group="readchan.plugins"):
        try:
            entry.load()
        except Exception as error:  # One broken package must not stop every command.
            warnings.warn(f"the plug-in {entry.value} was not loaded: {error!r}", stacklevel=2)


def source_of(module_name: str) -> Source:
    module, package = sys.modules.get(module_name), sys.modules.get(module_name.partition(".")[0])
    if known := getattr(module, "__plugin__", None):
        return known
    if not (file := getattr(module, "__file__", None)):
        raise InputError("a plug-in must stand in a file, so that results can tell its versions")
    files = [Path(file)]
    if (top := Path(getattr(package, "__file__", None) or file)).name == "__init__.py":
        files = sorted(top.parent.rglob("*.py"))
    return Source(module_name, _digest("".join(read_text(f, MAX_FILE_BYTES) for f in files)))


def _digest(text: str) -> str:
    return hashlib.sha256("\n".join(text.splitlines()).encode()).hexdigest()[:16]


def _run(origin: str, text: str) -> ModuleType:
    """Each version is a module of its own, in which a worker finds the classes that it is sent."""
    name = f"readchan_plugin_{_digest(text)}"
    with _LOADING:
        if name not in sys.modules:
            sys.modules[name] = module = ModuleType(name)
            vars(module).update(__file__=origin, __plugin__=Source(origin, _digest(text), text))
            try:
                exec(compile(text, origin, "exec"), vars(module))
            except Exception as error:
                del sys.modules[name]
                frames = traceback.extract_tb(error.__traceback__)
                lines = [f", line {frame.lineno}" for frame in frames if frame.filename == origin]
                cause = (
                    error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                )
                raise InputError(f"{origin}{''.join(lines[-1:])}: {cause}") from None
    return sys.modules[name]


def _arrive(origin: str, text: str) -> Source:
    return source_of(_run(origin, text).__name__)
