"""A population of sectors that walks towards a rare event, and the weights that keep count.

This is sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006). Each move leaves the present
distribution as it is. Each change of that distribution is paid for in the weights, whose mean then
estimates its mass without bias.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any, ClassVar

import numpy as np

from ...numerics.arrays import Flags, Floats, Integers
from ...numerics.random import SectorStreams
from .noise import STRETCH, NoiseSpace, Sectors

#: Moves grow or shrink until about this share of them is accepted.
_ACCEPTED, _ADAPTATION = 0.27, 0.7
#: Each sector's move is up to twice as large or as small, since sectors differ in what they bear.
_LOG_SPREAD = 0.7
#: Of the noise's deviation. It is small enough to reshape an event that must not be lost.
_NUDGE = 0.3
#: The population is drawn anew when its weights are worth less than this share of it.
_LEAST_WORTH = 0.7


class Walk(ABC):
    """``marks`` has a row for each sector, of whatever else a kind of walk keeps with it."""

    sectors: Sectors
    marks: Floats
    log_weights: Floats
    #: The least and the most of each kind of move, and its first size.
    _SIZES: ClassVar[dict[str, tuple[float, float, float]]] = {
        "redraw": (0.002, 1, 0.2),
        "nudge": (0.002, 1, 0.5),
        "rewrite": (1e-6, 1, 0.01),
        "own": (0.02, 4, 0.7),
    }

    def __init__(self, space: NoiseSpace, seed: int, size: int) -> None:
        self.space, self.seed, self.size, self.decodings = space, seed, size, 0
        #: The noise's deviation over the true one.
        self.loudness = 1.0
        self._random, self._numbered = np.random.default_rng(seed), 0
        self._sizes = {name: first for name, (_, _, first) in self._SIZES.items()}
        self._moves = cycle(self._schedule())

    @abstractmethod
    def run(self, effort: int) -> Floats:
        """The weight of each of the last ``sectors``, or none at all. Their sum is the estimate."""

    @abstractmethod
    def _admitted(self, sectors: Sectors, marks: Floats, *, of_noise: bool) -> Flags:
        """Which proposals replace their sectors. It may update their ``marks``."""

    def as_read(self, sectors: Sectors, marks: Floats) -> Sectors:
        return sectors

    def _schedule(self) -> Iterator[Callable[[], None]]:
        yield from (self._redraw, self._nudge, self._redraw, self._nudge, self._rewrite)
        design = self.space.system.design
        if design.defects or design.timing or design.channel.plugin:
            yield self._renumber

    def _move(self) -> None:
        next(self._moves)()

    def _fresh(self, count: int) -> Sectors:
        sectors = self.space.draw(self.seed, self._numbers(count))
        np.multiply(sectors.white, np.float32(self.loudness), out=sectors.white)
        return sectors

    def _fail(self, sectors: Sectors) -> Flags:
        self.decodings += len(sectors.numbers)
        if not len(sectors.numbers):
            return np.zeros(0, np.bool_)
        return self.space.failed(sectors, self.space.receive(self.seed, sectors))

    def _begin(self, sectors: Sectors, marks: Floats, log_weights: Floats) -> None:
        """From any number of sectors, whose weights add up to their distribution's mass."""
        self.sectors, self.marks, self.log_weights = sectors, marks, log_weights
        self._resample()

    def _reweigh(self, log_factors: Floats) -> None:
        self.log_weights = self.log_weights + log_factors
        weights = np.exp(self.log_weights - self.log_weights.max())
        if not weights.all() or weights.sum() ** 2 < _LEAST_WORTH * self.size * (weights @ weights):
            self._resample()

    def _resample(self) -> None:
        weights = np.exp(self.log_weights - (top := self.log_weights.max()))
        rows = drawn_evenly(weights, self.size, self._random)
        self.sectors, self.marks = self.sectors.take(rows), self.marks[rows]
        self.log_weights = np.full(self.size, top + math.log(weights.sum() / self.size))

    def _numbers(self, count: int) -> Integers:
        self._numbered += count
        return np.arange(self._numbered - count, self._numbered)

    def _sized(self, move: str) -> Floats:
        spread = np.exp(self._random.uniform(-_LOG_SPREAD, _LOG_SPREAD, self.size))
        return self._sizes[move] * spread

    def _adapt(self, move: str, accepted: Flags) -> None:
        least, most, _ = self._SIZES[move]
        factor = math.exp(_ADAPTATION * (accepted.mean() - _ACCEPTED))
        self._sizes[move] = min(max(self._sizes[move] * factor, least), most)

    def _propose(self, marks: Floats | None = None, **parts: Any) -> Flags:
        marks = self.marks.copy() if marks is None else marks
        accepted = self._admitted(self.sectors._replace(**parts), marks, of_noise="white" in parts)
        self.marks[accepted] = marks[accepted]
        for name, values in parts.items():
            if values is not (own := getattr(self.sectors, name)):
                own[accepted] = values[accepted]
        return accepted

    def _redraw(self) -> None:
        self._shake("redraw", 1.0)

    def _nudge(self) -> None:
        self._shake("nudge", _NUDGE)

    def _shake(self, move: str, share: float) -> None:
        """A Crank–Nicolson step in some stretches. The rest keep even their ADC words."""
        stretches = self.sectors.white.reshape(self.size, -1, STRETCH)
        chosen = np.nonzero(self._random.random(stretches.shape[:2]) < self._sized(move)[:, None])
        before = stretches[chosen]
        new = self.space.normals(SectorStreams(self.seed, 0, self._numbers(1)), before.size)
        new *= np.float32(share * self.loudness)
        stretches[chosen] = new.reshape(before.shape) + np.float32((1 - share**2) ** 0.5) * before
        accepted = self._propose(white=self.sectors.white)
        undone = ~accepted[chosen[0]]
        stretches[chosen[0][undone], chosen[1][undone]] = before[undone]
        self._adapt(move, accepted)

    def _rewrite(self) -> None:
        """Draw some user bits anew. Most of the parity changes with them."""
        drawn = self.sectors.drawn.copy()
        shape = self.size, math.ceil(self._sizes["rewrite"] * drawn.shape[1]) + 1
        places = np.arange(self.size)[:, None], self._random.integers(drawn.shape[1], size=shape)
        drawn[places] = self._random.integers(2, size=shape, dtype=np.uint8)
        codeword, channel = self.space.system.coding.encode(drawn)
        self._adapt("rewrite", self._propose(drawn=drawn, codeword=codeword, channel=channel))

    def _renumber(self) -> None:
        self._propose(numbers=self._numbers(self.size))


def drawn_evenly(weights: Floats, count: int, random: np.random.Generator) -> Integers:
    """Indexes, each about as often as its weight asks: systematic resampling."""
    bounds = np.cumsum(weights)
    places = (random.random() + np.arange(count)) / count * bounds[-1]
    return np.searchsorted(bounds[:-1], places, side="right")
