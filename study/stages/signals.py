"""What passes from stage to stage, and the two stages that all others are built around."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...golden.parameters import lead_of
from ...golden.receivers.loop import Detect, Soft, Turns
from ...numerics.arrays import Bits, Flags, Floats
from ...numerics.random import SectorStreams
from .traits import Model

DATA_STREAM = 0
#: No run uses a seed from here on, as the commands take seeds below 2^63.
TRAINING_SEED = 1 << 63
#: A run that has enough errors stops at the next multiple of this many sectors.
STOP_SECTORS = 64


class Span(NamedTuple):
    """How much a receiver reads around a sector's own bits."""

    taps: int
    memory: int
    #: Heads on each side of the track's own, and whether it is told what lies beside the track.
    side_heads: int = 0
    knows_neighbours: bool = False

    @property
    def lead(self) -> int:
        return lead_of(self.taps)

    def samples_for(self, bits: int) -> int:
        return bits + self.memory + self.taps - 1


class Damage(NamedTuple):
    """The bits at which the signal is left with only this amplitude, and what is added there."""

    flags: Flags
    amplitude: float
    #: For each bit, in units of the noiseless peak. Only a single track takes it.
    baseline: Floats | None = None

    def strength(self, *shape: int) -> Floats:
        return np.where(self.flags, self.amplitude, 1.0).reshape(-1, *shape)


class Readback(NamedTuple):
    """Samples with a row for each sector, and what the receiver is told beside them."""

    samples: NDArray[Any]
    #: Bits whose LLRs are worthless, and bits whose samples are.
    erased: Flags | None = None
    ignored: Flags | None = None
    #: For bounds: the sum of the neighbouring tracks' levels, and the bits that were written.
    neighbours: Floats | None = None
    written: Bits | None = None

    @property
    def located(self) -> Flags | None:
        return self.ignored if self.erased is None else self.erased

    def part(self, sectors: slice) -> "Readback":
        return Readback._make(_rows(each, sectors) for each in self)


def _rows(values: Any, sectors: slice) -> Any:
    return None if values is None else values[sectors]


class Training(NamedTuple):
    """Bits as they lie on the medium, between known 0 bits, and their samples.

    A row may be shorter than a sector; its samples have the same lead and tail. Their delay,
    polarity, gain and offset are those of the design's channel.
    """

    bits: Bits
    samples: Floats


#: Binds to a batch's equalized readback.
Detector: TypeAlias = Callable[[Readback], Detect]
#: Takes turns with a bound detector, on that readback.
Decoder: TypeAlias = Callable[[Detect, Readback], Turns]


@dataclass(frozen=True, kw_only=True)
class Medium(ABC):
    """A channel at one SNR. A sector's bits fill ``shape``, one track after the other."""

    snr_db: float
    shape: tuple[int, int]

    @abstractmethod
    def read(
        self, bits: Bits, streams: SectorStreams, span: Span, damage: Damage | None
    ) -> Readback: ...

    @abstractmethod
    def samples_for(self, span: Span) -> int:
        """In a row of ``as_array``."""

    def data(self, streams: SectorStreams, count: int) -> Bits:
        """Each sector's random bits, for the encoder."""
        return streams.bits(DATA_STREAM, count)

    def has_words(self, streams: SectorStreams) -> bool:
        """Whether the fixed model has a channel of its own for these streams."""
        return False

    def batch_size(self, model: Model) -> int:
        return part_of_a_group((1 << 19) // (self.shape[0] * self.shape[1]))

    def at(self, snr_db: float) -> Self:
        return replace(self, snr_db=snr_db)

    def digest(self, of_the_code: str) -> str:
        return of_the_code

    def as_array(self, readback: Readback, span: Span) -> Floats:
        """For ``System.read``, which gives all that ``receive`` needs as one array."""
        return readback.samples

    def from_array(self, samples: Floats, span: Span) -> Readback:
        return Readback(samples)


class FrontEnd(Protocol):
    """What lies between the samples and the detector. Its detectors know more of it."""

    @property
    def medium(self) -> Any: ...
    @property
    def span(self) -> Span: ...
    @property
    def equalizer(self) -> Any: ...
    def equalize(self, samples: Floats) -> NDArray[Any]: ...


def on_samples(detect: Callable[[Any, Any], Any], wrap: Callable[[Any], Soft] = Soft) -> Detector:
    """From a function of samples and priors. The samples that it is to ignore are masked."""

    def bind(readback: Readback) -> Detect:
        samples = masked(readback.samples, readback.ignored)
        return lambda sectors, priors: wrap(detect(samples[sectors], priors))

    return bind


def masked(samples: NDArray[Any], ignored: Flags | None) -> NDArray[Any]:
    if ignored is None:
        return samples
    mask = np.zeros(samples.shape, np.bool_)
    mask[..., : ignored.shape[-1]] = ignored
    return np.ma.masked_array(samples, mask)


def as_llr(bits: Bits) -> NDArray[np.int8]:
    return 1 - 2 * bits.view(np.int8)


def batch_size_for(channel_bits: int, bits_in_a_batch: int) -> int:
    """Whole groups of ``STOP_SECTORS``; or, for long sectors, an equal part of one group."""
    groups = min(bits_in_a_batch // (STOP_SECTORS * channel_bits), 32)
    return groups * STOP_SECTORS or part_of_a_group((1 << 22) // channel_bits)


def part_of_a_group(fitting: int) -> int:
    """The largest power of two that is at most ``fitting`` and ``STOP_SECTORS``; or 1."""
    return min(STOP_SECTORS, 1 << max(fitting, 1).bit_length() - 1)
