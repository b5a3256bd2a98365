"""Comparing what a core gave with what the model gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..hdl.shared.ports import Interface
from ..numerics.arrays import Integers
from .stimulus import Capture, Words, in_beats, packet_beats, unpack

MAX_REPORTED = 10


class Mismatch(NamedTuple):
    """``got`` is None where the core gave nothing, and ``expected`` where it gave too much."""

    sector: int
    signal: str
    position: int
    expected: int | None
    got: int | None

    def __str__(self) -> str:
        expected, got = (
            "nothing" if value is None else value for value in (self.expected, self.got)
        )
        return f"{self.signal} at position {self.position}: fixed gives {expected}, RTL gives {got}"


@dataclass(frozen=True)
class Score:
    """``first`` has the earliest mismatches. ``trouble`` tells why a run ended early."""

    values_compared: int
    mismatches: int
    first: tuple[Mismatch, ...]
    trouble: str | None = None

    def require_match(self) -> None:
        if self.mismatches:
            lines = [f"sector {mismatch.sector}, {mismatch}" for mismatch in self.first]
            raise AssertionError(
                "\n".join([f"{self.mismatches} mismatches", *filter(None, [self.trouble]), *lines])
            )


def sector_outputs(interface: Interface, capture: Capture, lengths: Integers, sector: int) -> Words:
    """The words that came for one sector, and ``tuser`` as its last beat has it.

    ``lengths`` are those of the ``Drive``.
    """
    words: dict[str, Integers] = {}
    for stream, beats, counts in zip(
        interface.outputs, capture.streams, lengths.T[1:], strict=True
    ):
        rows = slice(counts[:sector].sum(), counts[: sector + 1].sum())
        words |= {field.name: unpack(field, beats.data[rows]).ravel() for field in stream.data}
        words |= {field.name: unpack(field, beats.user[rows][-1:]).ravel() for field in stream.user}
    return words


def compare(interface: Interface, expected: Words, capture: Capture) -> Score:
    """Every data word, every ``tuser`` field and ``tlast`` on every beat, and the beats' number."""
    compared = wrong = 0
    found: list[Mismatch] = []
    for stream, beats in zip(interface.outputs, capture.streams, strict=True):
        lengths = packet_beats(stream, expected)
        places = np.arange(lengths.max())
        is_due, starts = places < lengths[:, None], np.cumsum(lengths) - lengths
        pairs = [(f.name, in_beats(f, expected), unpack(f, beats.data)) for f in stream.data]
        pairs += [(f.name, in_beats(f, expected), unpack(f, beats.user)) for f in stream.user]
        last = (places == lengths[:, None] - 1)[..., None]
        for name, due, came in [*pairs, (f"{stream.prefix}_tlast", last, beats.last)]:
            count = due.shape[2]
            wanted, got = np.broadcast_to(due, (*is_due.shape, count))[is_due].ravel(), came.ravel()
            both = min(len(wanted), len(got))
            differing = np.flatnonzero(wanted[:both] != got[:both])
            compared += len(wanted)
            wrong += len(differing) + abs(len(wanted) - len(got))
            for at in [
                *differing[:MAX_REPORTED].tolist(),
                *([both] if len(wanted) != len(got) else []),
            ]:
                ours, theirs = (int(side[at]) if at < len(side) else None for side in (wanted, got))
                sector = int(np.searchsorted(starts * count, at, side="right")) - 1
                found.append(Mismatch(sector, name, at - int(starts[sector]) * count, ours, theirs))
    found.sort(key=lambda mismatch: mismatch.sector)
    return Score(
        compared, wrong or int(bool(capture.trouble)), tuple(found[:MAX_REPORTED]), capture.trouble
    )
