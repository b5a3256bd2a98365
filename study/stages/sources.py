"""Users' own code: loading it, telling its versions apart, and taking it to the workers."""

import ast
import hashlib
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ...files.text import read_text
from ...numerics.errors import InputError

MAX_FILE_BYTES = 1 << 20

_NOT_THE_USERS = {"readchan", "__main__", *sys.stdlib_module_names}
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
    module, package_name = sys.modules.get(module_name), module_name.partition(".")[0]
    if known := getattr(module, "__plugin__", None):
        return known
    if not (file := getattr(module, "__file__", None)):
        raise InputError("a plug-in must stand in a file, so that results can tell its versions")
    file = getattr(sys.modules.get(package_name), "__file__", None) or file
    return Source(module_name, _digest(_with_helpers(_texts(file), {package_name})))


def _texts(file: str) -> list[str]:
    """Of a module, or of all modules of a package."""
    path = Path(file)
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return [read_text(each, MAX_FILE_BYTES) for each in files]


def _with_helpers(texts: list[str], seen: set[str]) -> str:
    """And then the modules that they import, as far as those are the user's and not installed."""
    whole = "".join(texts)
    for name in sorted({name for text in texts for name in _imports(text)} - _NOT_THE_USERS):
        spec = None if name in seen else PathFinder.find_spec(name)
        seen.add(name)
        if spec and (file := spec.origin or "").endswith(".py") and "-packages" not in file:
            whole += _with_helpers(_texts(file), seen)
    return whole


def _imports(text: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _digest(text: str) -> str:
    return hashlib.sha256("\n".join(text.splitlines()).encode()).hexdigest()[:16]


def _run(origin: str, text: str) -> ModuleType:
    """Each version is a module of its own, in which a worker finds the classes that it is sent."""
    name = f"readchan_plugin_{_digest(text)}"
    with _LOADING:
        if name not in sys.modules:
            sys.modules[name] = module = ModuleType(name)
            sys.path.append(folder := str(Path(origin).parent))
            try:
                code = compile(text, origin, "exec")
                source = Source(origin, _digest(_with_helpers([text], set())), text)
                vars(module).update(__file__=origin, __plugin__=source)
                exec(code, vars(module))
            except Exception as error:
                del sys.modules[name]
                frames = traceback.extract_tb(error.__traceback__)
                lines = [f", line {frame.lineno}" for frame in frames if frame.filename == origin]
                cause = (
                    error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                )
                raise InputError(f"{origin}{''.join(lines[-1:])}: {cause}") from None
            finally:
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    return sys.modules[name]


def _arrive(origin: str, text: str) -> Source:
    return source_of(_run(origin, text).__name__)
