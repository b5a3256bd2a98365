"""Counter-based random streams: each number is a function of where it is, and of nothing else.

The generator is Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw, SC11). Its key is the seed and
the SNR; its counter is the sector number, the block within the sector and the stream.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import vector as v
from .errors import InputError
from .jit import inline, kernel
from .vector import Vector

Words: TypeAlias = NDArray[np.uint32]
Quad: TypeAlias = tuple[Vector, Vector, Vector, Vector]

#: Numbers are made in chunks of 64 blocks: the first word of every block, then the second, ...
CHUNK = 256
_BLOCKS = CHUNK // 4
_EIGHT_ROWS = 8 * v.lanes_of(np.uint32) == _BLOCKS
#: Not a literal, for which a kernel would be compiled once more.
_FIRST_BLOCK = cast(int, np.int64(0))
_TAIL_STREAMS = 1 << 31
_SEED_BITS = 128
_SQRT_HALF_BITS = 0x3F3504F3


class SectorStreams:
    """The random numbers of some sectors of a run. A longer draw extends a shorter one.

    Each ``stream`` is independent. Ours have numbers below 65,536; those up to 2^31 − 1 are free.

    >>> pair, alone = SectorStreams(1, 8.5, [6, 7]), SectorStreams(1, 8.5, [7])
    >>> bool((pair.normals(0, 900)[1, :5] == alone.normals(0, 5)[0]).all())
    True
    """

    #: Whether ``held`` gives any numbers.
    holds_normals = False

    def __init__(self, seed: int, snr_db: float, sectors: ArrayLike) -> None:
        numbers = np.asarray(sectors)
        if not isinstance(seed, int | np.integer) or not 0 <= seed < 1 << 64:
            raise InputError(f"the seed is {seed}; it must be an integer from 0 to 2^64 - 1")
        if numbers.size and (numbers.dtype.kind not in "iu" or numbers.min() < 0):
            raise InputError("sector numbers must be integers, and at least 0")
        if not math.isfinite(snr_db):
            raise InputError(f"the SNR is {snr_db} dB; it must be finite")
        self.sectors = np.ascontiguousarray(numbers, dtype=np.int64).reshape(-1)
        # Micro-decibels, so that 8.3 typed and 8.3 reached in steps are the same point.
        snr = round(snr_db * 1e6)
        words = [int(value) >> shift & 0xFFFFFFFF for value in (seed, snr) for shift in (0, 32)]
        self.key: Words = np.array(words, np.uint32)

    def __len__(self) -> int:
        return len(self.sectors)

    def of_sectors(self, sectors: ArrayLike) -> "SectorStreams":
        """The streams of other sectors of the same run."""
        other = SectorStreams(0, 0, sectors)
        other.key = self.key
        return other

    def words(self, stream: int, count: int) -> Words:
        """Uniform 32-bit words, shaped (sectors, count)."""
        return self._chunks_of_words(stream, count)[:, :count].copy()

    def first_block(self, stream: int) -> Words:
        """The four words of block 0, as the state of another generator: (sectors, 4)."""
        return self._chunks_of_words(stream, CHUNK)[:, ::_BLOCKS].copy()

    def uniforms(self, stream: int, count: int) -> NDArray[np.float64]:
        """Uniform numbers strictly between 0 and 1."""
        return (self.words(stream, count) + 0.5) / 2.0**32

    def bits(self, stream: int, count: int) -> NDArray[np.uint8]:
        """Fair bits, one to a byte."""
        _require_draw(stream, count)
        bits = np.empty((len(self), count), np.uint8)
        _spread_bits(self._chunks_of_words(stream, -(-count // 32)).view(np.uint8), bits)
        return bits

    def normals(self, stream: int, count: int) -> NDArray[np.float32]:
        """Standard normal numbers. The tails are true out to 9.4σ."""
        _require_draw(stream, count)
        if (held := self.held(stream, count)) is not None:
            return held
        normals = np.empty((len(self), whole_chunks(count)), np.float32)
        for sector, row in zip(self.sectors.tolist(), normals, strict=True):
            fill_normals(self.key, sector, stream, row)
        return np.ascontiguousarray(normals[:, :count])

    def held(self, stream: int, count: int) -> NDArray[np.float32] | None:
        """Normal numbers that were chosen, and so are not to be drawn from the key."""
        return None

    def generators(self, stream: int) -> Iterator[np.random.Generator]:
        """NumPy's, one for each sector."""
        return (np.random.default_rng(np.packbits(seed)) for seed in self.bits(stream, _SEED_BITS))

    def _chunks_of_words(self, stream: int, count: int) -> Words:
        _require_draw(stream, count)
        words = np.empty((len(self), whole_chunks(count)), np.uint32)
        _fill_words(self.key, self.sectors, stream, words)
        return words


def _require_draw(stream: int, count: int) -> None:
    if not 0 <= stream < _TAIL_STREAMS:
        raise InputError(f"the stream is {stream}; it must be from 0 to 2^31 - 1")
    if count < 0:
        raise InputError(f"the count is {count}; it must be 0 or more")


def whole_chunks(count: int) -> int:
    return -(-count // CHUNK) * CHUNK


@inline
def _two_rounds(x: Quad, a: int, b: int, c: int, d: int) -> Quad:
    x0, x2 = x[0] + x[1], x[2] + x[3]
    x1, x3 = v.rotate_left(x[1], a) ^ x0, v.rotate_left(x[3], b) ^ x2
    x0, x2 = x0 + x3, x2 + x1
    return x0, v.rotate_left(x1, d) ^ x2, x2, v.rotate_left(x3, c) ^ x0


@inline
def _add_key(x: Quad, key: tuple[int, ...], turn: int) -> Quad:
    return (
        x[0] + key[turn % 5],
        x[1] + key[(turn + 1) % 5],
        x[2] + key[(turn + 2) % 5],
        x[3] + (key[(turn + 3) % 5] + turn),
    )


@inline
def _eight_rounds(x: Quad, key: tuple[int, ...], turn: int) -> Quad:
    x = _add_key(_two_rounds(_two_rounds(x, 10, 26, 11, 21), 13, 27, 23, 5), key, turn)
    return _add_key(_two_rounds(_two_rounds(x, 6, 20, 17, 11), 25, 10, 18, 20), key, turn + 1)


@kernel
def _fill_chunks(key: Words, sector: int, stream: int, first: int, out: Words) -> None:
    """Chunks from block ``first`` on. Where ``out`` is too short for one, the first words alone."""
    zero = v.twice(v.full(np.uint32, 0))
    k0, k1, k2, k3 = int(key[0]), int(key[1]), int(key[2]), int(key[3])
    schedule = (k0 + 0, k1 + 0, k2 + 0, k3 + 0, 0x1BD11BDA ^ k0 ^ k1 ^ k2 ^ k3)
    is_whole = len(out) >= CHUNK
    for done in range(0, len(out) // 4 if is_whole else len(out), v.size(zero)):
        block = v.lane_numbers(zero) + (first + done)
        x = _add_key((zero + sector, zero + (sector >> 32), block, zero + stream), schedule, 0)
        x = _eight_rounds(_eight_rounds(x, schedule, 1), schedule, 3)
        x = _add_key(_two_rounds(_two_rounds(x, 10, 26, 11, 21), 13, 27, 23, 5), schedule, 5)
        at = done + 3 * (done & -_BLOCKS)
        v.store(out, at, x[0])
        if is_whole:
            v.store(out, at + _BLOCKS, x[1])
            v.store(out, at + 2 * _BLOCKS, x[2])
            v.store(out, at + 3 * _BLOCKS, x[3])


@kernel
def _fill_words(key: Words, sectors: NDArray[np.int64], stream: int, out: Words) -> None:
    for row in range(len(sectors)):
        _fill_chunks(key, sectors[row], stream, _FIRST_BLOCK, out[row])


@kernel
def _spread_bits(packed: NDArray[np.uint8], bits: NDArray[np.uint8]) -> None:
    """Each 64 bytes give 512 bits: bit 0 of all of them, then bit 1, ..."""
    count = bits.shape[1]
    for row in range(len(bits)):
        for start in range(0, count, v.size(v.full(packed, 0))):
            chosen = v.load(packed, (row, start // 512 * 64 + start % 64)) & (1 << start // 64 % 8)
            v.store_part(bits, (row, start), v.minimum(chosen, 1), count - start)


@inline
def _minus_log(uniform: Vector) -> Vector:
    """-ln u from u = m·2^e with m near 1, by the series for 2·artanh((m - 1)/(m + 1))."""
    bits = v.bitcast(uniform, np.int32)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    mantissa = v.bitcast(bits - (exponent << 23), np.float32)
    t = (1.0 - mantissa) / (mantissa + 1.0)
    square = t * t
    series = (((square * (2 / 9) + 2 / 7) * square + 2 / 5) * square + 2 / 3) * square + 2.0
    return t * series - v.convert(exponent, np.float32) * math.log(2)


@inline
def box_muller(radius_word: Vector, fraction: Vector, angle_word: Vector) -> tuple[Vector, Vector]:
    """Two normals from the uniform (radius_word + fraction)/2^32 and an angle."""
    uniform = (v.convert(radius_word, np.float32) + fraction) * 2.0**-32
    radius = v.sqrt(_minus_log(uniform) * 2.0)
    # The angle lies within ±π/4. Its word's two low bits mirror it into the other quadrants.
    angle = v.convert(v.bitcast(angle_word | 3, np.int32), np.float32) * (math.pi / 2.0**33)
    square = angle * angle
    sine = ((square * (1 / 362880) - 1 / 5040) * square + 1 / 120) * square - 1 / 6
    cosine = ((square * (1 / 40320) - 1 / 720) * square + 1 / 24) * square - 1 / 2
    sine, cosine = sine * square * angle + angle, cosine * square + 1.0
    radius = v.bitcast(v.bitcast(radius, np.uint32) ^ (angle_word << 31), np.float32)
    swap = v.bitcast(angle_word << 30, np.int32) < 0
    return radius * v.where(swap, sine, cosine), radius * v.where(swap, cosine, sine)


@kernel
def fill_normals(key: Words, sector: int, stream: int, out: NDArray[np.float32]) -> None:
    """Fill a whole number of chunks with one sector's normals."""
    words = out.view(np.uint32)
    _fill_chunks(key, sector, stream, _FIRST_BLOCK, words)
    # With a word of every block at once, one's arithmetic fills the waits of another's.
    four_rows = v.twice(v.twice(v.full(np.uint32, 0)))
    like = v.twice(four_rows) if _EIGHT_ROWS else four_rows
    half = v.convert(like, np.float32) + 0.5
    for at in range(0, len(out), 2 * _BLOCKS):
        radius_word, angle_word = v.load(words, at, like), v.load(words, at + _BLOCKS, like)
        fraction = half
        # 32 bits alone would thin out near 6σ and end at 6.8σ, so small words get 32 more.
        if v.bitmask(v.least_of_rows(radius_word) >> 16 == 0):
            _fill_chunks(key, sector, stream | _TAIL_STREAMS, at // 2, words[at : at + _BLOCKS])
            more = (v.convert(v.load(words, at, like), np.float32) + half) * 2.0**-32
            fraction = v.where(radius_word >> 16 == 0, more, half)
        first, second = box_muller(radius_word, fraction, angle_word)
        v.store(out, at, first)
        v.store(out, at + _BLOCKS, second)
