"""One lane of the decoder: a check's arithmetic, an edge per cycle.

Scaling never reverses the order of two magnitudes, so it is done before the minima are found,
where one multiplier serves both and the comparisons are narrower. A table can, so it comes after.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT, LdpcParameters
from ...fixed.parameters.decoder import ON_THE_FLY, Bounds
from ...numerics.errors import for_view
from ..shared.arithmetic import (
    add_or_subtract,
    at_most,
    is_below,
    low_bits,
    saturate,
    saturate_to,
    shape_of,
    shifted_and_added,
)
from ..shared.memory import look_up
from ..shared.pipeline import Pipeline
from .rules import Rules
from .stopping import stops_within

_LUT_INPUTS = 6


def _sign_and_size(bounds: Bounds) -> dict[str, Any]:
    return {"size": bounds.low.bit_length(), "negative": 1}


def message_layout(p: LdpcParameters) -> data.StructLayout:
    return data.StructLayout(_sign_and_size(p.message_bounds))


def minima_layout(p: LdpcParameters, index_bits: int) -> data.StructLayout:
    """All that a check's messages have but their signs, unless something limits each by itself."""
    size = message_layout(p).members["size"]
    return data.StructLayout({"least": size, "second": size, "index": index_bits})


def kept_layout(p: LdpcParameters) -> data.StructLayout:
    """What a bit told its check; and its posterior, where the answer depends on that."""
    fields = _sign_and_size(p.to_check_bounds)
    if p.saturation != "applied":
        # Only the room that a posterior has left is found more cheaply from a size.
        fields = {"word": shape_of(p.to_check_format)}
    if p.saturation == "freeze" or p.stop_test in ("inputs", "unchanged") or stops_within(p):
        fields["before"] = shape_of(p.posterior)
    return data.StructLayout(fields)


def _within(size: Value, negative: Value, bounds: Bounds) -> Value:
    """Clip the size of a value of that sign."""
    size = at_most(size, -bounds.low)
    return size if -bounds.low == bounds.high else Mux(size[-1] & ~negative, bounds.high, size)


def _is_saturated(p: LdpcParameters, posterior: Value) -> Value:
    return posterior.matches(*p.posterior_bounds)


def _dropped_bits(p: LdpcParameters) -> int:
    return SCALE_FORMAT.frac_bits + p.message_added_bits


def _bias(p: LdpcParameters) -> int:
    half = 1 << _dropped_bits(p) - 1
    return {"half-up": half, "half-even": half - 1}.get(p.rounding, 0)


def addend_for(p: LdpcParameters, offset: Value) -> Value:
    """What rounds a scaled magnitude and subtracts the offset, in one addition."""
    return low_bits(
        _bias(p) - offset.shift_left(_dropped_bits(p)), signed(len(offset) + _dropped_bits(p) + 1)
    )


def _rounded_up(p: LdpcParameters, product: Value, addend: Value) -> Value:
    total = product + addend
    return total + product.shift_right(_dropped_bits(p))[:1] if p.rounding == "half-even" else total


def _message_size(p: LdpcParameters, total: Value) -> Value:
    return at_most(total.shift_right(_dropped_bits(p)), -p.message_bounds.low)


def _scaled_size(p: LdpcParameters, size: int) -> int:
    product = min(size, p.largest_minimum) * p.scale
    is_odd = p.rounding == "half-even" and product >> _dropped_bits(p) & 1
    scaled = (product + _bias(p) + is_odd >> _dropped_bits(p)) - p.offset
    return min(max(scaled, 0), -p.message_bounds.low)


def _fits_a_lut(p: LdpcParameters) -> bool:
    """Whether a message's size follows from a word that is clipped to a LUT's inputs."""
    is_narrow = p.to_check_format.width <= _LUT_INPUTS
    saturates = _scaled_size(p, (1 << _LUT_INPUTS - 1) - 1) == _scaled_size(p, p.largest_minimum)
    return not (p.scales or p.offsets) and (is_narrow or saturates)


class CheckLane(wiring.Component):
    """Gathers a layer's edges while it answers those of the layer before.

    ``posterior`` and ``old_message`` give ``kept`` two cycles later. ``gathers``, ``ends`` and
    ``gather_index`` describe that edge ``gather_delay`` cycles after it went in. From the cycle
    after ``ends``, ``answer_index`` and ``stored`` give the new values one cycle later.

    The numbers of tables come with what they are for: ``old_levels`` with ``old_message``, and
    ``table`` and ``levels`` with ``stored``. ``gathers_alone`` and ``scale`` come with ``kept``.
    """

    def __init__(
        self,
        p: LdpcParameters,
        *,
        index_bits: int,
        addend_bits: int,
        deep: bool,
        lone_edges: bool,
        lean: bool = False,
    ) -> None:
        self._lean = lean
        self._p, self._deep, self._lone_edges, self._rules = p, deep, lone_edges, Rules(p)
        ports: dict[str, wiring.Member] = {}
        if lone_edges:
            ports |= {"gathers_alone": In(1), "alone": In(1)}
        if p.check_tables:
            ports["table"] = In(self._rules.check.number_bits)
        if p.reconstructions:
            ports |= dict.fromkeys(("old_levels", "levels"), In(self._rules.levels.number_bits))
        if p.stop_test in ON_THE_FLY:
            ports |= {"stopped": In(1), "tested_sign": Out(1), "sign_changed": Out(1)}
        super().__init__(
            {
                "posterior": In(shape_of(p.posterior)),
                "old_message": In(message_layout(p)),
                "kept": Out(kept_layout(p)),
                "scale": In(SCALE_FORMAT.width),
                "addend": In(signed(addend_bits)),
                "gathers": In(1),
                "ends": In(1),
                "gather_index": In(index_bits),
                "answer_index": In(index_bits),
                "stored": In(kept_layout(p)),
                "new_posterior": Out(shape_of(p.posterior)),
                "new_message": Out(message_layout(p)),
                "minima": Out(minima_layout(p, index_bits)),
                **ports,
            }
        )

    @staticmethod
    def gather_delay(deep: bool) -> int:
        return 3 + deep

    def elaborate(self, platform: Any) -> Module:
        pipe = Pipeline(Module())
        word, size, negative = self._to_check(pipe)
        wanted = self._weigh(pipe, word, size)
        held = self._gather(pipe, wanted, pipe.delay(negative, 1 + self._deep, "negative"))
        pipe.m.d.comb += self.minima.eq(Cat(held[:3]))
        self._answer(pipe, *held)
        return pipe.m

    def _in_posterior_units(self, m: Module, size: Value, levels: str) -> Value:
        if self._p.reconstructions:
            return self._rules.levels.entry(m, getattr(self, levels), size, name=f"{levels}_size")
        return size.shift_left(self._p.message_added_bits)

    def _to_check(self, pipe: Pipeline) -> tuple[Value, Value, Value]:
        """What the bit tells its check: as a word, as a size, and whether it is negative."""
        m, p = pipe.m, self._p
        old = self._in_posterior_units(m, self.old_message.size, "old_levels")
        if p.bypass_saturated:
            old = Mux(_is_saturated(p, self.posterior), 0, old)
        difference = add_or_subtract(self.posterior, old, subtract=~self.old_message.negative)
        difference = pipe.register(difference, "difference")
        below = difference[-1]
        size = (difference[:-1] ^ below.replicate(len(difference) - 1)) + below
        size = pipe.register(_within(size, below, p.to_check_bounds), "size")
        negative = pipe.register(is_below(difference, p.least_positive), "negative")
        word = saturate_to(difference, p.to_check_format.width, p.to_check_bounds.low)
        told: dict[str, Value] = {
            "word": pipe.register(word, "to_check"),
            "size": size,
            "negative": negative,
        }
        told["before"] = pipe.delay(self.posterior, 2, "posterior")
        m.d.comb += [self.kept[name].eq(told[name]) for name in kept_layout(p).members]
        return told["word"], size, negative

    def _weigh(self, pipe: Pipeline, word: Value, size: Value) -> Value:
        """What the minimum finder compares: a message's size, or an index into the tables."""
        p = self._p
        if self._lone_edges:
            size = Mux(self.gathers_alone, p.largest_minimum, size)
        if p.check_tables:
            return pipe.delay(at_most(size, self._rules.check.length - 1), 1 + self._deep, "wanted")
        if p.largest_minimum < -p.to_check_bounds.low:
            size = at_most(size, p.largest_minimum)
        if self._lean and _fits_a_lut(p):
            return pipe.delay(self._looked_up(pipe.m, word), 1 + self._deep, "wanted")
        product = shifted_and_added(size, self.scale) if self._lean else size * self.scale
        product = pipe.delay(product, int(self._deep), "product")
        total = _rounded_up(p, product, self.addend)
        if self._deep:
            return pipe.register(_message_size(p, total), "wanted")
        return pipe.wire(_message_size(p, pipe.register(total, "scaled")), "wanted")

    def _looked_up(self, m: Module, word: Value) -> Value:
        p, index = self._p, saturate(word, signed(min(len(word), _LUT_INPUTS)))
        numbers = (Const(bits, index.shape()).value for bits in range(1 << len(index)))
        table = [_scaled_size(p, abs(number)) for number in numbers]
        wanted: Value = look_up(m, table, index.as_unsigned(), name="scaled")
        if self._lone_edges:
            wanted = Mux(self.gathers_alone, _scaled_size(p, p.largest_minimum), wanted)
        return low_bits(wanted, self.new_message.size.shape())

    def _gather(self, pipe: Pipeline, wanted: Value, negative: Value) -> list[Signal]:
        """The two least sizes, the edge of the least, and the parity, of the last whole layer."""
        m = pipe.m
        least, second = (
            Signal(len(wanted), name=name, reset_less=True) for name in ("least", "second")
        )
        index = Signal.like(self.gather_index, name="index", reset_less=True)
        parity = Signal(reset_less=True)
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
        m, p = pipe.m, self._p
        is_weakest = index == self.answer_index
        wanted = Mux(is_weakest & ~self.alone if self._lone_edges else is_weakest, second, least)
        if p.check_tables:
            wanted = self._rules.check.entry(m, self.table, wanted, name="looked_up")
        to_check, told_negative = self._told()
        negative = told_negative ^ parity
        wanted = pipe.wire(_within(wanted, negative, p.message_bounds), "offered")
        if p.saturation == "applied":
            room, limited = self._room(m, to_check, parity, wanted)
            wanted = Mux(limited, room, wanted)[: len(wanted)]
        size, negative = (
            pipe.register(wanted, "applied"),
            pipe.register(negative, "applied_negative"),
        )
        if p.reconstructions:
            added: Value = pipe.register(self._in_posterior_units(m, wanted, "levels"), "added")
        else:
            added = self._in_posterior_units(m, size, "levels")
        total = add_or_subtract(pipe.register(to_check, "before"), added, subtract=negative)
        m.d.comb += self.new_message.eq(Cat(size, negative))
        self._store(pipe, total)

    def _told(self) -> tuple[Value, Value]:
        """What the bit that is answered told its check, and whether that is negative."""
        p, stored = self._p, self.stored
        if "word" in kept_layout(p).members:
            return stored.word, is_below(stored.word, p.least_positive)
        word = add_or_subtract(Const(0, signed(1)), stored.size, subtract=stored.negative)
        return low_bits(word, shape_of(p.to_check_format)), stored.negative

    def _room(
        self, m: Module, to_check: Value, parity: Value, wanted: Value
    ) -> tuple[Value, Value]:
        """The largest size that the posterior has room for, and whether that limits the message."""
        p, stored, (low, high) = self._p, self.stored, self._p.posterior_bounds
        if p.to_check_bounds == (-high, high) == (low, high) and not p.reconstructions:
            # The room is then the size's complement. A failed check pulls towards zero.
            room = (~stored.size).shift_right(p.message_added_bits)
            if -p.message_bounds.low << p.message_added_bits <= high:
                return room, ~parity & (room < wanted)
            room = Mux(parity, (stored.size + Const(high)).shift_right(p.message_added_bits), room)
            return room, room < wanted
        space = Mux(stored.negative ^ parity, to_check - low, high - to_check)
        room = at_most(space.shift_right(p.message_added_bits), -p.message_bounds.low)
        if p.reconstructions:
            levels = (
                self._rules.levels.entry(m, self.levels, Const(size), name="level")
                for size in range(1, p.message.max + 1)
            )
            room = Signal.like(wanted, name="room")
            for size, level in enumerate(levels, 1):
                with m.If(level <= space):
                    m.d.comb += room.eq(size)
        return room, room < wanted

    def _store(self, pipe: Pipeline, total: Value) -> None:
        m, p, (low, high) = pipe.m, self._p, self._p.posterior_bounds
        fits = low <= p.to_check_bounds.low and p.to_check_bounds.high <= high
        if p.saturation == "applied" and fits and not p.reconstructions:
            after = low_bits(total, shape_of(p.posterior))
        else:
            after = saturate_to(total, p.posterior.width, low)
        if "before" in kept_layout(p).members:
            before = pipe.register(self.stored.before, "read_posterior")
        if p.saturation == "freeze":
            after = Mux(_is_saturated(p, before), before, after)
        if p.stop_test == "to-check":
            m.d.comb += self.tested_sign.eq(pipe.register(self._told()[1], "told_negative"))
        elif p.stop_test in ON_THE_FLY:
            tested = after if p.stop_test == "outputs" else before
            m.d.comb += self.tested_sign.eq(is_below(tested, p.least_positive))
        if p.stop_test == "unchanged":
            m.d.comb += self.sign_changed.eq(self.tested_sign ^ is_below(after, p.least_positive))
        if stops_within(p):
            after = Mux(self.stopped, before, after)
        m.d.comb += self.new_posterior.eq(after)


def lane_for(p: LdpcParameters) -> type[CheckLane]:
    """The circuit of the decoder's check rule."""
    return for_view("RTL", "rule", p.rule, {"min-sum": CheckLane})
