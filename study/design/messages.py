"""Telling a user where a design is wrong, why, and what to write."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..stages.section import MAX_SHOWN, KeyProblem, Section, Table, must_be_one_of

_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "tuple": "a list, as in [1, 2, 1]",
    "path": "a file name in quotes",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


@dataclass(frozen=True)
class Origin:
    """Where a design's keys came from: lines of a file, or overrides."""

    source: str
    lines: Mapping[str, int] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    override_label: str = "override"

    def overridden_at(self, paths: Iterable[str]) -> "Origin":
        return replace(self, overrides=(*self.overrides, *paths))

    def is_overridden(self, path: str) -> bool:
        return any(path in (key, key.partition(".")[0]) for key in self.overrides)

    def locate(self, path: str = "") -> str:
        """The place of a section or a dotted key, to start a message with."""
        if self.is_overridden(path):
            return self.override_label
        line = self.lines.get(path) or self.lines.get(path.partition(".")[0])
        return f"{self.source}, line {line}" if line else self.source


def shown(value: Any, *, quote: bool = True) -> str:
    """A user's value, short and on one line."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    text = text if quote else text.strip('"')
    return text if len(text) <= MAX_SHOWN else text[: MAX_SHOWN - 3] + "..."


def explain(
    error: ValidationError, name: str, section: type[Section], table: Table, origin: Origin
) -> str:
    """One plain line on the first mistake in a section."""
    # A mistake at a key that the user wrote comes before one in a value derived from it.
    problem = min(error.errors(), key=lambda e: not _is_written(name, e, origin))
    cause = problem.get("ctx", {}).get("error")
    key = cause.key if isinstance(cause, KeyProblem) else str(problem["loc"][0])
    path = f"{name}.{key}"
    place = origin.locate(path)
    if problem["type"] == "missing":
        return f"{place}: {path} is missing; add it"
    if problem["type"] == "extra_forbidden":
        keys = ", ".join(section.model_fields)
        return f"{place}: {path} is no key of kind {shown(table.get('kind'))}, which takes {keys}"
    if len(problem["loc"]) > 1:
        position = "".join(f"[{index}]" for index in problem["loc"][1:])
        path, value = path + position, problem["input"]
    else:
        value = table.get(key, problem["input"])
    return f"{place}: {path} is {shown(value)}; {cause or _requirement(problem, section, key)}"


def _is_written(name: str, problem: ErrorDetails, origin: Origin) -> bool:
    path = ".".join([name, *map(str, problem["loc"][:1])])
    return path in origin.lines or path in origin.overrides


def _requirement(problem: ErrorDetails, section: type[Section], key: str) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    info = section.model_fields[key]
    if kind == "literal_error":
        return must_be_one_of(problem["input"], _choices(info.annotation))
    if kind == "too_short":
        return f"it must hold at least {context['min_length']} values"
    if kind == "too_long":
        return f"it must hold at most {context['max_length']} values"
    if kind.startswith(("greater_than", "less_than")):
        limits = {
            b: getattr(rule, b) for rule in info.metadata for b in _BOUNDS if hasattr(rule, b)
        }
        return f"it must be {describe_limits(limits or context)}"
    expected = _EXPECTED.get(kind.partition("_")[0])
    return f"it must be {expected}" if expected else problem["msg"].lower()


def _choices(annotation: Any) -> list[str]:
    """Also those within a list or an optional value."""
    if isinstance(annotation, str | int):
        return [str(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def describe_limits(limits: Mapping[str, Any]) -> str:
    """Words for bounds keyed ``ge``, ``gt``, ``le`` and ``lt``."""
    if limits.keys() == {"ge", "le"}:
        return f"from {limits['ge']} to {limits['le']}"
    return " and ".join(f"{words} {limits[b]}" for b, words in _BOUNDS.items() if b in limits)
