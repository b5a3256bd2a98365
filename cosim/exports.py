"""Generated Verilog, kept in the cache for as long as its generator and its parameters stay."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import fixed, golden, hdl, numerics
from ..hdl.verilog.export import Exported
from . import tools


class Export(NamedTuple):
    verilog: str
    #: Each RAM's width and depth.
    memories: list[dict[str, Any]]


def cached_export(
    name: str, key: Any, export: Callable[[], Exported], progress: tools.Progress = tools.quietly
) -> Export:
    """``key`` holds all that the text depends on, besides the source of readchan."""

    def build(folder: Path) -> None:
        progress(f"Writing Verilog for {name}")
        exported = export()
        (folder / "core.v").write_text(exported.verilog, encoding="utf-8")
        (folder / "rams.json").write_text(
            json.dumps([{"width": r.width, "depth": r.depth} for r in exported.rams])
        )

    folder = tools.cached("verilog", [_generator_digest(), name, _described(key)], build)
    memories = json.loads((folder / "rams.json").read_text())
    return Export((folder / "core.v").read_text(encoding="utf-8"), memories)


@cache
def _generator_digest() -> str:
    # Tables, trellises and the encoder's solution come from the models.
    roots = (Path(str(package.__file__)).parent for package in (hdl, fixed, golden, numerics))
    text = b"".join(path.read_bytes() for root in roots for path in sorted(root.rglob("*.py")))
    return hashlib.sha256(text + version("amaranth").encode()).hexdigest()


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple | list):
        return list(map(_described, value))
    if isinstance(value, Mapping):
        return {name: _described(each) for name, each in value.items()}
    if is_dataclass(value):
        return [
            type(value).__name__,
            *(_described(getattr(value, entry.name)) for entry in fields(value)),
        ]
    return value
