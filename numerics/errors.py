"""The one exception for a user's mistake, checks that raise it, and what a machine runs out of."""

import errno
import operator
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

Part = TypeVar("Part")

_NO_ROOM = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)))
_NO_MEMORY = (os.strerror(errno.ENOMEM), "MemoryError", "std::bad_alloc", "out of memory")


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""


class CheckFailed(RuntimeError):
    """Two things that must be equal are not. The message tells where."""


def shortage_in(output: str) -> str | None:
    """If a program's output tells of a full disk or a want of memory: that, and the cure."""
    if cause := next((words for words in _NO_ROOM if words in output), None):
        return (
            f"{cause}; make room in the temporary folder and in the cache, or set TMPDIR and "
            "READCHAN_CACHE_DIR to folders that have it"
        )
    if any(words in output for words in _NO_MEMORY):
        return "out of memory; if `ulimit -v` is set, raise it to 12 GB or lift it"
    return None


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside low..high, or NaN."""
    if not low <= value <= high:
        raise InputError(f"{name} is {value}; it must be from {low} to {high}")


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is none of the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")


def for_view(view: str, what: str, name: str, implementations: Mapping[str, Part]) -> Part:
    """A view's own form of a block's parameter, such as its check rule. No other stands in."""
    if name not in implementations:
        raise InputError(
            f'the {what} "{name}" does not exist in {view}, which has {", ".join(implementations)}'
        )
    return implementations[name]


def as_integer(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} is {value!r}; it must be an integer") from None


def settle_integers(record: Any) -> None:
    """Make the ``int`` and ``tuple[int, ...]`` fields of a frozen dataclass just that."""
    for entry in fields(record):
        value = getattr(record, entry.name)
        if entry.type is int:
            object.__setattr__(record, entry.name, as_integer(entry.name, value))
        elif entry.type == tuple[int, ...]:
            if not isinstance(value, Iterable):
                raise InputError(f"{entry.name} is {value!r}; it must be a list of integers")
            words = tuple(as_integer(f"a word of {entry.name}", word) for word in value)
            object.__setattr__(record, entry.name, words)
