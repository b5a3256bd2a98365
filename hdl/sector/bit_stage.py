"""Blocks that turn one stream of bits into another. Each counts its way through a sector."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..shared.streams import SkidBuffer, incremented


class BitStage(wiring.Component, ABC):
    """Its output is registered in both directions, so that any number can be put in a row."""

    def __init__(self, **more: wiring.Member) -> None:
        super().__init__({"i": In(stream.Signature(1)), "o": Out(stream.Signature(1)), **more})

    @abstractmethod
    def _build(self, m: Module, out: Any) -> None:
        """From ``self.i`` to ``out``, whose ``ready`` is a register."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.output = output = SkidBuffer(1)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        self._build(m, output.i)
        return m


def in_first_part(m: Module, step: Any, first: int, whole: int) -> Signal:
    """High for the ``first`` of every ``whole`` steps."""
    position = Signal(range(whole))
    flag = Signal(init=first > 0, name="in_first_part")
    with m.If(step):
        m.d.sync += [
            position.eq(incremented(position, whole)),
            flag.eq(Mux(position == whole - 1, first > 0, flag & (position != max(first - 1, 0)))),
        ]
    return flag


class Resize(BitStage):
    """Drops the end of each sector, or adds 0 bits to it."""

    def __init__(self, takes: int, gives: int) -> None:
        self._takes, self._gives = takes, gives
        super().__init__()

    def _build(self, m: Module, out: Any) -> None:
        step = Signal()
        lengths = sorted((self._takes, self._gives))
        passes = in_first_part(m, step, *lengths)
        reads, writes = passes | (self._takes > self._gives), passes | (self._gives > self._takes)
        m.d.comb += [
            step.eq((self.i.valid | ~reads) & out.ready),
            self.i.ready.eq(out.ready & reads),
            out.valid.eq((self.i.valid | ~reads) & writes),
            out.payload.eq(self.i.payload & passes),
        ]


def in_a_row(m: Module, source: Any, stages: Sequence[BitStage]) -> Any:
    """Join the stages behind a stream of bits, and return the last one's output."""
    for index, stage in enumerate(stages):
        m.submodules[f"{type(stage).__name__.lower()}_{index}"] = stage
        m.d.comb += [
            stage.i.valid.eq(source.valid),
            stage.i.payload.eq(source.payload),
            source.ready.eq(stage.i.ready),
        ]
        source = stage.o
    return source
