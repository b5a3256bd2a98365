"""What goes into a core, as words and as the bytes on its ports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..hdl.shared.ports import Field, Interface, Stream
from ..numerics.arrays import Integers
from ..numerics.errors import InputError, require_range

#: Fields by name, each shaped (sectors, values).
Words: TypeAlias = Mapping[str, NDArray[Any]]
Bytes: TypeAlias = NDArray[np.uint8]

#: Troubles that every simulator tells in the same words.
NO_ANSWER = "a register access got no answer"
REFUSED = "a register access was refused"
PARTIAL_BEAT = "an output's tkeep or tstrb was not all ones"


@dataclass(frozen=True)
class Stimulus:
    """Input words, and the parameters whose run-time settings go with them.

    ``parameters`` has an entry for each sector, or one for all; without any, the core's own
    apply. ``labels`` say where each sector came from, for the report of a mismatch.

    A core with several codes takes each sector's code from its parameters, and leaves out the words
    past that code's length. ``surplus_beats`` makes each packet longer, or if negative shorter.
    """

    inputs: Words
    parameters: Sequence[Any] = ()
    labels: Sequence[str] = ()
    surplus_beats: Sequence[int] = ()

    def __post_init__(self) -> None:
        shapes = [np.shape(words) for words in self.inputs.values()]
        if len(set(shapes)) != 1 or len(shapes[0]) != 2 or 0 in shapes[0]:
            raise InputError(f"inputs must share one shape (sectors, values), not {shapes}")
        each = {len(self.labels), len(self.surplus_beats)}
        if len(self.parameters) not in (0, 1, len(self)) or each - {0, len(self)}:
            raise InputError(
                f"parameters and labels must have an entry for each of {len(self)} sectors"
            )

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def part(self, sectors: slice) -> "Stimulus":
        return Stimulus(
            {name: words[sectors] for name, words in self.inputs.items()},
            self.parameters[sectors] if len(self.parameters) > 1 else self.parameters,
            self.labels[sectors],
            self.surplus_beats[sectors],
        )


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """The chances, in each cycle, that the source and the sink hold back.

    With ``reset_at`` the core is reset after that many cycles, and the run starts again.
    ``adc_period`` is that of the ADC's clock, where it has its own, in periods of the core's.
    """

    gaps: float = 0.0
    stalls: float = 0.0
    reset_at: int = 0
    seed: int = 0
    adc_period: float = 1.0

    def __post_init__(self) -> None:
        require_range("the chance of a gap", self.gaps, 0, 0.95)
        require_range("the chance of a stall", self.stalls, 0, 0.95)
        require_range("reset_at", self.reset_at, 0, 1 << 31)
        require_range("adc_period", self.adc_period, 0.05, 20)


class PowerUp(NamedTuple):
    """What Verilator puts in every register and memory before reset."""

    bits: Literal["zeros", "ones", "random"] = "random"
    seed: int = 0

    @property
    def verilator_mode(self) -> int:
        return ("zeros", "ones", "random").index(self.bits)


@dataclass(frozen=True)
class Drive:
    """A stimulus as a simulator needs it. ``data`` is shaped (sectors, most beats, bytes)."""

    interface: Interface
    data: Bytes
    #: For each sector, or once for all, the value of each setting's port.
    settings: list[dict[str, int]]
    #: (address, value), to be written after reset.
    writes: list[tuple[int, int]]
    #: The beats of each sector's packets, shaped (sectors, streams). The input's come first.
    lengths: Integers
    #: Cycles without a beat after which the core counts as stuck.
    patience: int
    traffic: Traffic = field(default_factory=Traffic)
    power_up: PowerUp = field(default_factory=PowerUp)

    @property
    def output_beats(self) -> list[int]:
        """For each output stream, those of its longest packet."""
        return [int(most) for most in self.lengths[:, 1:].max(axis=0)]

    def part(self, sectors: slice) -> "Drive":
        settings = self.settings[sectors] if len(self.settings) > 1 else self.settings
        return replace(
            self, data=self.data[sectors], lengths=self.lengths[sectors], settings=settings
        )


class Beats(NamedTuple):
    """What one output stream gave: a row for each beat."""

    data: Bytes
    user: Bytes
    last: NDArray[np.bool_]


class Capture(NamedTuple):
    """A run's output streams; and why it ended early, if it did."""

    streams: list[Beats]
    trouble: str | None = None
    #: For each sector, the cycles of its first beat in and of its first and last beats out.
    cycles: Integers | None = None
    #: What the registers read at the end.
    registers: Mapping[str, int] | None = None


def beats_from(
    stream: Stream, data: Sequence[int], user: Sequence[int], last: Sequence[int]
) -> Beats:
    def rows(values: Sequence[int], size: int) -> Bytes:
        joined = b"".join(value.to_bytes(size, "little") for value in values) if size else b""
        return np.frombuffer(joined, np.uint8).reshape(len(data), size)

    return Beats(
        rows(data, stream.data_bytes), rows(user, stream.user_bytes), np.array(last, np.bool_)
    )


def as_numbers(rows: Bytes) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def packet_beats(stream: Stream, words: Words) -> Integers:
    """For each sector. The words that a shorter code lacks are masked."""
    first = stream.data[0]
    return np.asarray(-(-np.ma.count(words[first.name], axis=1) // first.count))


def in_beats(entry: Field, words: Words, filler: int = 0) -> Integers:
    """A field's words, shaped (sectors, beats, words in a beat). The last beat is filled up."""
    values = np.ma.filled(words[entry.name], filler).astype(np.int32)
    values = np.pad(values, ((0, 0), (0, -values.shape[1] % entry.count)), constant_values=filler)
    return values.reshape(len(values), -1, entry.count)


def pack(fields: Sequence[Field], words: Words, filler: int = 0) -> Bytes:
    """Port values shaped (sectors, beats, bytes). Words are sign-extended to whole bytes."""
    parts = []
    for entry in fields:
        values = np.ascontiguousarray(in_beats(entry, words, filler), "<i4")
        octets = values.view(np.uint8).reshape(len(values), -1, entry.count, 4)
        parts.append(octets[..., : entry.stride // 8].reshape(len(values), octets.shape[1], -1))
    return np.concatenate(parts, axis=2)


def unpack(entry: Field, rows: Bytes) -> Integers:
    """A field's words from port values, shaped (beats, words). The padding bits count too."""
    size = entry.stride // 8
    octets = rows[:, entry.offset : entry.end].reshape(len(rows), entry.count, size)
    values = octets[..., -1].astype(np.int8 if entry.signed else np.uint8).astype(np.int32)
    for byte in reversed(range(size - 1)):
        values = values << 8 | octets[..., byte]
    return values
