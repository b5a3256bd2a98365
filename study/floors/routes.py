"""Three routes to failed sectors. Each is unbiased, and each is blind to some ways of failing."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...golden.results import Received
from ...numerics.arrays import Flags, Floats
from ..chain import Chain, in_llr_units
from .aims import AMPLITUDE, AMPLITUDE_SPREAD, LEAST_AMPLITUDE, Aims, log_gain
from .noise import NoiseSpace, Sectors
from .walk import Walk

#: Failures whose gain is well above this are the aims' to find, and those below it the others'.
DIVIDING_GAIN = 200.0

_NONE = np.zeros(0)
_AT_ONCE = 128


class Levels(Walk):
    """Subset simulation (Au and Beck, 2001), for sectors that are noisy all over.

    A sector's score is its iterations plus a little for its first pass's soft errors. Each level
    drops the lowest tenth. A failed sector outscores all, so the last level holds only those. The
    walk ends early once a level is rarer than ``negligible``. ``guide`` counts the iterations in
    place of a receiver that never stops early.
    """

    _DROPPED, _MOVES_FOR_A_LEVEL = 0.1, 2
    #: Iterations for a deviation. With more, sectors that are trapped but quiet are crowded out.
    _SOFT_WEIGHT = 0.15
    #: An LLR that is right by less than this is a soft error too.
    _SAFE_LLR = 2.0
    #: Marks.
    _SCORE, _SOFT_ERRORS = 0, 1

    def __init__(
        self, space: NoiseSpace, seed: int, size: int, negligible: float, guide: Chain | None
    ) -> None:
        super().__init__(space, seed, size)
        self._negligible, self._level, self._deviation = negligible, -math.inf, 1.0
        self._guide = guide and NoiseSpace(guide)

    def run(self, effort: int) -> Floats:
        self._deviation = (
            float(self._marked(self._fresh(self.size))[:, self._SOFT_ERRORS].std()) or 1
        )
        sectors = self._fresh(self.size)
        self._begin(sectors, self._marked(sectors), np.full(self.size, -math.log(self.size)))
        while len(
            left := np.sort(self.marks[np.isfinite(self.marks[:, self._SCORE]), self._SCORE])
        ):
            self._level = left[min(int(self._DROPPED * self.size), len(left) - 1)]
            above = self.marks[:, self._SCORE] > self._level
            if not above.any() or np.exp(self.log_weights).sum() < self._negligible:
                break
            self._reweigh(np.where(above, 0, -np.inf))
            for _ in range(self._MOVES_FOR_A_LEVEL):
                self._move()
        return np.asarray(np.exp(self.log_weights) * np.isinf(self.marks[:, self._SCORE]))

    def _admitted(self, sectors: Sectors, marks: Floats, *, of_noise: bool) -> Flags:
        marks[:] = self._marked(sectors)
        return marks[:, self._SCORE] > self._level

    def _marked(self, sectors: Sectors) -> Floats:
        self.decodings += self.size
        received = self.space.receive(self.seed, sectors)
        guided = self._guide.receive(self.seed, sectors) if self._guide else received
        soft = self._soft_errors(sectors, received)
        # Chance breaks ties, so that a level never drops a whole crowd of equal sectors.
        score = (
            guided.iterations
            + self._SOFT_WEIGHT * soft / self._deviation
            + self._random.random(self.size) * 1e-3
        )
        return np.c_[np.where(self.space.failed(sectors, received), np.inf, score), soft]

    def _soft_errors(self, sectors: Sectors, received: Received) -> Floats:
        wrongness = received.raw_llr * (2 * sectors.channel.view(np.int8) - 1)
        unit = in_llr_units(np.ones(1, wrongness.dtype), self.space.system.design.fixed.channel_llr)
        least = wrongness.dtype.type(-min(self._SAFE_LLR / unit[0], np.abs(wrongness[0]).max()))
        return np.asarray(
            np.maximum(wrongness, least).sum(axis=1, dtype=np.float32) * unit[0], float
        )


class Louder(Walk):
    """Failures in louder noise, which then fades (Bravyi and Vargo, 2013). It needs no score."""

    #: For each deviation by which the noise's energy changes on the way.
    _MOVES_FOR_A_DEVIATION, _FEWEST_MOVES, _MOST_MOVES = 12, 200, 1000

    def __init__(self, space: NoiseSpace, seed: int, size: int, loudness: float) -> None:
        super().__init__(space, seed, size)
        self.loudness = loudness

    def run(self, effort: int) -> Floats:
        found, failures = self.failures(2 * effort, self.size)
        if not failures:
            return _NONE
        count, size = len(found.numbers), self.space.size
        each = math.log(failures / self.decodings / count)
        self._begin(found, np.empty((count, 0)), np.full(count, each))
        way = math.log(self.loudness) * math.sqrt(2 * size)
        moves = min(
            max(int(self._MOVES_FOR_A_DEVIATION * way), self._FEWEST_MOVES), self._MOST_MOVES
        )
        for quieter in np.geomspace(self.loudness, 1, moves + 1)[1:].tolist() if way else ():
            self._move()
            change = self._energies() / 2 * (quieter**-2 - self.loudness**-2)
            self._reweigh(size * math.log(self.loudness / quieter) - change)
            self.loudness = quieter
        return np.exp(self.log_weights)

    def failures(self, draws: int, most: int, enough: float = math.inf) -> tuple[Sectors, int]:
        """The first few among so many fresh sectors, and the number of all."""
        parts, failures = [], 0
        while self.decodings < draws and failures < enough:
            failed = self._fail(sectors := self._fresh(min(_AT_ONCE, draws)))
            parts.append(sectors.take(np.flatnonzero(failed)[: max(most - failures, 0)]))
            failures += int(failed.sum())
        return Sectors.joined(parts), failures

    def _admitted(self, sectors: Sectors, marks: Floats, *, of_noise: bool) -> Flags:
        return self._fail(sectors)

    def _schedule(self) -> Iterator[Callable[[], None]]:
        for number, move in enumerate(super()._schedule()):
            yield from (self._rescale, move)[number % 2 :]

    def _energies(self) -> Floats:
        return np.einsum("ij,ij->i", self.sectors.white, self.sectors.white).astype(np.float64)

    def _rescale(self) -> None:
        energies = self._random.chisquare(self.space.size, self.size) * self.loudness**2
        factors = np.sqrt(energies / self._energies()).astype(np.float32)
        self._propose(white=self.sectors.white * factors[:, None])


class Aimed(Walk):
    """Importance sampling under some aims, whose weights are then applied little by little.

    The last weights are still to be divided by each sector's gain plus the ``DIVIDING_GAIN``.
    A sector's own noise along its aim is replaced by its amplitude, so no other move upsets that.
    """

    _MOVES, _FIRST_POWER = 180, 0.1
    #: A sector's aim is chosen among so many, by how its data favours them.
    _CANDIDATES = 256
    #: Drawing ends with so many failures for each place in the population,
    _AMPLE = 8
    #: or when none has failed after this share of the effort.
    _PATIENCE = 0.25
    #: Marks.
    _AIM, _AMPLITUDE, _LOG_FAVOUR = 0, 1, 2

    def __init__(self, space: NoiseSpace, seed: int, size: int, aims: Aims) -> None:
        super().__init__(space, seed, size)
        self._aims, self._power = aims, self._FIRST_POWER

    def run(self, effort: int) -> Floats:
        parts, drawn, found = [], 0, 0
        while found < self._AMPLE * self.size and drawn < effort * (1 if found else self._PATIENCE):
            parts.append(self._failures(count := min(_AT_ONCE, effort)))
            drawn, found = drawn + count, found + len(parts[-1][1])
        if not found:
            return _NONE
        marks, favours = (np.concatenate([part[at] for part in parts]) for at in (1, 2))
        log_weights = np.log(favours / drawn) - self._power * self._log_gains(marks)
        self._begin(Sectors.joined(part[0] for part in parts), marks, log_weights)
        for power in np.geomspace(self._power, 1, self._MOVES + 1)[1:].tolist():
            self._move()
            self._reweigh((self._power - power) * self._log_gains(self.marks))
            self._power = power
        return np.exp(self.log_weights + self._log_gains(self.marks))

    def as_read(self, sectors: Sectors, marks: Floats) -> Sectors:
        return self._pushed(sectors, marks)[0]

    def _failures(self, count: int) -> tuple[Sectors, Floats, Floats]:
        """Among so many fresh sectors: with their marks, and their candidates' mean favour."""
        sectors = self._fresh(count)
        candidates = self._aims.draw(self._random.random((count, self._CANDIDATES)))
        log_favours = self._aims.log_favours(candidates, sectors)
        bounds = np.exp(log_favours, dtype=np.float64).cumsum(axis=1)
        best = np.arange(count), (bounds < self._random.random((count, 1)) * bounds[:, -1:]).sum(1)
        amplitudes = self._random.normal(AMPLITUDE, AMPLITUDE_SPREAD, count)
        marks = np.c_[candidates[best], amplitudes, log_favours[best]]
        failed = self._fail_as_aimed(sectors, marks)
        return sectors.take(failed), marks[failed], bounds[failed, -1] / self._CANDIDATES

    def _pushed(self, sectors: Sectors, marks: Floats) -> tuple[Sectors, Flags]:
        """And whether each one's aim counts towards its gain."""
        rows, places, weights = self._aims.push(marks[:, self._AIM].astype(np.int64), sectors)
        white, amplitudes = sectors.white.copy(), marks[:, self._AMPLITUDE]
        own = np.bincount(rows, weights * white[rows, places], len(white))
        white[rows, places] += (amplitudes - own)[rows] * weights
        has_direction = np.bincount(rows, minlength=len(white)) > 0
        return sectors._replace(white=white), has_direction & (amplitudes > LEAST_AMPLITUDE)

    def _fail_as_aimed(self, sectors: Sectors, marks: Floats) -> Flags:
        pushed, counts = self._pushed(sectors, marks)
        return counts & self._fail(pushed)

    def _log_gains(self, marks: Floats) -> Floats:
        """Of each sector's own aim alone, with the dividing gain added."""
        chances = self._aims.chances[marks[:, self._AIM].astype(np.int64)]
        own = np.log(chances) + marks[:, self._LOG_FAVOUR] + log_gain(marks[:, self._AMPLITUDE])
        return np.asarray(np.logaddexp(own, math.log(DIVIDING_GAIN)))

    def _log_densities(self, marks: Floats) -> Floats:
        off = (marks[:, self._AMPLITUDE] - AMPLITUDE) / AMPLITUDE_SPREAD
        return marks[:, self._LOG_FAVOUR] - off * off / 2 - self._power * self._log_gains(marks)

    def _admitted(self, sectors: Sectors, marks: Floats, *, of_noise: bool) -> Flags:
        if of_noise:
            return self._fail_as_aimed(sectors, marks)
        aims = marks[:, self._AIM, None].astype(np.int64)
        marks[:, self._LOG_FAVOUR] = self._aims.log_favours(aims, sectors)[:, 0]
        odds = self._log_densities(marks) - self._log_densities(self.marks)
        if (admitted := -self._random.exponential(size=self.size) < odds).any():
            admitted[admitted] = self._fail_as_aimed(sectors.take(admitted), marks[admitted])
        return admitted

    def _schedule(self) -> Iterator[Callable[[], None]]:
        for move in super()._schedule():
            yield from (self._weaken_or_strengthen, move)

    def _weaken_or_strengthen(self) -> None:
        marks = self.marks.copy()
        marks[:, self._AMPLITUDE] += self._random.normal(size=self.size) * self._sized("own")
        self._adapt("own", self._propose(marks))
