"""Choosing one of the matrices in a file."""

from collections.abc import Sequence
from typing import NamedTuple

from ...numerics.errors import InputError
from .hints import ADD_VARIABLE

_MOST_LISTED = 40


class Label(NamedTuple):
    """How a matrix is known. Dots part the name from those of what encloses it."""

    name: str
    details: str


def choose(labels: Sequence[Label], variable: str | None) -> int:
    """The index of the only matrix, or of the one with this name, or else this number."""
    if variable is None:
        if len(labels) > 1:
            raise InputError(several(labels))
        return 0
    wanted, names = variable.strip(), [label.name for label in labels]
    for fold in (str, lambda name: "".join(name.lower().split())):
        found = [at for at, name in enumerate(names) if fold(name) == fold(wanted)] or [
            at for at, name in enumerate(names) if fold(f".{wanted}.") in fold(f".{name}.")
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{len(found)} matrices are called {wanted!r}: {_listed(labels, found)}; give "
                "the number of one"
            )
    if wanted in (numbers := [str(at + 1) for at in range(len(labels))]):
        return numbers.index(wanted)
    raise InputError(
        f"the file holds no matrix {wanted!r}, but {_listed(labels, range(len(labels)))}"
    )


def several(labels: Sequence[Label]) -> str:
    return (
        f"the file holds {len(labels)} matrices: {_listed(labels, range(len(labels)))}; give the "
        f"name or number of one with {ADD_VARIABLE}"
    )


def _listed(labels: Sequence[Label], indexes: Sequence[int]) -> str:
    shown = [
        f"{at + 1} {labels[at].name!r} ({labels[at].details})".replace(" ''", "", 1)
        for at in indexes[:_MOST_LISTED]
    ]
    more = len(indexes) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")
