"""Random integer channels, and generator states that lead far out into the tails."""

import numpy as np

from readchan.fixed import ChannelParameters, Format, Taps
from readchan.numerics.random import SectorStreams
from support.configurations import between, pick

WORD = 2**32 - 1


def random_channel(rng):
    def taps(first, count, most):
        return Taps(tuple(rng.integers(-most, most + 1, count).tolist()), first)

    bits, noise, adc = between(rng, 1, 90), between(rng, 1, 4), Format(between(rng, 3, 12), 2)
    return ChannelParameters(
        signal=taps(between(rng, -5, 8), between(rng, 1, 5), 2**16),
        jitter=taps(between(rng, -8, 5), pick(rng, (0, 1, 6)), 2**12),
        noise=taps(1 - noise - pick(rng, (0, 0, 2)), noise, 2**12),
        shift=pick(rng, (1, 31)) if rng.random() < 0.1 else 28 - adc.width,
        adc=adc,
        bits=bits,
        samples=max(bits + between(rng, -6, 12), 1),
        symmetric=rng.random() < 0.5,
        precoder=pick(rng, (1, 1, 0b11, 0b101, 0b11001)),
    )


def state_that_gives(words):
    """The state of xoshiro128** whose first four words are these."""

    def rotated_back(word, bits):
        return (word >> bits | word << 32 - bits) & WORD

    b = [
        rotated_back(w * pow(9, -1, WORD + 1) & WORD, 7) * pow(5, -1, WORD + 1) & WORD
        for w in words
    ]
    # Each step's c follows from two b, and its a from that c and two b.
    a1, a2 = (b[t + 1] ^ b[t - 1] ^ (b[t - 1] << 9 & WORD) for t in (1, 2))
    d = rotated_back(a2 ^ a1 ^ b[1], 11) ^ b[0]
    a = a1 ^ b[0] ^ d
    return [a, b[0], b[1] ^ a ^ b[0], d]


class FarOut(SectorStreams):
    """Sector n's first normal number lies in octave n, or past the last if n is 64."""

    def first_block(self, stream):
        def words(octave):
            rng = np.random.default_rng([stream, octave])
            high = (2**63 + int(rng.integers(2**63))) >> octave
            return [
                (high >> 48 - 16 * at & 0xFFFF) << 16 | int(rng.integers(2**16)) for at in range(4)
            ]

        return np.array([state_that_gives(words(n)) for n in self.sectors.tolist()], np.uint32)
