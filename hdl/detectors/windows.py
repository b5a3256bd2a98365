"""Replays a sector backwards, window by window, for the BCJR's backward recursions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from amaranth.hdl import Mux, Signal, Value

from ..shared.pipeline import READ_TICKS, Pipeline, Ring

# A window's address is loaded this long before its first word appears.
_LEAD_TICKS = READ_TICKS + 1


class Replayed(NamedTuple):
    """The flags come one tick ahead of the words that they describe."""

    values: list[Value]
    window_is_next: Value
    end_is_next: Value


@dataclass(frozen=True, kw_only=True)
class Replay:
    """For the window that starts at step s, gives steps s + top, s + top - 1, ... s + bottom.

    The first of these comes ``delay`` ticks after step s went in. So each window has as many
    ticks as it has steps, and a sector's short last window holds nothing up. A replay of the
    window itself (``bottom`` 0) starts that one at the sector's last step. Any other replay gives
    meaningless words until it gets there.
    """

    steps: int
    window: int
    top: int
    bottom: int
    delay: int

    @staticmethod
    def least_delay(top: int) -> int:
        return max(top, 1) + _LEAD_TICKS

    def build(self, pipe: Pipeline, values: Sequence[Value], first: Value) -> Replayed:
        """``first`` is high while ``values`` are those of a sector's first step."""
        start = pipe.delay_pulse(
            first, self.delay - _LEAD_TICKS - 1, spacing=self.steps, name="start"
        )
        # These run on between sectors, when nothing uses the replay.
        position = Signal(range(self.steps), reset_less=True)
        offset = Signal(range(self.window), reset_less=True)
        opens = Signal(reset_less=True)
        closes = start | (offset == self.window - 1)
        pipe.update(position, Mux(start, 0, position + 1))
        pipe.update(offset, Mux(closes, 0, offset + 1))
        pipe.update(opens, closes)

        end_window, end_offset = divmod(self.steps - 1 - self.bottom, self.window)
        end_offset += self.bottom
        end_position = end_window * self.window + (self.top - end_offset if self.bottom else 0)
        arrives = (position == end_position - 1) & ~start if end_position else start
        at_end = pipe.register(arrives, "at_end")
        reaches_end = end_offset <= self.top

        oldest_age = self.delay - READ_TICKS + self.top - 2 * self.bottom
        ring = Ring(pipe, values, oldest_age + 1, "ring")
        top = self.top if self.bottom else Mux(at_end, end_offset, self.top)
        address = Signal.like(ring.head, reset_less=True)
        pipe.update(address, Mux(opens, ring.head + (top + _LEAD_TICKS - self.delay), address - 1))
        return Replayed(
            ring.read(address),
            pipe.delay(opens, READ_TICKS, "opens"),
            pipe.delay(at_end & reaches_end, READ_TICKS, "at_end"),
        )
