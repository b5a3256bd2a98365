"""Changing which words of a block travel together."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...numerics.arrays import Integers
from ..shared.arithmetic import choose, split
from ..shared.memory import Ram
from ..shared.streams import counted, incremented, moves


class Regrouper(wiring.Component):
    """Takes a block's words in one grouping, then gives them in another.

    Row i of ``takes`` and of ``gives`` lists the positions in the block that beat i carries.
    If the two are the same, this is only wires, unless it is to be ``buffered``.
    """

    def __init__(
        self, width: int, takes: Integers, gives: Integers, *, buffered: bool = False
    ) -> None:
        self._width, self._takes, self._gives = width, takes, gives
        self.is_wires = np.array_equal(takes, gives) and not buffered
        super().__init__(
            {
                "i": In(stream.Signature(width * takes.shape[1])),
                "o": Out(stream.Signature(width * gives.shape[1])),
            }
        )

    @property
    def cycles(self) -> int:
        """For one block, with no gap or stall."""
        return len(self._takes) if self.is_wires else len(self._takes) + len(self._gives)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self.is_wires:
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
            return m
        # Beats shift in, so only one end of the block needs a path from the input.
        block = Signal(self._width * self._takes.size, reset_less=True)
        taken = Signal(range(len(self._takes)))
        given = Signal(range(len(self._gives)))
        place = np.argsort(self._takes.ravel())
        beats = [
            Cat(block.word_select(at, self._width) for at in place[row].tolist())
            for row in self._gives
        ]
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(choose(beats, given))]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                block.eq(Cat(block[len(self.i.payload) :], self.i.payload)),
                taken.eq(incremented(taken, len(self._takes))),
                self.o.valid.eq(taken == len(self._takes) - 1),
            ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [
                given.eq(incremented(given, len(self._gives))),
                self.o.valid.eq(given != len(self._gives) - 1),
            ]
        return m


class Transposer(Regrouper):
    """Turns a block's single words into rows, or back, in a small RAM for each column.

    The words come or go column by column, and there are two rows or more.
    """

    def elaborate(self, platform: Any) -> Module:
        m, gathers = Module(), self._takes.shape[1] == 1
        rows, columns = (self._gives if gathers else self._takes).shape
        takes, gives = moves(self.i), moves(self.o)
        taken, takes_bottom = counted(m, takes, rows, "taken_row")
        given, gives_bottom = counted(m, gives, rows, "given_row")
        turns = takes & takes_bottom if gathers else gives & gives_bottom
        column, is_rightmost = counted(m, turns, columns, "column")
        fills = takes & takes_bottom & (is_rightmost | (not gathers))
        empties = gives & gives_bottom & (is_rightmost | gathers)
        words = [self.i.payload] * columns if gathers else split(self.i.payload, columns)
        rams = [Ram(self._width, rows) for _ in words]
        for at, (ram, word) in enumerate(zip(rams, words, strict=True)):
            m.submodules[f"column_{at}"] = ram
            m.d.comb += [
                ram.write_enable.eq(takes & (column == at) if gathers else takes),
                ram.write_address.eq(taken),
                ram.write_data.eq(word),
                ram.read_enable.eq(fills | gives),
                ram.read_address.eq(Mux(self.o.valid & ~gives_bottom, given + 1, 0)),
            ]
        row = [ram.read_data for ram in rams]
        m.d.comb += [
            self.i.ready.eq(~self.o.valid),
            self.o.payload.eq(Cat(row) if gathers else choose(row, column)),
        ]
        m.d.sync += self.o.valid.eq(fills | self.o.valid & ~empties)
        return m
