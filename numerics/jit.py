"""Numba decorators, with a disk cache that cannot serve the wrong code."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserWideCacheLocator
from numba.core.codegen import get_host_cpu_features
from numba.core.serialize import dumps
from numba.extending import overload

from .cache import cache_folder, read_sealed, write_sealed

F = TypeVar("F", bound=Callable[..., Any])

_INLINED_MODULES = {__name__}
_EVERYWHERE = {"no_cfunc_wrapper": True, "error_model": "numpy"}


def target_has(feature: str) -> bool:
    """Whether kernels are compiled for a processor with this LLVM feature, such as ``avx2``."""
    features = numba.config.CPU_FEATURES
    return f"+{feature}" in (get_host_cpu_features() if features is None else features).split(",")


#: As wide as the target's registers, or kernels would run out of them. No result depends on it.
VECTOR_BYTES = {"32": 32, "64": 64}.get(
    os.environ.get("READCHAN_VECTOR_BYTES", ""), 64 if target_has("avx512bw") else 32
)


def inlined_into_kernels(module_name: str) -> None:
    """Declare that an edit to this module outdates the kernels which import from it."""
    _INLINED_MODULES.add(module_name)


def _collect_dependencies(name: str, found: set[str]) -> None:
    if name in found or name not in _INLINED_MODULES:
        return
    found.add(name)
    for value in vars(sys.modules[name]).values():
        origin = value.__name__ if isinstance(value, ModuleType) else None
        _collect_dependencies(origin or getattr(value, "__module__", ""), found)


@cache
def _source_digest(module_name: str) -> str:
    found: set[str] = set()
    _collect_dependencies(module_name, found)
    return hashlib.sha256(b"".join(map(_compiled_in, sorted(found)))).hexdigest()


def _compiled_in(name: str) -> bytes:
    """A module's source, and the constants that it imports from modules without kernels too."""
    module = sys.modules[name]
    source = Path(str(module.__file__)).read_text(encoding="utf-8")
    imported = re.findall(r"^from \S+ import (\([^)]*|.*)", source, re.MULTILINE)
    values = [vars(module).get(word) for word in re.findall(r"\w+", " ".join(imported))]
    constants = [value for value in values if isinstance(value, int | float | tuple)]
    return (source + repr(constants)).encode()


class _Entry:
    """One compiled function in a file of its own, in place of Numba's index and data files."""

    def __init__(self, path: Path, stamp: object) -> None:
        self._path, self._stamp = path, repr(stamp).encode()

    def load(self, key: Any) -> Any:
        content = read_sealed(self._path) or b""
        if not content.startswith(self._stamp):
            return None
        stored_key, data = pickle.loads(content.removeprefix(self._stamp))
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        write_sealed(self._path, self._stamp + dumps((key, data)))


class _InCacheFolder(UserWideCacheLocator):
    """For a read-only install with a read-only home."""

    def get_cache_path(self) -> str:
        return str(cache_folder() / "kernels" / self.get_suitable_cache_subpath(self._py_file))


class _Storage(CompileResultCacheImpl):
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _InCacheFolder)


class _PerSignatureCache(FunctionCache):
    """Numba's cache, with three of its gaps closed.

    Numba watches only the kernel's own file, not the helpers inlined from others. It numbers a
    function's entries, so that two processes can give different signatures the same number. And
    it trusts a damaged file.
    """

    _impl_class = _Storage

    def _select(self, signature: Any, codegen: Any) -> None:
        arguments = getattr(signature, "args", signature)
        records = [kind.instance_class for kind in arguments if hasattr(kind, "instance_class")]
        modules = [self._py_func.__module__, *(record.__module__ for record in records)]
        entry = hashlib.sha256(
            repr((arguments, codegen.magic_tuple(), VECTOR_BYTES)).encode()
        ).hexdigest()
        self._cache_file = _Entry(
            Path(self._cache_path, f"{self._impl.filename_base}.{entry[:20]}.nbc"),
            [numba.__version__, *map(_source_digest, modules)],
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._select(sig, target_context.codegen())
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._select(sig, data.codegen)
        with suppress(OSError):  # A full disk costs only a later recompilation.
            super().save_overload(sig, data)


def _cached(function: F, **options: bool) -> F:
    inlined_into_kernels(function.__module__)
    dispatcher = numba.njit(nogil=True, **_EVERYWHERE, **options)(function)
    with suppress(RuntimeError):  # No folder can be written, so each process compiles anew.
        dispatcher._cache = _PerSignatureCache(function)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a hot loop. It cannot allocate, and so pays for no reference counting."""
    return _cached(function, _nrt=False)


def method(name: str) -> Callable[..., None]:
    """A function with which kernels call that method of a named tuple, their first argument."""

    def call(owner: Any, *arguments: Any) -> None:
        getattr(owner, name)(*arguments)

    def find(owner: Any, *arguments: Any) -> Any:
        return getattr(owner.instance_class, name)

    overload(call, {"forceinline": True, "_nrt": False}, strict=False)(find)
    return call


def inline(function: F) -> F:
    """Mark a helper that is only ever compiled into its callers."""
    inlined_into_kernels(function.__module__)
    options = {"no_cpython_wrapper": True, "_nrt": False, **_EVERYWHERE}
    return cast(F, numba.njit(forceinline=True, **options)(function))
