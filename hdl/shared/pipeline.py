"""Building blocks for datapaths whose stages all move together."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

from amaranth.hdl import Cat, Module, Shape, Signal, Value

from .memory import Ram

Node = TypeVar("Node")

#: Ticks from a RAM's read address to its word in a register. Block RAM outputs are slow, so
#: nothing is computed in between.
READ_TICKS = 2

_SHORTEST_TIMER = 8


def tree_depth(leaves: int) -> int:
    return (leaves - 1).bit_length()


def reduce_tree(leaves: Sequence[Node], combine: Callable[[Node, Node], Node]) -> Node:
    """Combine neighbours, level by level. The number of leaves is a power of two."""
    while len(leaves) > 1:
        leaves = [combine(*pair) for pair in zip(leaves[0::2], leaves[1::2], strict=True)]
    return leaves[0]


def described(purpose: str) -> Module:
    """``purpose`` heads it in the Verilog, as a component's docstring does."""
    m = Module()
    m.__doc__ = purpose
    return m


def submodule(m: Module, name: str, purpose: str) -> Module:
    m.submodules[name] = inner = described(purpose)
    return inner


class Pipeline:
    """Adds registers to a module that move only in cycles when ``tick`` is high, or in all.

    Delays are counted in ticks. Data registers have no reset; flags and pulses do.
    """

    def __init__(self, m: Module, tick: Value | None = None) -> None:
        self.m = m
        self.tick: Any = tick

    def section(self, name: str, purpose: str) -> "Pipeline":
        """The same pipeline, continued in a submodule."""
        return Pipeline(submodule(self.m, name, purpose), self.tick)

    def wire(self, value: Value, name: str) -> Signal:
        signal = Signal(value.shape(), name=name)
        self.m.d.comb += signal.eq(value)
        return signal

    def update(self, register: Signal, value: Value | int) -> None:
        with nullcontext() if self.tick is None else self.m.If(self.tick):
            self.m.d.sync += register.eq(value)

    def register(self, value: Value, name: str) -> Signal:
        signal = Signal(value.shape(), name=name, reset_less=True)
        self.update(signal, value)
        return signal

    def registers(self, values: Iterable[Value], name: str) -> list[Signal]:
        return [self.register(value, f"{name}_{index}") for index, value in enumerate(values)]

    def delay(self, value: Value, ticks: int, name: str) -> Value:
        for stage in range(ticks):
            value = self.register(value, f"{name}_d{stage + 1}")
        return value

    def delay_flag(self, flag: Value, ticks: int, name: str) -> Value:
        if not ticks:
            return flag
        line = Signal(ticks, name=name)
        self.update(line, Cat(flag, line[:-1]))
        return line[-1]

    def delay_pulse(self, pulse: Value, ticks: int, *, spacing: int, name: str) -> Value:
        """Delay pulses that come at least ``spacing`` ticks apart, with timers where smaller."""
        while (hop := min(ticks, spacing)) >= _SHORTEST_TIMER:
            timer = Signal(range(hop + 1), name=f"{name}_timer")
            with self.m.If(pulse):
                self.update(timer, hop)
            with self.m.Elif(timer.any()):
                self.update(timer, timer - 1)
            pulse = self.delay_flag(timer == 2, 1, name)
            ticks -= hop
        return self.delay_flag(pulse, ticks, name)

    def delay_setting(
        self, setting: Any, ticks: int, *, first: Value, spacing: int, name: str
    ) -> Any:
        """Delay what changes only along with ``first``. A copy lasts for ``spacing`` ticks."""
        while hop := min(ticks, spacing):
            takes = self.delay_flag(first, hop - 1, f"{name}_takes")
            copy = Signal(setting.shape(), name=name, reset_less=True)
            with self.m.If(takes):
                self.update(copy, setting)
            setting, first, ticks = copy, self.delay_flag(takes, 1, f"{name}_taken"), ticks - hop
        return setting

    def delay_in_ram(self, values: Sequence[Value], ticks: int, name: str) -> list[Value]:
        """Delay by more than ``READ_TICKS``."""
        ring = Ring(self, values, ticks - READ_TICKS + 1, name)
        return ring.read(ring.head - (ticks - READ_TICKS))


class Ring:
    """A RAM that takes the values at address ``head`` in every tick, and keeps ``depth`` ticks."""

    def __init__(self, pipe: Pipeline, values: Sequence[Value], depth: int, name: str) -> None:
        self._pipe, self._name = pipe, name
        self._shapes: list[Shape] = [value.shape() for value in values]
        self.head = Signal(max(tree_depth(depth), 1), name=f"{name}_head")
        word = Cat(values)
        pipe.m.submodules[name] = self._ram = Ram(len(word), 1 << len(self.head))
        pipe.update(self.head, self.head + 1)
        pipe.m.d.comb += [
            self._ram.write_enable.eq(pipe.tick),
            self._ram.write_address.eq(self.head),
            self._ram.write_data.eq(word),
            self._ram.read_enable.eq(pipe.tick),
        ]

    def read(self, address: Value) -> list[Value]:
        """The values written at the address in an earlier tick, ``READ_TICKS`` from now."""
        self._pipe.m.d.comb += self._ram.read_address.eq(address)
        values = [
            Signal(shape, name=f"{self._name}_{index}", reset_less=True)
            for index, shape in enumerate(self._shapes)
        ]
        self._pipe.update(Cat(values), self._ram.read_data)
        return list(values)
