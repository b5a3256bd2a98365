"""The sets of error events that are likeliest to trap a decoder, by growth one event at a time.

A detector errs in *runs* of adjacent bits. A few runs whose checks nearly cancel can trap a decoder
although they are no absorbing set, above all with saturated messages. The growth is a beam search,
so it may miss sets, and its ranking is a guess. Neither can make an estimate too high.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...golden.codes import ParityCheck
from ...numerics.arrays import Floats, Integers

#: How far past its threshold an event lies, in margins of a single bit. Chances are tabulated here.
DEPTHS = np.arange(64) / 24
#: To hold, a set's events must lie this deep for each odd check that pulls at one of its bits.
_DEPTH_FOR_A_CHECK = 0.42
#: The runs that are tried for each size of set, and at once.
_TRIED, _TRIED_AT_ONCE = 1e7, 5e5
_MOST_PARENTS = 20_000


class Sets(NamedTuple):
    """Sets of equally many runs, the likeliest first. Each row stands for all its rotations.

    The run of L bits from bit i of the codeword has the number (L − 1)·n + i.
    """

    runs: Integers
    log_chance: Floats


def rotations(code: ParityCheck, runs: Integers) -> Integers:
    """Each row under each turn of the circulants, one after the other."""
    size = code.circulant_size
    block, offset = np.divmod(runs[:, None], size)
    turned: Integers = block * size + (offset + np.arange(size)[:, None]) % size
    return turned.reshape(-1, runs.shape[1])


class Growth:
    """``log_chances[L − 1]`` are those of a run of L bits, at each of the ``DEPTHS``."""

    def __init__(self, code: ParityCheck, log_chances: Floats, precoder: int) -> None:
        self._code, self._log_chances, self._precoder = code, log_chances, precoder
        #: Runs are taken to wrap around in their circulant, so that all rotations are alike.
        self._period = code.circulant_size if code.circulant_size > 4 * len(log_chances) else code.n

    def sets(self, counts: Iterable[int], effort: float) -> Iterator[Sets]:
        """So many sets of 2 runs, so many of 3, and so on, as long as any can grow."""
        checks, tried = self._checks, effort * _TRIED
        runs = np.arange(0, checks.shape[0], self._code.circulant_size)[:, None]
        runs = runs[np.argsort(-self._log_chances[runs[:, 0] // self._code.n, 0], kind="stable")]
        for count in counts:
            # A set can grow by any run on one of its odd checks.
            reach = max(self._odd_checks(runs[:64]).nnz / len(runs[:64]), 1)
            reach *= checks.nnz / checks.shape[1]
            parents, step = runs[: int(tried / reach) + 1], int(_TRIED_AT_ONCE / reach) + 1
            most = max(count, min(int(tried / reach), int(effort * _MOST_PARENTS)))
            found = Sets(np.empty((0, runs.shape[1] + 1), np.int64), np.empty(0))
            for first in range(0, len(parents), step):
                least = found.log_chance[-1] if len(found.runs) == most else -np.inf
                grown = self._grown(parents[first : first + step], least, most)
                found = likeliest([found, grown], most)
            if not len(runs := found.runs):
                return
            yield Sets(runs[:count], found.log_chance[:count])

    @cached_property
    def _checks(self) -> Any:
        """A sparse row for each run, over the checks that it leaves odd."""
        from scipy.sparse import csr_array, vstack

        code, period = self._code, self._period
        ones = np.ones(code.edges, np.int16)
        of_bits = csr_array((ones, (code.edge_columns, code.edge_rows)), (code.n, code.m))
        block, offset = np.divmod(np.arange(code.n), period)
        rows, total = [], 0 * of_bits
        for bit in range(len(self._log_chances)):
            for delay in range(self._precoder.bit_length()):
                if self._precoder >> delay & 1:
                    total = total + of_bits[block * period + (offset + bit + delay) % period]
            rows.append(total)
        return _odd(vstack(rows, format="csr"))

    def _odd_checks(self, runs: Integers) -> Any:
        return _odd(sum(self._checks[column] for column in runs.T))

    def _grown(self, runs: Integers, least: float, most: int) -> Sets:
        """The best of those that are likelier than ``least``."""
        odd, n = self._odd_checks(runs), self._code.n
        mended = (odd @ self._checks.T).tocoo()
        parent, new = mended.coords
        left = np.diff(odd.indptr)[parent] + np.diff(self._checks.indptr)[new] - 2 * mended.data
        bits = (runs // n + 1).sum(axis=1)[parent] + new // n + 1
        depth = np.minimum(left / bits * (_DEPTH_FOR_A_CHECK / DEPTHS[1]), len(DEPTHS) - 1).astype(
            int
        )
        log_chance = self._log_chances[runs // n].sum(axis=1)[parent, depth]
        log_chance = (log_chance + self._log_chances[new // n, depth]).round(6)
        best = np.flatnonzero(log_chance > least)
        best = best[self._lie_apart(runs[parent[best]], new[best, None]).all(axis=1)]
        # A set can come up once for each of its parents.
        best = best[np.argsort(-log_chance[best], kind="stable")[: 2 * most]]
        return Sets(self._canonical(np.c_[runs[parent[best]], new[best]]), log_chance[best])

    def _lie_apart(self, first: Integers, second: Integers) -> Any:
        (first_more, first), (second_more, second) = (
            divmod(x, self._code.n) for x in (first, second)
        )
        period = self._period
        return (first // period != second // period) | (
            ((second - first) % period > first_more) & ((first - second) % period > second_more)
        )

    def _canonical(self, runs: Integers) -> Integers:
        """Of the rotations that put a run at the start of its circulant, that of least digest."""
        size = self._code.circulant_size
        block, offset = np.divmod(runs, size)
        best = np.sort(block * size + (offset - offset[:, :1]) % size, axis=1)
        for column in range(1, runs.shape[1] if size > 1 else 0):
            turned = np.sort(block * size + (offset - offset[:, column, None]) % size, axis=1)
            best = np.where((_digests(turned) < _digests(best))[:, None], turned, best)
        return best


def likeliest(parts: list[Sets], most: int) -> Sets:
    """Each set once. Among equals, the order of digests favours no part of the matrix."""
    runs, log_chance = map(np.concatenate, zip(*parts, strict=True))
    distinct = np.unique(_digests(runs), return_index=True)[1]
    kept = distinct[np.argsort(-log_chance[distinct], kind="stable")[:most]]
    return Sets(runs[kept], log_chance[kept])


def _digests(runs: Integers) -> Any:
    return runs.astype(np.uint64) @ np.cumprod(
        np.full(runs.shape[1], 0x9E3779B97F4A7C15, np.uint64)
    )


def _odd(counts: Any) -> Any:
    counts.data %= 2
    counts.eliminate_zeros()
    return counts
