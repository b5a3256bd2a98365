"""The one memory that the cores use, and constant tables."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Cat, ClockSignal, Instance, Module, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from .arithmetic import split

# Simulators search a case statement from the top, so a longer table is cut into pages.
_LONGEST_CASE, _PAGE_BITS = 2048, 7
_MOST_RUNS = 32

# For Yosys, Vivado and Quartus: a word that is read while it is written needs no bypass logic.
_NO_BYPASS = {"no_rw_check": 1, "rw_addr_collision": "no", "ramstyle": "no_rw_check"}

_RAM_VERILOG = """\
// A simple dual-port RAM. Replace it freely with a macro that keeps to this contract:
//   - read_data shows the addressed word one clock after read_enable, and holds it otherwise;
//   - a word is readable from the clock after it is written.
// The core uses no word that was never written, that was read in the clock in which it was
// written, or that lies past DEPTH.
module {name} #(
    parameter WIDTH = 8,
    parameter DEPTH = 2,
    parameter ADDRESS_WIDTH = 1,
    parameter STYLE = "auto"
) (
    input wire clk,
    input wire write_enable,
    input wire [ADDRESS_WIDTH-1:0] write_address,
    input wire [WIDTH-1:0] write_data,
    input wire read_enable,
    input wire [ADDRESS_WIDTH-1:0] read_address,
    output reg [WIDTH-1:0] read_data
);
  (* {no_bypass}, ram_style = STYLE *)
  reg [WIDTH-1:0] words[0:DEPTH-1];

  always @(posedge clk) begin
    if (write_enable) words[write_address] <= write_data;
    if (read_enable) read_data <= words[read_address];
  end
endmodule
"""

_TABLE_VERILOG = """\
// A constant table.
module {name} (
    input wire [{bits}:0] index,
    output reg [{width}:0] word
);
  always @*
    case (index)
{cases}      default: word = 0;
    endcase
endmodule
"""


class Ram(wiring.Component):
    """A RAM with one write port and one read port.

    ``read_data`` shows the addressed word one cycle after ``read_enable``, which is high unless
    driven, and holds it otherwise. It is undefined for a word that was never written or is written
    in the same cycle. Reset clears nothing. ``block`` asks synthesis for block RAM.

    A platform with a ``get_ram`` method, such as ``ExternalRams``, supplies the implementation.
    """

    def __init__(self, width: int, depth: int, *, block: bool = False) -> None:
        self.width, self.depth = width, depth
        self.style = "block" if block else "auto"
        self.address_width = max(1, (depth - 1).bit_length())
        super().__init__(
            {
                "write_enable": In(1),
                "write_address": In(self.address_width),
                "write_data": In(width),
                "read_enable": In(1, init=1),
                "read_address": In(self.address_width),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Any:
        if hasattr(platform, "get_ram"):
            return platform.get_ram(self)
        return self.inferred()

    def inferred(self, contents: Sequence[int] = ()) -> Module:
        """The RAM as an Amaranth memory that powers up with ``contents``."""
        m = Module()
        attributes = _NO_BYPASS | {"ram_style": self.style}
        m.submodules.words = words = memory.Memory(
            shape=self.width, depth=self.depth, init=contents, attrs=attributes
        )
        write, read = words.write_port(), words.read_port()
        m.d.comb += [
            write.en.eq(self.write_enable),
            write.addr.eq(self.write_address),
            write.data.eq(self.write_data),
            read.en.eq(self.read_enable),
            read.addr.eq(self.read_address),
            self.read_data.eq(read.data),
        ]
        return m


class SplitRam:
    """``count`` RAMs side by side, which hold a word between them at addresses of their own."""

    def __init__(
        self, m: Module, name: str, width: int, depth: int, *, count: int, block: bool = False
    ) -> None:
        self._m = m
        self._rams = [Ram(width // count, depth, block=block and count == 1) for _ in range(count)]
        for index, ram in enumerate(self._rams):
            m.submodules[f"{name}_{index}" if count > 1 else name] = ram

    def write(self, enable: Value, addresses: Sequence[Value], word: Value) -> None:
        for ram, address, part in zip(
            self._rams, addresses, split(word, len(addresses)), strict=True
        ):
            self._m.d.comb += [
                ram.write_enable.eq(enable),
                ram.write_address.eq(address),
                ram.write_data.eq(part),
            ]

    def read(self, enable: Value, addresses: Sequence[Value]) -> Value:
        for ram, address in zip(self._rams, addresses, strict=True):
            self._m.d.comb += [ram.read_enable.eq(enable), ram.read_address.eq(address)]
        return Cat(ram.read_data for ram in self._rams)


class LargeTable(wiring.Component):
    """``look_up`` for millions of bits, over each of which Amaranth's netlist would pore.

    A platform with a ``get_table`` method supplies the implementation.
    """

    def __init__(self, words: Sequence[int], index_bits: int) -> None:
        self.words = words
        super().__init__({"index": In(index_bits), "word": Out(max(words).bit_length())})

    def elaborate(self, platform: Any) -> Any:
        if hasattr(platform, "get_table"):
            return platform.get_table(self)
        m = Module()
        m.d.comb += self.word.eq(look_up(m, self.words, self.index, name="found"))
        return m


class ExternalRams:
    """A platform on which every ``Ram`` is an instance of one Verilog module, ``verilog``."""

    def __init__(self, module_name: str) -> None:
        self.module_name = module_name
        #: Every RAM that has been elaborated on this platform.
        self.rams: list[Ram] = []
        #: The module of each ``LargeTable``.
        self.tables: list[str] = []

    @property
    def verilog(self) -> str:
        no_bypass = ", ".join(f"{name} = {json.dumps(value)}" for name, value in _NO_BYPASS.items())
        return _RAM_VERILOG.format(name=self.module_name, no_bypass=no_bypass)

    def get_table(self, table: "LargeTable") -> Instance:
        name = f"{self.module_name}_table_{len(self.tables)}"
        bits, width = len(table.index), len(table.word)
        cases = "".join(
            f"      {bits}'d{at}: word = {width}'h{word:x};\n"
            for at, word in enumerate(table.words)
        )
        self.tables.append(
            _TABLE_VERILOG.format(name=name, bits=bits - 1, width=width - 1, cases=cases)
        )
        return Instance(name, i_index=table.index, o_word=table.word)

    def get_ram(self, ram: Ram) -> Instance:
        self.rams.append(ram)
        return Instance(
            self.module_name,
            p_WIDTH=ram.width,
            p_DEPTH=ram.depth,
            p_ADDRESS_WIDTH=ram.address_width,
            p_STYLE=ram.style,
            i_clk=ClockSignal(),
            i_write_enable=ram.write_enable,
            i_write_address=ram.write_address,
            i_write_data=ram.write_data,
            i_read_enable=ram.read_enable,
            i_read_address=ram.read_address,
            o_read_data=ram.read_data,
        )


def look_up(
    m: Module, table: Sequence[int], index: Value, *, name: str, longest: int = _LONGEST_CASE
) -> Signal:
    """``table[index]``, or 0 past its end, as logic: a ROM would need power-up values.

    Synthesis may make a ROM of it all the same, unless it has more than ``longest`` entries.
    """
    word = Signal(max(1, max(table).bit_length()), name=name)
    if len(table) <= longest:
        _cases(m, table, index, word)
        return word
    with m.Switch(index[_PAGE_BITS:]):
        for first in range(0, len(table), 1 << _PAGE_BITS):
            with m.Case(first >> _PAGE_BITS):
                _cases(m, table[first : first + (1 << _PAGE_BITS)], index[:_PAGE_BITS], word)
    return word


def _cases(m: Module, table: Sequence[int], index: Value, word: Signal) -> None:
    with m.Switch(index):
        for position, value in enumerate(table):
            if value:
                with m.Case(position):
                    m.d.comb += word.eq(value)


def as_integers(rows: NDArray[Any]) -> list[int]:
    """Each row of bits as a number, its first bit lowest."""
    packed = np.packbits(rows.astype(np.bool_), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def look_up_runs(m: Module, rows: NDArray[Any], index: Value, *, name: str) -> Signal:
    """``rows[index]`` for rows of bits. Long runs of equal rows cost only a comparison each."""
    word, table = Signal(rows.shape[1], name=name), as_integers(rows)
    starts = [at for at, value in enumerate(table) if at == 0 or value != table[at - 1]]
    if len(starts) > _MOST_RUNS:
        m.d.comb += word.eq(look_up(m, table, index, name=f"{name}_table"))
        return word
    m.d.comb += word.eq(table[0])
    for start in starts[1:]:
        with m.If(index >= start):
            m.d.comb += word.eq(table[start])
    return word
