"""Cutting a capture into sectors."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...files.captures import Capture
from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError

#: So many sectors stand for a capture, and are chosen from so many at its start and throughout.
TRIED_SECTORS, _SURVEYED = 8, 32
_PART_VALUES, _ALIKE = 512, 0.6


class Batch(NamedTuple):
    """Sectors in rows, and where in the capture each begins."""

    values: Floats
    starts: Integers


@dataclass(frozen=True)
class Sectors:
    """Sectors that follow one another from ``start`` on, as (value − offset)·scale.

    The first and the last may lack up to ``slack`` values, for which the nearest one stands in.
    """

    capture: Capture
    length: int
    start: int = 0
    slack: int = 0
    scale: float = 1.0
    offset: float = 0.0

    def __len__(self) -> int:
        return max((self.capture.count + self.slack - self.start) // self.length, 0)

    def require_one(self) -> None:
        if not len(self):
            raise InputError(
                f"{self.capture.name}: no whole sector of {self.length} values follows value "
                f"{self.start} of its {self.capture.count}"
            )

    def warn_of_the_rest(self) -> None:
        self.require_one()
        if (rest := self.capture.count - self.start - len(self) * self.length) > 0:
            warnings.warn(
                f"{self.capture.name}: the last {rest} values are no whole sector, and were left",
                stacklevel=2,
            )

    def take(self, first: int, count: int) -> Batch:
        starts = self.start + self.length * np.arange(first, min(first + count, len(self)))
        values = self.stretch(int(starts[0]), len(starts) * self.length)
        return Batch(values.reshape(-1, self.length), starts)

    def usual(self) -> Batch:
        """The first few sectors that vary as much as most do, and so are not blank in any part."""
        throughout = np.linspace(0, len(self) - 1, _SURVEYED).astype(int)
        numbers = np.union1d(np.arange(min(len(self), _SURVEYED)), throughout)
        parts = max(self.length // _PART_VALUES, 1)
        spreads = np.array(
            [
                min(part.std() for part in np.array_split(self.take(at, 1).values[0], parts))
                for at in numbers.tolist()
            ]
        )
        if (varying := spreads > 1e-9 * spreads.max()).any():
            ratios = spreads / np.quantile(spreads[varying], 0.66, method="higher")
            numbers = numbers[(ratios > _ALIKE) & (ratios < 1 / _ALIKE)]
        chosen = [self.take(at, 1) for at in numbers[:TRIED_SECTORS].tolist()]
        return Batch(*(np.concatenate(part) for part in zip(*chosen, strict=True)))

    def batches(self, size: int) -> Iterator[Batch]:
        return (self.take(first, size) for first in range(0, len(self), size))

    def stretch(self, start: int, count: int) -> Floats:
        values = self.capture.read(max(start, 0), count + min(start, 0))
        before = max(-start, 0)
        padded = np.pad(values, (before, count - before - len(values)), "edge")
        return (padded.astype(np.float64) - self.offset) * self.scale
