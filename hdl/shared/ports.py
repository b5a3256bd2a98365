"""A core's ports as Verilog shows them. Plain data, so that benches need no Amaranth."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ...numerics.errors import require_range

ADDRESS_BITS = 12
CONTROL_PREFIX = "s_axil_"
SETTING_PREFIX = "cfg_"
ADC_CLOCK = "adc_clk"


class Port(NamedTuple):
    name: str
    width: int
    is_input: bool


@dataclass(frozen=True)
class Field:
    """``count`` words side by side, the earliest lowest, from byte ``offset`` of a port.

    Each word is extended to whole bytes.
    """

    name: str
    offset: int
    width: int
    signed: bool
    count: int

    @property
    def stride(self) -> int:
        """Bits from one word to the next."""
        return 8 * -(-self.width // 8)

    @property
    def end(self) -> int:
        """The first byte past the field."""
        return self.offset + self.count * self.stride // 8


@dataclass(frozen=True)
class Stream:
    """An AXI4-Stream port. A monitor has no ``tready``."""

    prefix: str
    data: tuple[Field, ...]
    user: tuple[Field, ...] = ()
    has_ready: bool = True

    @property
    def data_bytes(self) -> int:
        return self.data[-1].end

    @property
    def user_bytes(self) -> int:
        return self.user[-1].end if self.user else 0


@dataclass(frozen=True)
class Setting:
    """A run-time input: words of ``width`` bits side by side, the first lowest."""

    name: str
    width: int
    signed: bool
    default: tuple[int, ...]

    @property
    def port(self) -> str:
        return SETTING_PREFIX + self.name

    def pack(self, words: tuple[int, ...]) -> int:
        """The port's value."""
        for word in words:
            require_fit(self.name, word, self.width, self.signed)
        mask = (1 << self.width) - 1
        return sum((word & mask) << index * self.width for index, word in enumerate(words))


class Register(NamedTuple):
    """A register on the AXI4-Lite port. ``default`` is its value after reset."""

    name: str
    address: int
    width: int
    signed: bool
    default: int
    writable: bool
    meaning: str
    #: The least and the most that may be written, if not every word of ``width`` bits may.
    narrowed_to: tuple[int, int] | None = None
    #: What a 1 that is written does, if it is not kept: a pulse starts something, and reads as 0.
    on_write: Literal["keep", "pulse", "clear"] = "keep"
    #: The name and the meaning of each bit, if each is a flag of its own.
    flags: tuple[tuple[str, str], ...] = ()

    @property
    def limits(self) -> tuple[int, int]:
        return self.narrowed_to or word_limits(self.width, self.signed)


@dataclass(frozen=True)
class Interface:
    """Every port of an exported core. The first of ``outputs`` is ``m_axis``."""

    ports: tuple[Port, ...]
    input: Stream
    outputs: tuple[Stream, ...]
    settings: tuple[Setting, ...]
    registers: tuple[Register, ...] = ()
    reset: str = "rst"
    #: Outputs of one bit that belong to no stream.
    flags: tuple[str, ...] = ()

    @property
    def reset_level(self) -> int:
        return int(self.reset == "rst")

    @property
    def clocks(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.ports if port.name in ("clk", ADC_CLOCK))

    @property
    def input_clock(self) -> str:
        return self.clocks[-1]


def word_limits(width: int, signed: bool) -> tuple[int, int]:
    low = -(1 << width - 1) if signed else 0
    return low, low + (1 << width) - 1


def require_fit(name: str, word: int, width: int, signed: bool) -> None:
    require_range(f"{name}, on its port of {width} bits,", word, *word_limits(width, signed))
