"""Changing which words of a block travel together."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...numerics.arrays import Integers
from ..shared.arithmetic import choose
from ..shared.streams import incremented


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
