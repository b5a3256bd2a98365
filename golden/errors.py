"""Checks of single values, which refuse a user's mistake with an ``InputError``."""

import operator
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from ..numerics.errors import InputError as InputError


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside low..high, or NaN."""
    if not low <= value <= high:
        raise InputError(f"{name} is {value}; it must be from {low} to {high}")


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is none of the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")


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
