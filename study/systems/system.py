"""The one interface between a recording system and the runner, the store and the commands."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple, get_args

from numpy.typing import ArrayLike

from ...golden.arrays import Bits, Floats, Received
from ...golden.errors import InputError
from ...numerics.random import SectorStreams
from ..design import Design
from .hardware import Hardware

Model = Literal["golden", "fixed", "rtl"]
MODELS: tuple[Model, ...] = get_args(Model)

#: In a system's ``ACCEPTS``, this stands for every kind that names no system of its own.
PLAIN = "*"

#: A run that has enough errors stops at the next multiple of this many sectors.
STOP_SECTORS = 64


class Written(NamedTuple):
    """What went onto the medium: user bits, their codewords, and those bits that are written."""

    user: Bits
    codeword: Bits
    channel: Bits


class Outcome(NamedTuple):
    """Sectors as they were written and as they were received."""

    written: Written
    received: Received


class System(ABC):
    """A design in one model at one SNR: it writes, reads back and receives batches of sectors.

    A sector's data and noise depend only on the seed, the SNR and its number. So every model
    writes and reads the same, and only ``receive`` differs.
    """

    snr_db: float
    #: What ``snr_db`` means, as a label for tables and plots.
    snr_definition: str
    user_bits: int
    channel_bits: int
    samples_per_sector: int
    #: How many sectors ``run`` likes best. Any number gives the same result for each sector.
    batch_size: int
    #: Stands for whatever affects the counts but is not in the design's text, such as the matrix.
    #: It is the same at every SNR and on every machine.
    digest: str

    @abstractmethod
    def write(self, streams: SectorStreams) -> Written:
        """Draw each sector's user data and encode it."""

    @abstractmethod
    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        """The noisy analog samples, shaped (sectors, samples_per_sector)."""

    @abstractmethod
    def receive(self, samples: Floats) -> Received:
        """Recover the codewords. In the fixed and RTL models this begins with the ADC."""

    @abstractmethod
    def extract(self, codeword: Bits) -> Bits:
        """The user bits that codewords carry."""

    @property
    def hardware(self) -> Hardware:
        """The parameters of the bit-true blocks, and the ADC that feeds them."""
        raise InputError("this design has only a golden model, so it has no fixed point or RTL")

    def run(self, seed: int, sectors: ArrayLike) -> Outcome:
        """Write, read and receive the sectors with these numbers."""
        streams = SectorStreams(seed, self.snr_db, sectors)
        written = self.write(streams)
        return Outcome(written, self.receive(self.read(written.channel, streams)))

    def warm_up(self) -> None:
        """Compile or load every kernel, those of a failing sector too, so that none is timed."""
        streams = SectorStreams(0, self.snr_db, [0])
        self.receive(self.read(self.write(streams).channel, streams)[:, ::-1].copy())


def require_model(design: Design, model: Model, *available: Model) -> None:
    """Refuse a model that a system lacks."""
    if model not in available:
        raise InputError(
            f"{design.name} has no {model} model; use --model {' or '.join(available)}"
        )


def batch_size_for(channel_bits: int, bits_in_a_batch: int) -> int:
    """Whole groups of ``STOP_SECTORS``; or, for long sectors, an equal part of one group."""
    groups = min(bits_in_a_batch // (STOP_SECTORS * channel_bits), 32)
    return groups * STOP_SECTORS or part_of_a_group((1 << 22) // channel_bits)


def part_of_a_group(fitting: int) -> int:
    """The largest power of two that is at most ``fitting`` and ``STOP_SECTORS``; or 1."""
    return min(STOP_SECTORS, 1 << max(fitting, 1).bit_length() - 1)
