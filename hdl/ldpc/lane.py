"""One lane of the decoder: a check's arithmetic, an edge per cycle.

Scaling never reverses the order of two magnitudes, so it is done before the minima are found,
where one multiplier serves both and the comparisons are narrower.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.formats import Format
from ...fixed.parameters import SCALE_FORMAT, LdpcParameters
from ...numerics.errors import for_view
from ..shared.arithmetic import add_or_subtract, low_bits, saturate, shape_of
from ..shared.pipeline import Pipeline


def sign_and_size(fmt: Format) -> data.StructLayout:
    return data.StructLayout({"size": fmt.width - 1, "negative": 1})


def _dropped_bits(p: LdpcParameters) -> int:
    return SCALE_FORMAT.frac_bits + p.message_added_bits


def addend_for(p: LdpcParameters, offset: Value) -> Value:
    """What rounds a scaled magnitude and subtracts the offset, in one addition."""
    half = 1 << _dropped_bits(p) - 1
    bias = {"half-up": half, "half-even": half - 1}.get(p.rounding, 0)
    return low_bits(
        bias - offset.shift_left(_dropped_bits(p)), signed(len(offset) + _dropped_bits(p) + 1)
    )


def rounded_up(p: LdpcParameters, product: Value, addend: Value) -> Value:
    total = product + addend
    return total + product.shift_right(_dropped_bits(p))[:1] if p.rounding == "half-even" else total


def message_size(p: LdpcParameters, total: Value) -> Value:
    return saturate(total.shift_right(_dropped_bits(p)), unsigned(p.message.width - 1))


class CheckLane(wiring.Component):
    """Gathers a layer's edges while it answers those of the layer before.

    ``posterior`` and ``old_message`` give ``to_check`` two cycles later. ``gathers``, ``ends`` and
    ``gather_index`` describe that edge ``gather_delay`` cycles after it went in. From the cycle
    after ``ends``, ``answer_index`` and ``stored`` give the new values one cycle later.
    """

    def __init__(
        self, p: LdpcParameters, *, index_bits: int, addend_bits: int, deep: bool, lone_edges: bool
    ) -> None:
        self._p, self._deep, self._lone_edges = p, deep, lone_edges
        lone = {"alone": In(1), "certain": In(p.message.width - 1)} if lone_edges else {}
        super().__init__(
            {
                "posterior": In(shape_of(p.posterior)),
                "old_message": In(sign_and_size(p.message)),
                "to_check": Out(sign_and_size(p.posterior)),
                "scale": In(SCALE_FORMAT.width),
                "addend": In(signed(addend_bits)),
                "gathers": In(1),
                "ends": In(1),
                "gather_index": In(index_bits),
                "answer_index": In(index_bits),
                "stored": In(sign_and_size(p.posterior)),
                "new_posterior": Out(shape_of(p.posterior)),
                "new_message": Out(sign_and_size(p.message)),
                **lone,
            }
        )

    @staticmethod
    def gather_delay(deep: bool) -> int:
        return 3 + deep

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self._p
        pipe = Pipeline(m)
        old = self.old_message.size.shift_left(p.message_added_bits)
        difference = add_or_subtract(self.posterior, old, subtract=~self.old_message.negative)
        difference = pipe.register(difference, "difference")
        negative = difference[-1]
        size = saturate(
            ((difference[:-1] ^ negative.replicate(len(difference) - 1)) + negative),
            unsigned(p.posterior.width - 1),
        )
        size, negative = pipe.register(size, "size"), pipe.register(negative, "negative")
        m.d.comb += [self.to_check.size.eq(size), self.to_check.negative.eq(negative)]

        product = pipe.delay(size * self.scale, int(self._deep), "product")
        total = rounded_up(p, product, self.addend)
        if self._deep:
            wanted: Value = pipe.register(message_size(p, total), "wanted")
        else:
            wanted = pipe.wire(message_size(p, pipe.register(total, "scaled")), "wanted")
        self._answer(
            pipe, *self._gather(pipe, wanted, pipe.delay(negative, 1 + self._deep, "negative"))
        )
        return m

    def _gather(self, pipe: Pipeline, wanted: Value, negative: Value) -> list[Signal]:
        """The two least sizes, the edge of the least, and the parity, of the last whole layer."""
        m = pipe.m
        least, second = (
            Signal(len(wanted), name=name, reset_less=True) for name in ("least", "second")
        )
        index, parity = (
            Signal.like(self.gather_index, name="index", reset_less=True),
            Signal(reset_less=True),
        )
        lowest = pipe.wire(wanted < least, "lowest")
        following = {
            "least": Mux(lowest, wanted, least),
            "second": Mux(lowest, least, Mux(wanted < second, wanted, second)),
            "index": Mux(lowest, self.gather_index, index),
            "parity": parity ^ negative,
        }
        following = {name: pipe.wire(value, f"next_{name}") for name, value in following.items()}
        running = [least, second, index, parity]
        held = [
            Signal(len(value), name=f"held_{name}", reset_less=True)
            for name, value in following.items()
        ]
        with m.If(self.gathers):
            m.d.sync += [
                register.eq(value)
                for register, value in zip(running, following.values(), strict=True)
            ]
        with m.If(self.ends):
            m.d.sync += [
                register.eq(value) for register, value in zip(held, following.values(), strict=True)
            ]
            m.d.sync += [least.eq(-1), second.eq(-1), index.eq(0), parity.eq(0)]
        return held

    def _answer(
        self, pipe: Pipeline, least: Value, second: Value, index: Value, parity: Value
    ) -> None:
        p, stored = self._p, self.stored
        wanted = Mux(index == self.answer_index, second, least)
        if self._lone_edges:
            wanted = Mux(self.alone, self.certain, wanted)
        wanted = pipe.wire(wanted, "offered")
        # Only what the posterior has room for is applied. A failed check pulls it towards zero.
        room = (~stored.size).shift_right(p.message_added_bits)
        limited = ~parity & (room < wanted)
        if p.message.max << p.message_added_bits > p.posterior.max:
            room_across = (stored.size + Const(p.posterior.max)).shift_right(p.message_added_bits)
            room = Mux(parity, room_across, room)
            limited = room < wanted
        size = pipe.register(Mux(limited, room, wanted)[: len(wanted)], "applied")
        negative = pipe.register(stored.negative ^ parity, "applied_negative")
        to_check = add_or_subtract(Const(0, signed(1)), stored.size, subtract=stored.negative)
        to_check = pipe.register(low_bits(to_check, shape_of(p.posterior)), "before")
        posterior = add_or_subtract(
            to_check, size.shift_left(p.message_added_bits), subtract=negative
        )
        pipe.m.d.comb += [
            self.new_posterior.eq(posterior[: p.posterior.width]),
            self.new_message.eq(Cat(size, negative)),
        ]


def lane_for(p: LdpcParameters) -> type[CheckLane]:
    """The circuit of the decoder's check rule."""
    return for_view("RTL", "rule", p.rule, {"min-sum": CheckLane})
