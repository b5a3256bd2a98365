"""A design for each value of one or more keys, as ``--sweep`` asks."""

import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from ...numerics.errors import InputError
from .design import Design
from .idle_keys import ANY_USE, Use
from .loading import load_for
from .messages import shown
from .overrides import as_key, parse_overrides

MAX_DESIGNS = 1000


def swept_designs(
    source: str | Path, overrides: Sequence[str], sweeps: Sequence[str], use: Use = ANY_USE
) -> list[tuple[dict[str, Any], Design]]:
    """Each combination of the ``key=a,b,c`` values, with its design. All are validated."""
    axes = [_settings(sweep) for sweep in sweeps]
    keys = [as_key(sweep.partition("=")[0]) for sweep in sweeps]
    if len(set(keys)) < len(keys):
        raise InputError("--sweep names a key twice; give all its values in one list")
    if math.prod(map(len, axes)) > MAX_DESIGNS:
        raise InputError(f"--sweep gives over {MAX_DESIGNS} designs; sweep fewer values")
    return [
        (parse_overrides(settings), load_for(use, source, [*overrides, *settings]))
        for settings in product(*axes)
    ]


def _settings(sweep: str) -> list[str]:
    """Split at the commas outside brackets and quotes.

    >>> _settings("channel.target=[1,-1], pr4")
    ['channel.target=[1,-1]', 'channel.target=pr4']
    """
    key, _, text = sweep.partition("=")
    values, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'" and not values[-1].strip():
            quote = character
        elif character == "," and not depth:
            values.append("")
            continue
        else:
            depth += (character == "[") - (character == "]")
        values[-1] += character
    if not key.strip() or not all(map(str.strip, values)):
        raise InputError(
            f"--sweep {shown(sweep)} is no sweep; write section.key=a,b,c, as in "
            "decoder.iterations=5,10,20"
        )
    return list(dict.fromkeys(f"{key.strip()}={value.strip()}" for value in values))
