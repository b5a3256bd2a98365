"""The decoder's datapath: it carries out one slot of the program in each cycle."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import SCALE_FORMAT, LdpcParameters
from ..shared.memory import Ram
from ..shared.pipeline import Pipeline, tree_depth
from .lane import CheckLane, addend_for, lane_for, message_size, rounded_up
from .schedule import Schedule


class Timing(NamedTuple):
    """Cycles from a slot to its steps. ``deep`` adds registers, for a faster clock."""

    lanes: int
    deep: bool

    @property
    def levels_by_stage(self) -> list[range]:
        """The rotator's levels that come before each of its registers."""
        levels = tree_depth(self.lanes)
        if not self.deep:
            return [range(levels // 2), range(levels // 2, levels)]
        return [
            range(0),
            *(range(first, min(first + 2, levels)) for first in range(0, max(levels, 1), 2)),
        ]

    @property
    def rotated(self) -> int:
        return 1 + len(self.levels_by_stage)

    @property
    def gathered(self) -> int:
        return self.rotated + CheckLane.gather_delay(self.deep)

    @property
    def turnaround(self) -> int:
        """From a layer's last slot to the first cycle in which its first word can be read."""
        return self.gathered + 3 + self.deep

    @property
    def verdict(self) -> int:
        """From a layer's last slot to ``failed``."""
        return self.rotated + 2 + self.deep


def slot_layout(words: int, lanes: int) -> data.StructLayout:
    flags = dict.fromkeys(("is_edge", "is_copy", "untouched", "ends_layer", "alone"), 1)
    amount = max(tree_depth(lanes), 1)
    return data.StructLayout(
        {**flags, "word": max(tree_depth(words), 1), "rotation": amount, "from_rest": amount}
    )


class Engine(wiring.Component):
    """Posteriors and messages in RAM, a rotator, the lanes, and the test of the checks.

    An iteration writes the posteriors to one bank and leaves the other as the iteration before
    left it. So that one's checks are tested in passing, on a copy of its signs, at no cost in
    cycles, and its posteriors are still there if it turns out to be the last.

    ``channel`` is the input word that ``slot`` named a cycle ago, in posterior units. ``first``
    marks a sector's first iteration, and ``restart`` the cycle before each iteration.
    """

    def __init__(self, p: LdpcParameters, schedule: Schedule, timing: Timing) -> None:
        self._p, self._schedule, self._timing = p, schedule, timing
        word = timing.lanes * p.posterior.width
        super().__init__(
            {
                "slot": In(slot_layout(len(schedule.copy), timing.lanes)),
                "bank": In(1),
                "first": In(1),
                "restart": In(1),
                "channel": In(word),
                "scale": In(SCALE_FORMAT.width),
                "offset": In(p.message.width - 1),
                "failed": Out(1),
                "copied": Out(word),
                "copied_valid": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p, slot, timing = Module(), self._p, self.slot, self._timing
        pipe, words = Pipeline(m), 2 * len(self._schedule.copy)
        m.submodules.posteriors = posteriors = Ram(len(self.copied), words, block=True)
        m.submodules.signs = signs = Ram(timing.lanes, words)
        from_rest = slot.is_copy | (slot.untouched & ~self.first)
        m.d.comb += [
            posteriors.read_address.eq(Cat(self.bank ^ (slot.untouched | slot.is_copy), slot.word)),
            posteriors.read_enable.eq(slot.is_edge | slot.is_copy),
            signs.read_address.eq(Cat(~self.bank, slot.word)),
            signs.read_enable.eq(slot.is_edge),
        ]
        from_channel = pipe.register(slot.untouched & (self.first | slot.is_copy), "from_channel")
        source = Mux(from_channel, self.channel, posteriors.read_data)
        amount = Mux(from_rest, slot.from_rest, slot.rotation)
        m.d.comb += [
            self.copied.eq(
                self._rotate(pipe.section("rotator"), source, amount, p.posterior.width)
            ),
            self.copied_valid.eq(pipe.delay_flag(slot.is_copy, timing.rotated, "copies")),
        ]
        self._test_checks(pipe.section("syndrome"), signs.read_data)

        written, address, enable = self._update(pipe)
        m.d.comb += [
            posteriors.write_data.eq(written),
            signs.write_data.eq(written[p.posterior.width - 1 :: p.posterior.width]),
        ]
        for ram in (posteriors, signs):
            m.d.comb += [ram.write_address.eq(address), ram.write_enable.eq(enable)]
        return m

    def _rotate(self, pipe: Pipeline, value: Value, amount: Value, width: int) -> Value:
        """Lane i takes lane i + amount. ``amount`` comes with the slot, ``value`` a cycle later."""
        for stage, levels in enumerate(self._timing.levels_by_stage):
            amount = pipe.register(amount, f"amount_{stage}")
            for level in levels:
                value = pipe.wire(value, f"level_{level}")
                value = Mux(amount[level], value.rotate_right(width << level), value)
            value = pipe.register(value, f"rotated_{stage}")
        return value

    def _test_checks(self, pipe: Pipeline, signs: Value) -> None:
        m, timing, slot = pipe.m, self._timing, self.slot
        rotated = self._rotate(pipe, signs, slot.from_rest, 1)
        tests = pipe.delay_flag(slot.is_edge & ~self.first, timing.rotated, "tests")
        # A layer that passes leaves every parity at 0, ready for the next.
        parity = Signal(timing.lanes, reset_less=True)
        with m.If(self.restart):
            m.d.sync += parity.eq(0)
        with m.Elif(tests):
            m.d.sync += parity.eq(parity ^ rotated)
        odd = pipe.delay(parity.any(), int(timing.deep), "odd")
        complete = pipe.delay_flag(slot.ends_layer, timing.verdict - 1, "complete")
        m.d.sync += self.failed.eq(~self.restart & (self.failed | (complete & odd)))

    def _update(self, pipe: Pipeline) -> tuple[Value, Value, Value]:
        """Run the lanes. Returns the new posteriors, their address and their write enable."""
        m, p, slot, timing = pipe.m, self._p, self.slot, self._timing
        deep, weight = int(timing.deep), self._schedule.largest_weight
        m.submodules.messages = messages = Ram(
            timing.lanes * p.message.width, self._schedule.edges, block=True
        )
        fresh = pipe.delay(self.first, timing.rotated - 1, "fresh")
        old_messages = pipe.register(Mux(fresh, 0, messages.read_data), "old_messages")
        m.d.comb += messages.read_enable.eq(
            pipe.delay_flag(slot.is_edge, timing.rotated - 2, "reads")
        )
        self._count_edges(m, messages.read_address, messages.read_enable)

        # What each bit told its check waits here, with its address, until the layer is whole.
        tag = pipe.delay(Cat(self.bank, slot.word, slot.alone), timing.rotated + 2, "tag")
        m.submodules.queue = queue = Ram(
            len(self.copied) + len(tag), 2 << tree_depth(weight), block=weight > 16
        )
        whole_up_to = Signal.like(queue.write_address)
        m.d.comb += [
            queue.write_enable.eq(pipe.delay_flag(slot.is_edge, timing.rotated + 2, "queues")),
            queue.read_enable.eq(queue.read_address != whole_up_to),
        ]
        ends = pipe.delay_flag(slot.ends_layer, timing.rotated + 2, "ends")
        for address, moves in (
            (queue.write_address, queue.write_enable),
            (queue.read_address, queue.read_enable),
        ):
            m.d.sync += address.eq(address + moves)
        with m.If(ends):
            m.d.sync += whole_up_to.eq(queue.write_address + 1)
        stored = pipe.delay(queue.read_data, deep, "stored")

        index_bits = max(tree_depth(weight), 1)
        addend = pipe.register(addend_for(p, self.offset), "addend")
        shared = {
            "scale": self.scale,
            "addend": addend,
            "gathers": pipe.delay_flag(queue.write_enable, 1 + deep, "gathers"),
            "ends": self._ends_or_reset(pipe, ends, 1 + deep),
            "gather_index": pipe.delay(queue.write_address[:index_bits], 1 + deep, "gather_index"),
            "answer_index": pipe.delay(queue.read_address[:index_bits], 1 + deep, "answer_index"),
        }
        if lone_edges := any(entry.alone for entry in self._schedule.iteration):
            certain = message_size(p, rounded_up(p, Const(p.posterior.max) * self.scale, addend))
            shared |= {"alone": stored[-1], "certain": pipe.register(certain, "certain")}
        lanes = []
        for number in range(timing.lanes):
            lane = lane_for(p)(
                p,
                index_bits=index_bits,
                addend_bits=len(addend),
                deep=timing.deep,
                lone_edges=lone_edges,
            )
            m.submodules[f"lane_{number}"] = lane
            m.d.comb += [
                *(getattr(lane, name).eq(value) for name, value in shared.items()),
                lane.posterior.eq(self.copied.word_select(number, p.posterior.width)),
                lane.old_message.eq(old_messages.word_select(number, p.message.width)),
                lane.stored.eq(stored.word_select(number, p.posterior.width)),
            ]
            lanes.append(lane)

        m.d.comb += [
            queue.write_data.eq(Cat(*(lane.to_check for lane in lanes), tag)),
            messages.write_data.eq(Cat(lane.new_message for lane in lanes)),
            messages.write_enable.eq(pipe.delay_flag(queue.read_enable, 2 + deep, "answers")),
        ]
        self._count_edges(m, messages.write_address, messages.write_enable)
        return (
            pipe.delay(
                pipe.wire(Cat(lane.new_posterior for lane in lanes), "new_posteriors"),
                deep,
                "written",
            ),
            pipe.delay(stored[len(self.copied) : -1], 1 + deep, "written_at"),
            pipe.delay_flag(messages.write_enable, deep, "writes"),
        )

    def _count_edges(self, m: Module, address: Signal, moves: Value) -> None:
        with m.If(moves):
            m.d.sync += address.eq(Mux(address == self._schedule.edges - 1, 0, address + 1))

    @staticmethod
    def _ends_or_reset(pipe: Pipeline, ends: Value, ticks: int) -> Value:
        """The end of a layer clears the lanes' minima. This makes reset do so too."""
        signal = Signal(init=1, name="clears")
        pipe.update(signal, pipe.delay_flag(ends, ticks - 1, "clears_next"))
        return signal
