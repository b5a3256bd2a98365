"""Changing single keys of a design, as ``--set`` does."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ...numerics.errors import InputError
from ..stages.section import Table
from .arguments import one_or_more
from .messages import Origin, shown
from .schema import (
    SECTIONS,
    Tables,
    all_classes,
    find_class,
    have_same_keys,
    require_known_keys,
    suggest_key,
)

#: Dotted keys and their values, or ``section.key=value`` texts.
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]


def parse_overrides(texts: Overrides) -> dict[str, Any]:
    """Read ``key=value`` strings. A value is TOML, or else plain text; an empty one is None."""
    if isinstance(texts, Mapping):
        return dict(texts)
    overrides: dict[str, Any] = {}
    for text in one_or_more(texts):
        path, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not path:
            raise InputError(
                f"--set {shown(text)} is no override; write section.key=value, as in "
                "decoder.iterations=5"
            )
        overrides.pop(path, None)  # the order counts where a section is taken away
        overrides[path] = _parse_value(path, value)
    return overrides


def _parse_value(path: str, text: str) -> Any:
    if not text:
        return None
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    # A file may well be called 648.
    return text if path.lower().endswith(".file") and not isinstance(value, str) else value


def apply_overrides(tables: Tables, overrides: Mapping[str, Any], origin: Origin) -> list[str]:
    """Change the tables in place, clearing what the changes contradict. Returns the keys set."""
    changes: Tables = {}
    paths = [as_key(path) for path in overrides]
    origin = origin.overridden_at(paths)
    for path, value in zip(paths, overrides.values(), strict=True):
        name, dot, key = path.partition(".")
        if dot:
            changes.setdefault(name, {})[key] = _plain(value)
        elif name not in SECTIONS:
            raise InputError(
                f"{origin.locate(name)}: there is no key {shown(name, quote=False)}; "
                + suggest_key(name)
            )
        elif value is None:
            tables.pop(name, None)
            changes.pop(name, None)
        else:
            raise InputError(
                f"{origin.locate(name)}: {name} is a section; set one of its keys, as in "
                f"{name}.{list(all_classes(name)[0].model_fields)[-1]}=..., or take it away "
                f"with {name}="
            )
    for name, changed in changes.items():
        require_known_keys(name, changed, origin)
        if name in tables or any(value is not None for value in changed.values()):
            tables[name] = _merged(name, tables.get(name, {}), changed)
    return paths


def _merged(name: str, old: Table, changed: Table) -> Table:
    new = {key: value for key, value in changed.items() if value is not None}
    kept = {key: value for key, value in old.items() if key not in changed}
    before, implied = find_class(name, old), find_class(name, new)
    if "kind" in new:
        after = implied
    elif before and implied is not find_class(name, {}) and new.keys() - before.model_fields.keys():
        after = implied  # as when code.file is set on a design that draws its code
        kept.pop("kind", None)
    else:
        after = before
    if before and after:
        cleared = {rival for key in new for rival in after.rivals.get(key, ())}
        if not have_same_keys(after, before):
            # Shared names can differ in meaning: each channel has its own SNR definitions.
            shared = SECTIONS[name].model_fields.keys() - {"snr_definition"}
            cleared |= before.model_fields.keys() - shared
        # The keys that a value brought go with it.
        cleared |= (
            before.for_table(old).model_fields.keys()
            - before.for_table(kept | new).model_fields.keys()
        )
        kept = {key: value for key, value in kept.items() if key not in cleared}
    return kept | anchor_paths(name, new, Path.cwd())


def anchor_paths(name: str, table: Table, folder: Path) -> Table:
    """The table with its file names made absolute, so that they hold in any working folder."""
    keys = {key for section in all_classes(name) for key in section.paths}
    if isinstance(codes := table.get("more_codes"), list):
        own = [anchor_paths("code", c, folder) if isinstance(c, dict) else c for c in codes]
        table = table | {"more_codes": own}
    return {
        key: _anchor(value, folder) if key in keys and isinstance(value, str) else value
        for key, value in table.items()
    }


def _anchor(name: str, folder: Path) -> str:
    path = folder / name
    try:
        if not path.exists():
            # Written on Windows, or from the home folder.
            path = folder / Path(name.replace("\\", "/")).expanduser()
        return str(path.resolve())
    except (OSError, RuntimeError, ValueError):
        return str(path).replace("\0", "\\0")  # reading it will say what is wrong


def as_key(text: str) -> str:
    """A key as the schema spells it, so that ``Early-Stop`` is ``early_stop``."""
    return text.strip().lower().replace("-", "_")


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
