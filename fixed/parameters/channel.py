"""The parameters of the integer channel, and of the emulator around it."""

from dataclasses import dataclass
from typing import NamedTuple

from ...golden.codes.encoder import encoder_for
from ...golden.trellises.precoder import NO_PRECODER
from ...numerics.errors import InputError, require_range
from ..formats import Format
from .decoder import LdpcParameters
from .noise import LARGEST_NORMAL, NORMAL
from .receiver import ReceiverParameters, WriterParameters
from .words import require_fit, settle_words

#: A tap's point is set by ``ChannelParameters.shift``.
CHANNEL_TAP = Format(18, 0)
SUM_BITS = 32
MAX_CHANNEL_TAPS = 256
FILTERS = ("signal", "jitter", "noise")


class Taps(NamedTuple):
    """Adds Σ words[i]·x(k − first − i) to sample k."""

    words: tuple[int, ...]
    first: int = 0

    @property
    def delays(self) -> range:
        return range(self.first, self.first + len(self.words))


def largest_sum(signal: Taps, jitter: Taps, noise: Taps) -> int:
    levels = sum(map(abs, signal.words)) << NORMAL.frac_bits
    return levels + sum(map(abs, jitter.words + noise.words)) * LARGEST_NORMAL


@dataclass(frozen=True, kw_only=True)
class ChannelParameters:
    """A sector of ``bits`` gives ``samples`` words of ``adc``. See ``fixed.read_channel``.

    ``jitter`` may have no taps. A ``symmetric`` ADC saturates as LLRs do, at ±max.
    """

    signal: Taps
    jitter: Taps
    noise: Taps
    shift: int
    adc: Format
    bits: int
    samples: int
    symmetric: bool = False
    precoder: int = NO_PRECODER

    def __post_init__(self) -> None:
        settle_words(self)
        require_range("the channel's shift", self.shift, 1, SUM_BITS - 1)
        require_range("the number of bits", self.bits, 1, 1 << 31)
        require_range("the number of samples", self.samples, 1, 1 << 31)
        for name, taps in self.filters.items():
            fewest = int(name != "jitter")
            require_range(f"the {name} filter's length", len(taps.words), fewest, MAX_CHANNEL_TAPS)
            require_fit(f"a tap of the {name} filter", taps.words, CHANNEL_TAP)
        if self.noise.delays[-1] > 0:
            raise InputError("the noise begins with number 0, so its last tap's delay must be ≤ 0")
        if largest_sum(**self.filters) >> SUM_BITS - 1:
            raise InputError(f"the channel's taps may give a sum of more than {SUM_BITS} bits")

    @property
    def filters(self) -> dict[str, Taps]:
        return {name: getattr(self, name) for name in FILTERS}

    @property
    def lowest_word(self) -> int:
        return -self.adc.max if self.symmetric else self.adc.min

    @property
    def jitter_numbers(self) -> int:
        """One for each place of a transition."""
        return self.bits + 1 if self.jitter.words else 0

    @property
    def noise_numbers(self) -> int:
        return self.samples - self.noise.first


@dataclass(frozen=True, kw_only=True)
class EmulatorParameters:
    """``receiver`` is just a decoder where the channel gives LLRs.

    ``burst_guard`` correct bits end a burst of errors, and one that is longer than
    ``longest_exact_burst``, a power of two, is counted under the next power of two.
    """

    writer: WriterParameters
    channel: ChannelParameters
    receiver: ReceiverParameters | LdpcParameters
    burst_guard: int
    longest_exact_burst: int

    @property
    def user_bits(self) -> int:
        payload = self.writer.payload
        return payload.user_bits if payload else encoder_for(self.writer.code).k

    @property
    def most_iterations(self) -> int:
        """Of a sector, over all of its passes."""
        p = self.receiver
        return (
            p.passes * p.decoder.iterations if isinstance(p, ReceiverParameters) else p.iterations
        )

    @property
    def burst_lengths(self) -> list[int]:
        """Those under which bursts are counted, from 0 on."""
        exact = self.longest_exact_burst
        powers = range(exact.bit_length(), (self.user_bits - 1).bit_length() + 1)
        return [*range(exact + 1), *(1 << power for power in powers)]
