"""Watching the words inside the plain blocks, to find where another design departs from them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ..numerics.arrays import Integers


class TraceRecord(NamedTuple):
    """The words of one signal at one moment. Row i of ``words`` belongs to ``sectors[i]``.

    ``position`` counts from 0: ``iteration`` and ``layer`` in the decoder, ``window`` in the BCJR.
    """

    signal: str
    position: Mapping[str, int]
    sectors: Integers
    words: Integers


#: Called with each record in turn; a list's ``append`` will do.
Trace: TypeAlias = Callable[[TraceRecord], object] | None


def record(
    trace: Trace, signal: str, words: Integers, sectors: Integers | None = None, **position: int
) -> None:
    if trace:
        numbers = np.arange(len(words)) if sectors is None else sectors
        trace(TraceRecord(signal, position, numbers, words.copy()))
