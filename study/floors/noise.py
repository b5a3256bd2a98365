"""A chain as a function of a sector's data and of all the white normal numbers behind its noise."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...golden.kernels.readback import Singles
from ...golden.results import Received
from ...numerics.arrays import Bits, Flags, Integers
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..stages.signals import Readback
from .failures import failed

#: White numbers are moved in stretches of so many, and a row holds whole ones.
STRETCH = 16

_WHITE_STREAM = 60
#: Stands for the normal numbers that a plug-in takes from its NumPy generator.
_GENERATED = -1


class Sectors(NamedTuple):
    """A row for each. What is random but neither data nor normal follows from ``numbers``."""

    numbers: Integers
    drawn: Bits
    codeword: Bits
    channel: Bits
    white: Singles

    def take(self, rows: Any) -> "Sectors":
        return Sectors._make(part[rows] for part in self)

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class NoiseSpace:
    """``places`` tells where each of the channel's random streams lies in a row of ``white``."""

    def __init__(self, system: Chain) -> None:
        self.system = system
        survey = _Survey(0, system.snr_db, [0])
        system.read_back(system.write(survey).channel, survey)
        counts = survey.counts
        stops = zip(counts.items(), accumulate(counts.values()), strict=True)
        self.places = {stream: slice(stop - count, stop) for (stream, count), stop in stops}
        self.size = -(-max(sum(counts.values()), 1) // STRETCH) * STRETCH

    def draw(self, seed: int, numbers: Integers) -> Sectors:
        streams, coding = SectorStreams(seed, self.system.snr_db, numbers), self.system.coding
        drawn, white = self.system.medium.data(streams, coding.drawn_bits), self.normals(streams)
        # Some codings give the array that they were given.
        codeword, channel = map(np.array, coding.encode(drawn))
        return Sectors(numbers, drawn, codeword, channel, white)

    def normals(self, streams: SectorStreams, count: int | None = None) -> Singles:
        return streams.normals(_WHITE_STREAM, self.size if count is None else count)

    def read_back(self, seed: int, sectors: Sectors) -> Readback:
        streams = _Held(seed, self.system.snr_db, sectors.numbers)
        streams.white, streams.places = sectors.white, self.places
        return self.system.read_back(sectors.channel, streams)

    def receive(self, seed: int, sectors: Sectors) -> Received:
        size, starts = (
            self.system.batch_size,
            range(0, len(sectors.numbers), self.system.batch_size),
        )
        batches = (sectors.take(slice(first, first + size)) for first in starts)
        parts = [self.system.recover(self.read_back(seed, batch)) for batch in batches]
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

    def failed(self, sectors: Sectors, received: Received) -> Flags:
        """Which sectors have a wrong user bit."""
        return failed(self.system, sectors.drawn[:, : self.system.user_bits], received)


class _Held(SectorStreams):
    holds_normals = True
    white: Singles
    places: dict[int, slice]

    def held(self, stream: int, count: int) -> Singles | None:
        return self.white[:, self.places[stream]][:, :count].copy()

    def generators(self, stream: int) -> Iterator[np.random.Generator]:
        rows = self.white[:, self.places.get(_GENERATED, slice(0))]
        return map(_Replaying, super().generators(stream), rows)


class _Survey(SectorStreams):
    """Notes how many normal numbers are asked of each stream."""

    holds_normals = True

    def __init__(self, seed: int, snr_db: float, sectors: list[int]) -> None:
        super().__init__(seed, snr_db, sectors)
        self.counts: dict[int, int] = {}

    def held(self, stream: int, count: int) -> None:
        self.counts[stream] = max(count, self.counts.get(stream, 0))

    def generators(self, stream: int) -> Iterator[np.random.Generator]:
        for plain in super().generators(stream):
            yield (generator := _Replaying(plain, np.empty(0, np.float32)))
            if generator.taken:
                self.held(_GENERATED, generator.taken)


class _Replaying(np.random.Generator):
    """Its normal numbers are the given ones, as far as those go."""

    def __init__(self, plain: np.random.Generator, given: Singles) -> None:
        super().__init__(plain.bit_generator)
        self._given, self.taken = given, 0

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        values: NDArray[Any] = np.asarray(super().standard_normal(size, dtype, out))
        given = self._given[self.taken :][: values.size]
        values.flat[: len(given)] = given
        self.taken += values.size
        return values[()]

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        shape = np.broadcast(loc, scale).shape if size is None else size
        return loc + scale * self.standard_normal(shape)
