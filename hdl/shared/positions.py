"""Knowing, bit by bit, what kind of position of a codeword a serial stream is at."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...golden.codes import ParityCheck
from ...numerics.arrays import Flags
from .memory import look_up_runs
from .streams import incremented


def is_among(code: ParityCheck, positions: Any) -> Flags:
    """A flag for each bit of a codeword, set at those that an index picks."""
    flags = np.zeros(code.n, np.bool_)
    flags[positions] = True
    return flags


def is_written(code: ParityCheck) -> Flags:
    return is_among(code, code.written)


class Walker(wiring.Component):
    """Steps round and round through a sector, and tells what kind of position it is at.

    Each keyword's flag is an output. The flags, and ``last``, come straight from registers.
    """

    def __init__(self, **flags: NDArray[np.bool_]) -> None:
        length = len(next(iter(flags.values())))
        self._flags = flags | {"last": np.arange(length) == length - 1}
        outputs = {name: Out(1, init=int(table[0])) for name, table in self._flags.items()}
        super().__init__({"step": In(1), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table = np.column_stack(list(self._flags.values()))
        position = Signal(range(len(table)))
        following = look_up_runs(m, np.roll(table, -1, axis=0), position, name="following")
        with m.If(self.step):
            m.d.sync += [
                position.eq(incremented(position, len(table))),
                Cat(getattr(self, name) for name in self._flags).eq(following),
            ]
        return m
