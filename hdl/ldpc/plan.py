"""What is settled before a decoder is built: its lanes, its pipeline and its programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from amaranth.hdl import Value
from amaranth.lib import data

from ...fixed.parameters import LdpcParameters
from ...fixed.parameters.decoder import ON_THE_FLY
from ...golden.codes import ParityCheck
from ...numerics.errors import InputError
from ..shared.arithmetic import constant_for
from ..shared.pipeline import tree_depth
from .lane import CheckLane, lane_for
from .rules import Rules
from .schedule import Schedule, schedule_for
from .stopping import stops_within

MAX_LANES = 1024
#: The program is a table in logic, with an entry for each cycle of an iteration.
MAX_EDGE_CYCLES = 1 << 16


def _divisors(size: int, most: int = MAX_LANES) -> list[int]:
    return [count for count in range(1, min(size, most, MAX_LANES) + 1) if size % count == 0]


def require_lanes(size: int, lanes: int, beat_words: int) -> None:
    divisors = _divisors(size)
    for name, count in (("lanes", lanes), ("beat_words", beat_words)):
        if count not in divisors:
            nearest = min(divisors, key=lambda divisor: abs(divisor - count))
            raise InputError(
                f"hardware.{name} is {count}; it must divide the circulant size, {size}, and "
                f"be at most {MAX_LANES}. The nearest that does is {nearest}"
            )


def tests_first(p: LdpcParameters) -> bool:
    return p.stop_test == "before" and bool(p.early_stop)


class Timing(NamedTuple):
    """Cycles from a slot to its steps. ``deep`` adds registers, for a faster clock."""

    lanes: int
    deep: bool
    in_windows: bool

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
    def returning(self) -> int:
        """From a lane's new posterior to the RAM. A window is rotated back on the way."""
        return len(self.levels_by_stage) if self.in_windows else int(self.deep)

    @property
    def turnaround(self) -> int:
        """From a layer's last slot to the first cycle in which its first word can be read."""
        return self.gathered + 3 + self.returning

    @property
    def verdict(self) -> int:
        """From a layer's last slot to ``failed``."""
        return self.rotated + 2 + self.deep


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The options are those of ``LdpcDecoder``. What cannot be built is refused."""

    p: LdpcParameters
    codes: tuple[ParityCheck, ...]
    lanes: int
    beat_words: int
    deep: bool
    lean: bool
    compress_messages: bool

    def __post_init__(self) -> None:
        lane_for(self.p)
        if self.p.schedule != "layered":
            raise InputError('flooding has no core; the decoder core needs the schedule "layered"')
        Rules(self.p).require_buildable()
        require_one_circulant_size(self.codes)
        require_lanes(self.p.code.circulant_size, self.lanes, self.beat_words)
        self._require_room()
        self._require_plain_layers()
        if self.compress_messages and (obstacle := self._keeps_messages_apart):
            raise InputError(
                f"hardware.compress_messages needs a check's messages to have two sizes at most, "
                f"and here {obstacle}; change that, or leave the key out"
            )

    def _require_room(self) -> None:
        widest = min(code.disjoint_checks for code in self.codes)
        counts, edges = _divisors(self.p.code.circulant_size, widest), self._edges
        if self.lanes > widest:
            raise InputError(
                f"hardware.lanes is {self.lanes}, but checks that lie {widest} apart share a bit, "
                f"as a block has several shifts; the most that works is {counts[-1]}"
            )
        if edges > MAX_EDGE_CYCLES * self.lanes:
            enough = [count for count in counts if edges <= MAX_EDGE_CYCLES * count]
            cure = (
                f"use {enough[0]} lanes or more" if enough else "use a code with larger circulants"
            )
            raise InputError(
                f"with {self.lanes} lanes an iteration has {edges // self.lanes} steps, and "
                f"the decoder core holds {MAX_EDGE_CYCLES}; {cure}"
            )

    def _require_plain_layers(self) -> None:
        p = self.p
        grids = (p.scales, p.offsets, p.check_tables, p.reconstructions)
        by_layer = p.layer_order or any(len(row) > 1 for grid in grids for row in grid or ())
        if by_layer and len(self.codes) > 1:
            raise InputError(
                "an order of layers, or a rule for each, belongs to one code; leave it out, or "
                "hardware.more_codes"
            )
        if self.in_windows and (by_layer or stops_within(p)):
            raise InputError(
                "where a block has several shifts each check is a layer, and the decoder core can "
                "neither order them, nor give each a rule, nor stop after one; `readchan code "
                "convert` to an alist gives the same code in a form that can, with fewer lanes"
            )

    @property
    def _edges(self) -> int:
        return sum(code.edges for code in self.codes)

    @property
    def _keeps_messages_apart(self) -> str | None:
        p = self.p
        obstacles = {
            'fixed.saturation is "applied"': p.saturation == "applied",
            "fixed.check_table comes after the minima": p.check_tables,
            "fixed.message_range is not symmetric": p.message_range != "symmetric",
            "a check has only one bit": self.has_lone_edges,
        }
        return next((text for text, holds in obstacles.items() if holds), None)

    @cached_property
    def in_windows(self) -> bool:
        return any(code.has_overlaid_circulants for code in self.codes)

    @property
    def rams(self) -> int:
        """How many RAMs, each with its own address, hold a word between them."""
        return self.lanes if self.in_windows else 1

    @property
    def timing(self) -> Timing:
        return Timing(self.lanes, self.deep, self.in_windows)

    @cached_property
    def schedules(self) -> list[Schedule]:
        # The verdict must be in a cycle ahead of the next iteration's slots.
        return [
            schedule_for(
                code,
                self.lanes,
                in_windows=self.in_windows,
                turnaround=self.timing.turnaround,
                least_tail=self.timing.verdict + 1,
                rows=self.p.layer_order,
                writer_gap=stops_within(self.p),
            )
            for code in self.codes
        ]

    def most(self, count: str) -> int:
        """The largest of the schedules' counts of that name."""
        return int(max(getattr(schedule, count) for schedule in self.schedules))

    @property
    def words(self) -> int:
        """Of the longest code."""
        return max(code.n for code in self.codes) // self.lanes

    @property
    def has_lone_edges(self) -> bool:
        return any(len(layer) == 1 for code in self.codes for layer in code.layers)

    @property
    def code_bits(self) -> int:
        return tree_depth(len(self.codes))

    def last_word(self, code: Value) -> Value:
        return constant_for(code, [each.n // self.lanes - 1 for each in self.codes])

    def last_beat(self, code: Value) -> Value:
        return constant_for(code, [each.n // self.beat_words - 1 for each in self.codes])

    @cached_property
    def slot_layout(self) -> data.StructLayout:
        """Those fields of a ``Slot`` that this decoder needs."""
        p, amount, word = self.p, max(tree_depth(self.lanes), 1), max(tree_depth(self.words), 1)
        fields = dict.fromkeys(("is_edge", "is_copy", "ends_layer", "ends_iteration", "alone"), 1)
        fields |= {"untouched": self.rams, "word": word, "rotation": amount, "from_rest": amount}
        if self.in_windows:
            fields["next_word"] = word
        if tests_first(p):
            fields["from_channel"] = amount
        if Rules(p).vary:
            fields["row"] = max(tree_depth(self.most("rows")), 1)
        if p.stop_test in ON_THE_FLY:
            fields |= {"opens": 1, "ends_row": 1}
        return data.StructLayout(fields)


def require_one_circulant_size(codes: Sequence[ParityCheck]) -> None:
    for number, code in enumerate(codes):
        if code.circulant_size != codes[0].circulant_size:
            raise InputError(
                f"code {number} of hardware.more_codes has circulants of {code.circulant_size}, "
                f"and [code] of {codes[0].circulant_size}; a core's codes must have one size"
            )
