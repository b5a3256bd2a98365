"""The scrambler's shift register, on the data and on the medium."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.codes.sector.placement import Placement
from ...golden.codes.sector.scrambler import LENGTH, SEED, TAP
from ..shared.positions import Walker
from ..shared.streams import incremented
from .bit_stage import BitStage


class Places(wiring.Component):
    """Steps round the places of the medium. ``free`` and ``flip`` are those of ``Placement``."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        super().__init__({"step": In(1), "free": Out(1), "flip": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self._placement
        if p.reorders:
            # (t + 1)·P modulo the length, less that length: negative while place t is not free.
            owed = Signal(range(-p.bits, p.bits), init=p.free_bits - p.bits)
            m.d.comb += self.free.eq(~owed[-1])
            with m.If(self.step):
                m.d.sync += owed.eq(owed + Mux(self.free, p.free_bits - p.bits, p.free_bits))
        else:
            m.submodules.position = position = Walker(free=p.free_on_medium)
            m.d.comb += [position.step.eq(self.step), self.free.eq(position.free)]
        if p.scrambled:
            place = Signal(range(p.bits))
            pattern = Signal(LENGTH, init=SEED)
            following = Cat(pattern[1:], pattern[0] ^ pattern[LENGTH - TAP])
            m.d.comb += self.flip.eq(pattern[0] & self.free)
            with m.If(self.step):
                m.d.sync += [
                    place.eq(incremented(place, p.bits)),
                    pattern.eq(Mux(place == p.bits - 1, SEED, following)),
                ]
        return m


class Scrambler(BitStage):
    """Adds the pattern to the free bits. It is its own inverse."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        super().__init__()

    def _build(self, m: Module, out: Any) -> None:
        m.submodules.places = places = Places(self._placement)
        m.d.comb += [
            places.step.eq(self.i.valid & out.ready),
            self.i.ready.eq(out.ready),
            out.valid.eq(self.i.valid),
            out.payload.eq(self.i.payload ^ places.flip),
        ]
