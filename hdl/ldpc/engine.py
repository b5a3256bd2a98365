"""The decoder's datapath: it carries out one slot of the program in each cycle."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT
from ...fixed.parameters.decoder import ON_THE_FLY
from ..shared.arithmetic import constant_for, is_below, low_bits, split
from ..shared.memory import Ram, SplitRam
from ..shared.pipeline import Pipeline, tree_depth
from .lane import CheckLane, addend_for, kept_layout, lane_for
from .messages import Messages
from .plan import Plan, tests_first
from .rules import Rules
from .stopping import LayerTest


def words_in(plan: Plan, place: Any) -> list[Value]:
    """The word that a slot names, for each of the RAMs that hold it between them."""
    if not plan.in_windows:
        return [place.word]
    return [Mux(at < place.rotation, place.next_word, place.word) for at in range(plan.rams)]


class Engine(wiring.Component):
    """Posteriors and messages in RAM, a rotator, the lanes, and the test of the checks.

    An iteration writes the posteriors to one bank and leaves the other as the iteration before
    left it. So that one's checks are tested in passing, on a copy of its signs, at no cost in
    cycles, and its posteriors are still there if it turns out to be the last.

    ``channel`` is the input word that ``slot`` named a cycle ago, in posterior units. ``first``
    marks a sector's first iteration, and ``restart`` the cycle before each iteration.
    ``iteration`` counts from 0, as far as the rules differ.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._p, self._timing = plan, plan.p, plan.timing
        word = plan.lanes * plan.p.posterior.width
        super().__init__(
            {
                "slot": In(plan.slot_layout),
                "bank": In(1),
                "first": In(1),
                "restart": In(1),
                "iteration": In(Rules(plan.p).iteration_bits),
                "channel": In(word),
                "code": In(plan.code_bits),
                "scale": In(SCALE_FORMAT.width),
                "offset": In(plan.p.message.width - 1),
                "reads_channel": Out(1),
                "failed": Out(1),
                "copied": Out(word),
                "copied_valid": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, p, slot, timing = Module(), self._plan, self._p, self.slot, self._timing
        pipe, depth, words = Pipeline(m), 2 * plan.words, words_in(plan, slot)
        posteriors = SplitRam(m, "posteriors", len(self.copied), depth, count=plan.rams, block=True)
        from_rest = slot.is_copy | (slot.untouched[0] & ~self.first)
        from_channel = Mux(self.first & slot.is_edge | slot.is_copy, slot.untouched, 0)
        if tests_first(p):
            # A sector that needs no iteration is copied out as it came in.
            from_rest &= ~self.first
            from_channel |= (self.first & slot.is_copy).replicate(plan.rams)
        is_tested = self.first & slot.is_edge & tests_first(p)
        m.d.comb += self.reads_channel.eq(from_channel.any() | is_tested)
        banks = (self.bank ^ (untouched | slot.is_copy) for untouched in slot.untouched)
        stored = posteriors.read(slot.is_edge | slot.is_copy, list(map(Cat, banks, words)))
        source = Cat(
            map(
                Mux,
                pipe.register(from_channel, "from_channel"),
                split(self.channel, plan.rams),
                split(stored, plan.rams),
            )
        )
        rotator = pipe.section("rotator", "Brings each posterior to the lane of its check.")
        amount = Mux(from_rest, slot.from_rest, slot.rotation)
        m.d.comb += [
            self.copied.eq(self._rotate(rotator, source, amount, p.posterior.width)),
            self.copied_valid.eq(pipe.delay_flag(slot.is_copy, timing.rotated, "copies")),
        ]
        enable, addresses, written = self._write_back(pipe, *self._update(pipe))
        posteriors.write(enable, addresses, written)
        if p.stop_test not in ON_THE_FLY:
            signs = SplitRam(m, "signs", plan.lanes, depth, count=plan.rams)
            signs.write(enable, addresses, self._signs(written))
            self._test_checks(
                pipe.section("syndrome", "Tests the checks on the signs of the last iteration."),
                signs.read(slot.is_edge, [Cat(~self.bank, word) for word in words]),
            )
        return m

    def _signs(self, posteriors: Value) -> Value:
        words = split(posteriors, self._timing.lanes)
        return Cat(is_below(word, self._p.least_positive) for word in words)

    def _rotate(self, pipe: Pipeline, value: Value, amount: Value, width: int) -> Value:
        """Lane i takes lane i + amount, or i − amount if the width is negative.

        ``value`` comes a cycle after ``amount``.
        """
        for stage, levels in enumerate(self._timing.levels_by_stage):
            amount = pipe.register(amount, f"amount_{stage}")
            for level in levels:
                value = pipe.wire(value, f"level_{level}")
                value = Mux(amount[level], value.rotate_right(width << level), value)
            value = pipe.register(value, f"rotated_{stage}")
        return value

    def _test_checks(self, pipe: Pipeline, signs: Value) -> None:
        m, timing, slot = pipe.m, self._timing, self.slot
        amount, is_tested = slot.from_rest, slot.is_edge & ~self.first
        if tests_first(self._p):
            signs = Mux(self.first, self._signs(self.channel), signs)
            amount, is_tested = Mux(self.first, slot.from_channel, amount), slot.is_edge
        rotated = self._rotate(pipe, signs, amount, 1)
        tests = pipe.delay_flag(is_tested, timing.rotated, "tests")
        # A layer that passes leaves every parity at 0, ready for the next.
        parity = Signal(timing.lanes, reset_less=True)
        with m.If(self.restart):
            m.d.sync += parity.eq(0)
        with m.Elif(tests):
            m.d.sync += parity.eq(parity ^ rotated)
        odd = pipe.delay(parity.any(), int(timing.deep), "odd")
        complete = pipe.delay_flag(slot.ends_layer, timing.verdict - 1, "complete")
        m.d.sync += self.failed.eq(~self.restart & (self.failed | (complete & odd)))

    def _update(self, pipe: Pipeline) -> tuple[Value, Value, Any]:
        """Run the lanes. Returns whether they answer and the new posteriors.

        The notes on that edge, which it returns too, come a cycle ahead.
        """
        m, plan, p, slot, timing = pipe.m, self._plan, self._p, self.slot, self._timing
        deep, weight = int(timing.deep), plan.most("largest_weight")
        edge = Signal(max(tree_depth(weight), 1))
        with m.If(slot.is_edge):
            m.d.sync += edge.eq(Mux(slot.ends_layer, 0, edge + 1))

        # What each bit told its check waits here, with some notes, until the layer is whole.
        rule = Rules(p).in_force(m, self.iteration, slot.row if Rules(p).vary else Const(0, 1))
        notes = self._notes(edge, rule)
        layout = data.StructLayout({name: len(value) for name, value in notes.items()})
        early = layout(pipe.delay(Cat(notes.values()), timing.rotated - 2, "notes"))
        queued = layout(pipe.delay(early.as_value(), 4, "queued_notes"))
        kept_bits = timing.lanes * kept_layout(p).size
        m.submodules.queue = queue = Ram(
            kept_bits + layout.size, 1 << weight.bit_length(), block=weight > 16 and not plan.lean
        )
        reads = pipe.delay_flag(slot.is_edge, timing.rotated - 2, "reads")
        read_ends = pipe.delay_flag(slot.ends_layer, timing.rotated - 2, "read_ends")
        ends = pipe.delay_flag(read_ends, 4, "ends")
        self._run_queue(m, queue, pipe.delay_flag(reads, 4, "queues"), ends)
        stored = pipe.delay(queue.read_data, deep, "stored")
        noted = layout(stored[kept_bits:])

        def setting(name: str, port: Value, ticks: int) -> Value:
            if name not in rule:
                return port
            return pipe.delay(low_bits(rule[name], port.shape()), timing.rotated + ticks, name)

        addend = addend_for(p, setting("offset", self.offset, 1 + deep))
        is_constant = plan.lean and "offset" not in rule
        shared = {
            "scale": setting("scale", self.scale, 2),
            "addend": addend if is_constant else pipe.register(addend, "addend"),
            "gathers": pipe.delay_flag(queue.write_enable, 1 + deep, "gathers"),
            "ends": self._ends_or_reset(pipe, ends, 1 + deep),
            "gather_index": pipe.delay(queued.edge, 1 + deep, "gather_index"),
            "answer_index": noted.edge,
        }
        if plan.has_lone_edges:
            shared |= {"gathers_alone": queued.alone, "alone": noted.alone}
        shared |= {name: noted[name] for name in ("table", "levels") if name in rule}
        if "old_levels" in rule:
            shared["old_levels"] = pipe.delay(rule["old_levels"], timing.rotated, "old_levels")

        m.submodules.messages = messages = Messages(plan, len(edge))
        fresh = pipe.delay(self.first, timing.rotated - 1, "fresh")
        old_messages = pipe.register(Mux(fresh, 0, messages.old), "old_messages")
        lanes = self._lanes(m, shared, old_messages, stored[:kept_bits])
        m.d.comb += [
            queue.write_data.eq(Cat(*(lane.kept for lane in lanes), queued)),
            messages.reads.eq(reads),
            messages.read_ends_layer.eq(read_ends),
            messages.read_closes.eq(early.closes),
            messages.read_index.eq(early.edge),
            messages.holds.eq(pipe.delay_flag(ends, 2 + deep, "holds")),
            messages.held_closes.eq(pipe.delay(queued.closes, 2 + deep, "held_closes")),
            messages.writes.eq(pipe.delay_flag(queue.read_enable, 2 + deep, "answers")),
            messages.write_closes.eq(pipe.register(noted.closes, "write_closes")),
            messages.new.eq(Cat(lane.new_message for lane in lanes)),
        ]
        if plan.compress_messages:
            m.d.comb += messages.minima.eq(Cat(lane.minima for lane in lanes))
        if p.stop_test in ON_THE_FLY:
            self._test_layers(m, lanes, pipe.register(noted.place, "place"), messages.writes)
        answered = pipe.wire(Cat(lane.new_posterior for lane in lanes), "new_posteriors")
        return messages.writes, answered, noted

    def _notes(self, edge: Value, rule: dict[str, Value]) -> dict[str, Value]:
        slot = self.slot
        notes = {"bank": self.bank, "word": slot.word, "edge": edge, "closes": slot.ends_iteration}
        if self._plan.in_windows:
            notes |= {"next_word": slot.next_word, "rotation": slot.rotation}
        if self._plan.has_lone_edges:
            notes["alone"] = slot.alone
        if self._p.stop_test in ON_THE_FLY:
            notes["place"] = Cat(self.bank, slot.opens & self.first, slot.ends_layer, slot.ends_row)
        return notes | {name: rule[name] for name in ("table", "levels") if name in rule}

    @staticmethod
    def _run_queue(m: Module, queue: Ram, writes: Value, ends_layer: Value) -> None:
        whole_up_to = Signal.like(queue.write_address)
        m.d.comb += [
            queue.write_enable.eq(writes),
            queue.read_enable.eq(queue.read_address != whole_up_to),
        ]
        m.d.sync += [
            queue.write_address.eq(queue.write_address + writes),
            queue.read_address.eq(queue.read_address + queue.read_enable),
        ]
        with m.If(ends_layer):
            m.d.sync += whole_up_to.eq(queue.write_address + 1)

    def _lanes(
        self, m: Module, shared: dict[str, Value], old_messages: Value, stored: Value
    ) -> list[CheckLane]:
        plan, lanes = self._plan, []
        own = {"posterior": self.copied, "old_message": old_messages, "stored": stored}
        parts = {name: split(value, plan.lanes) for name, value in own.items()}
        for number in range(plan.lanes):
            m.submodules[f"lane_{number}"] = lane = lane_for(plan.p)(
                plan.p,
                index_bits=len(shared["answer_index"]),
                addend_bits=len(shared["addend"]),
                deep=plan.deep,
                lone_edges=plan.has_lone_edges,
                lean=plan.lean,
            )
            m.d.comb += [getattr(lane, name).eq(value) for name, value in shared.items()]
            m.d.comb += [getattr(lane, name).eq(each[number]) for name, each in parts.items()]
            lanes.append(lane)
        return lanes

    def _write_back(
        self, pipe: Pipeline, answers: Value, answered: Value, noted: Any
    ) -> tuple[Value, list[Value], Value]:
        """The enable, the addresses and the word with which the posteriors are written."""
        ticks = self._timing.returning
        if self._plan.in_windows:
            section = pipe.section("unrotator", "Brings each new posterior back to its own RAM.")
            written = self._rotate(section, answered, noted.rotation, -self._p.posterior.width)
        else:
            written = pipe.delay(answered, ticks, "written")
        late = noted.shape()(pipe.delay(noted.as_value(), 1 + ticks, "written_notes"))
        addresses: list[Value] = [Cat(late.bank, word) for word in words_in(self._plan, late)]
        return pipe.delay_flag(answers, ticks, "writes"), addresses, written

    def _test_layers(self, m: Module, lanes: list[CheckLane], place: Value, writes: Value) -> None:
        rows = [schedule.rows for schedule in self._plan.schedules]
        m.submodules.layer_test = test = LayerTest(self._p, len(lanes), max(rows))
        m.d.comb += [
            test.rows.eq(constant_for(self.code, rows)),
            test.writes.eq(writes),
            test.place.eq(place),
            test.signs.eq(Cat(lane.tested_sign for lane in lanes)),
            test.changed.eq(Cat(lane.sign_changed for lane in lanes)),
            *(lane.stopped.eq(test.stopped) for lane in lanes),
            self.failed.eq(~test.passed.bit_select(~self.bank, 1)),
        ]

    @staticmethod
    def _ends_or_reset(pipe: Pipeline, ends: Value, ticks: int) -> Value:
        """The end of a layer clears the lanes' minima. This makes reset do so too."""
        signal = Signal(init=1, name="clears")
        pipe.update(signal, pipe.delay_flag(ends, ticks - 1, "clears_next"))
        return signal
