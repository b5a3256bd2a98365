"""Noise that is pushed towards small sets of wrong bits, and the weights that undo the push.

A sector picks one set, one of its rotations and one strength. Its noise then has the mean
−strength · (the readback of those bits alone): at strength 1 they read as erased. The weight is
the true density over that of the whole mixture, so a failure that several sets lead to counts once.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ...golden.codes import ParityCheck
from ...numerics.arrays import Floats, Integers
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design
from ..stages.fitting import require_studied
from ..stages.traits import Model, Trait
from .failures import MAX_TRAPPED_BITS, failed

#: Positions in the codeword, ascending.
BitSet: TypeAlias = tuple[int, ...]

_STRENGTHS = (0.55, 0.8, 1.05, 1.3)
_PULL_OF_A_CHECK = 0.2
_CHOICE_STREAM = 60
_DENSITIES_AT_ONCE = 1 << 22


class Failures(NamedTuple):
    """The sectors of a batch that failed: each one's weight, its set, and its wrong bits.

    ``credit`` shares the sum of the weights among the sets, as each explains the noise.
    """

    weights: Floats
    pushed: Integers
    wrong: list[BitSet]
    credit: Floats


def why_no_sampling(design: Design) -> str | None:
    if not (design.code and Trait.BINARY_CODE in design.code.gives):
        return f"{design.name} has no binary LDPC [code], and so no trapping sets"
    if design.channel.white_noise(1, 0) is None:
        return "importance sampling needs white noise: an awgn or a pr channel"
    if design.defects or design.timing or Trait.UNPRECODED not in design.channel.offers():
        return "importance sampling takes no precoder, [defects] or [timing]"
    return None


def require_sampling(design: Design) -> None:
    require_studied(design, design.name)
    if reason := why_no_sampling(design):
        raise InputError(reason)


def rotations(code: ParityCheck, bits: BitSet) -> Integers:
    """The set under each turn of the circulants, shaped (circulant size, a)."""
    size = code.circulant_size
    block, offset = np.divmod(bits, size)
    return np.sort(block * size + (offset + np.arange(size)[:, None]) % size, axis=1)


def canonical(code: ParityCheck, bits: BitSet) -> BitSet:
    """The one rotation that stands for all."""
    return tuple(min(rotations(code, bits).tolist()))


@dataclass(frozen=True)
class Mixture:
    """``shares`` are the sets' probabilities. Rotations and strengths are equally likely."""

    design: Design
    model: Model
    snr_db: float
    sets: tuple[BitSet, ...]
    shares: tuple[float, ...]


def sample(mixture: Mixture, seed: int, sectors: range) -> Failures:
    """What a worker does: receive these sectors under the mixture's noise."""
    sampler = _sampler(mixture)
    size = sampler.system.batch_size
    parts = [sampler.run(seed, sectors[at : at + size]) for at in range(0, len(sectors), size)]
    return joined(parts)


def joined(parts: list[Failures]) -> Failures:
    return Failures(
        np.concatenate([part.weights for part in parts]),
        np.concatenate([part.pushed for part in parts]),
        [bits for part in parts for bits in part.wrong],
        np.sum([part.credit for part in parts], axis=0),
    )


class _Sampler:
    def __init__(self, mixture: Mixture) -> None:
        self.system = system = Chain(mixture.design, model=mixture.model, snr_db=mixture.snr_db)
        self._mixture, self._code = mixture, cast(ParityCheck, system.coding.code)
        self._shares = np.array(mixture.shares) / sum(mixture.shares)
        self._taps = system.medium.channel.signal.taps
        self._variance = system.medium.channel.noise.energy

    @cached_property
    def _members(self) -> Any:
        """A sparse row for each rotation of each set, over the written bits."""
        from scipy.sparse import csr_array

        turned = [rotations(self._code, bits) for bits in self._mixture.sets]
        starts = np.cumsum([0, *(len(row) for rows in turned for row in rows)])
        columns = np.concatenate([rows.ravel() for rows in turned])
        pulls = np.concatenate([np.full(rows.size, self._pull(rows[0])) for rows in turned])
        members = csr_array((pulls, columns, starts), (len(starts) - 1, self._code.n))
        return members[:, self._code.written]

    def _pull(self, bits: Integers) -> float:
        """Each unsatisfied check works against a set, so such sets are pushed harder."""
        touches = np.bincount(self._code.edge_rows[np.isin(self._code.edge_columns, bits)])
        return 1 + _PULL_OF_A_CHECK * int((touches % 2).sum()) / len(bits)

    @cached_property
    def _neighbours(self) -> list[Any]:
        """For each lag of the target, the members that have another that far on."""
        members = self._members
        lags = range(1, min(len(self._taps), members.shape[1]))
        return [members[:, :-lag].multiply(members[:, lag:]).tocsr() for lag in lags]

    def run(self, seed: int, sectors: range) -> Failures:
        system, strengths = self.system, np.array(_STRENGTHS)
        streams, size = SectorStreams(seed, system.snr_db, sectors), self._code.circulant_size
        written = system.write(streams)
        which, turn, strength = streams.uniforms(_CHOICE_STREAM, 3).T
        pushed = np.searchsorted(np.cumsum(self._shares)[:-1], which)
        chosen = self._members[pushed * size + (turn * size).astype(int)].tocoo()
        rows, bits = chosen.coords
        pull = strengths[(strength * len(strengths)).astype(int)][rows]
        pull *= chosen.data * (1.0 - 2.0 * written.channel[rows, bits])
        samples, lead = system.read(written.channel, streams), system.span.lead
        for lag, tap in enumerate(self._taps):
            samples[rows, bits + lead + lag] -= tap * pull
        received = system.receive(samples)
        lost = np.flatnonzero(failed(system, written, received))
        wrong = [np.flatnonzero(row) for row in received.bits[lost] != written.codeword[lost]]
        weights, credit = np.zeros(len(lost)), np.zeros(len(self._shares))
        step = max(_DENSITIES_AT_ONCE // self._members.shape[0], 1)
        for at in range(0, len(lost), step):
            some = lost[at : at + step]
            weights[at : at + step], shared = self._weigh(written.channel[some], samples[some])
            credit += shared
        small = [tuple(row.tolist()) if len(row) <= MAX_TRAPPED_BITS else () for row in wrong]
        return Failures(weights, pushed[lost], small, credit)

    def _weigh(self, bits: NDArray[np.uint8], samples: Floats) -> tuple[Floats, Floats]:
        taps, count, lead = self._taps, bits.shape[1], self.system.span.lead
        memory, levels = len(taps) - 1, 1.0 - 2.0 * bits
        around = np.pad(levels, ((0, 0), (memory, memory)), constant_values=1)
        noise = samples[:, lead : lead + count + memory].astype(np.float64)
        for lag, tap in enumerate(taps):
            noise -= tap * around[:, memory - lag :][:, : count + memory]
        matched = sum(tap * noise[:, lag : lag + count] for lag, tap in enumerate(taps))
        # For each rotation's readback r: its product with the noise, and its energy.
        along = self._members @ (levels * matched).T
        energy = (taps @ taps) * self._members.power(2).sum(axis=1)[:, None]
        for lag, pairs in enumerate(self._neighbours, 1):
            if pairs.nnz and (overlap := taps[:-lag] @ taps[lag:]):
                energy = energy + 2 * overlap * (pairs @ (levels[:, :-lag] * levels[:, lag:]).T)
        logs = [-(g * along + g * g * energy / 2) / self._variance for g in _STRENGTHS]
        top = np.max([each.max(axis=0) for each in logs], axis=0)
        ratios = sum(np.exp(each - top) for each in logs) / len(logs)
        by_set = np.reshape(ratios, (len(self._shares), -1, len(bits))).mean(axis=1)
        by_set *= self._shares[:, None]
        total = by_set.sum(axis=0)
        weights = np.exp(-top) / total
        return weights, by_set @ (weights / total)


_sampler = lru_cache(maxsize=2)(_Sampler)
