"""Running ranges of sectors on a board's emulators."""

import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...fixed.parameters import EmulatorParameters, ReceiverParameters
from ...hdl.channel.options import ChannelOptions
from ...hdl.channel.register_map import register_map
from ...hdl.emulator import layout
from ...hdl.emulator.layout import FACTS, OFFSETS, QUEUED_FAILURES, STATUS, Page
from ...numerics.random import Words
from .link import BoardError, Link

MAX_RANGE = (1 << layout.RANGE_BITS) - 1
_POLL_SECONDS = 0.005


class Counted(NamedTuple):
    """A range's counters. ``totals`` has those of ``layout.TOTALS``."""

    totals: dict[str, int]
    bursts: dict[int, int]
    iterations: dict[int, int]
    failed_sectors: list[int]


def _address(instance: int, page: Page, offset: int = 0) -> int:
    return (instance << layout.PAGE_BITS | page) << layout.OFFSET_BITS | offset


def _span(instance: int, page: Page, offset: int, words: int) -> range:
    return range(first := _address(instance, page, offset), first + words)


class Driver:
    """Sets up a board whose bitstream has this digest. Any earlier run is dropped."""

    def __init__(self, link: Link, p: EmulatorParameters, *, digest: int, key: Words) -> None:
        self._link, self._p = link, p
        [words] = link.read(_span(0, Page.REGISTERS, 0, len(FACTS)))
        facts = dict(zip(FACTS, words, strict=True))
        if (facts["magic"], facts["design_1"] << 32 | facts["design_0"]) != (layout.MAGIC, digest):
            raise BoardError(
                f"the board on {link.port} holds the bitstream of another design; build this one "
                "with `readchan emulate` and the same --set, and load it. Of a --sweep, one "
                "bitstream can run only keys that are set at run time, such as those of [channel]"
            )
        self._instances = range(facts["instances"])
        self._session, self._run = (secrets.randbits(30) + 1 for _ in range(2))
        self._parts: list[range] = []
        settings = [*self._taps(facts), *_receiver_settings(p)]
        # A reset of the board at any time after this shows, as it clears the session.
        self._write_to_all({"session": self._session})
        self._write_to_all({"reset": 1})
        keys = {f"key_{at}": word for at, word in enumerate(key.tolist())}
        self._write_to_all({"shift": p.channel.shift} | keys)
        link.write(
            {_address(n, page, at): word for n in self._instances for page, at, word in settings}
        )

    def _taps(self, facts: Mapping[str, int]) -> Iterator[tuple[Page, int, int]]:
        """The filters, within the delays that the board has taps for."""
        for name, taps in self._p.channel.filters.items():
            first = int(np.uint32(facts[f"{name}_first"]).view(np.int32))
            built = range(first, first + facts[f"{name}_taps"])
            words = {at: word for at, word in zip(taps.delays, taps.words, strict=True) if word}
            if lacking := len(words.keys() - built):
                raise BoardError(
                    f"the bitstream on {self._link.port} lacks {lacking} of the {name} filter's "
                    "taps; build it for this channel, or with more hardware.spare_taps"
                )
            for at, delay in enumerate(built):
                yield Page.REGISTERS, layout.TAP_OFFSETS[name] + at, words.get(delay, 0)

    def _write_to_all(self, words: Mapping[str, int]) -> None:
        self._write_to_each(words for _ in self._instances)

    def _write_to_each(self, each: Iterable[Mapping[str, int]]) -> None:
        self._link.write(
            {
                _address(number, Page.REGISTERS, OFFSETS[name]): word
                for number, words in enumerate(each)
                for name, word in words.items()
            }
        )

    def start(self, sectors: range) -> None:
        """Each instance takes an equal part. The last range must have been collected."""
        shares = len(self._instances)
        bounds = (sectors.start + len(sectors) * at // shares for at in range(shares + 1))
        self._parts, self._run = [range(*pair) for pair in pairwise(bounds)], self._run + 1
        self._write_to_each(
            {"first_0": part.start, "first_1": part.start >> 32, "count": len(part), "taken": 0}
            for part in self._parts
        )
        self._write_to_all({"run": self._run})

    def collect(self) -> Counted:
        """Wait for the range, and read it."""
        queues: list[list[int]] = [[] for _ in self._instances]
        while not self._poll(queues):
            time.sleep(_POLL_SECONDS)
        bursts, iterations = layout.counter_places(self._p)
        spans = (_span(number, Page.COUNTERS, 0, 2 * iterations.stop) for number in self._instances)
        each = np.array(self._link.read(*spans), "<u4").view("<u8")
        self._status()  # It was not reset meanwhile.
        counters = each.sum(axis=0).tolist()
        totals = dict(zip(layout.TOTALS, counters, strict=False))
        # The instances run side by side.
        totals["clock_cycles"] = int(each[:, layout.TOTALS.index("clock_cycles")].max())
        lengths = zip(self._p.burst_lengths, bursts, strict=True)
        return Counted(
            totals,
            {length: counters[at] for length, at in lengths if counters[at]},
            {number: counters[at] for number, at in enumerate(iterations) if counters[at]},
            [
                part.start + at
                for part, queue in zip(self._parts, queues, strict=True)
                for at in queue
            ],
        )

    def _poll(self, queues: list[list[int]]) -> bool:
        """Empties the queues of failed sectors. Returns whether the range is done."""
        statuses = self._status()
        new = [
            status["failures"] - len(queue) for status, queue in zip(statuses, queues, strict=True)
        ]
        if any(new):
            # The queue's addresses wrap round.
            spans = (
                _span(number, Page.FAILURES, len(queue) % QUEUED_FAILURES, new[number])
                for number, queue in enumerate(queues)
            )
            for queue, entries in zip(queues, self._link.read(*spans), strict=True):
                queue += entries
            self._write_to_each({"taken": len(queue)} for queue in queues)
        return all(status["finished"] == self._run for status in statuses)

    def _status(self) -> list[dict[str, int]]:
        spans = (_span(n, Page.REGISTERS, OFFSETS["session"], len(STATUS)) for n in self._instances)
        statuses = [dict(zip(STATUS, words, strict=True)) for words in self._link.read(*spans)]
        if any(status["session"] != self._session for status in statuses):
            raise BoardError(f"the board on {self._link.port} was reset; see to its power")
        if any(status["stuck"] for status in statuses):
            raise BoardError(
                f"the emulator on {self._link.port} has stopped in mid-sector; build it with a "
                "lower --clock-mhz, and see to the board's power"
            )
        return statuses


def _receiver_settings(p: EmulatorParameters) -> Iterator[tuple[Page, int, int]]:
    """Those that every build has. The decoder's scale and offset are part of the digest."""
    if isinstance(p.receiver, ReceiverParameters):
        options = ChannelOptions(lanes=1, lean=True)
        for register in register_map(p.receiver, options, built_for=p.receiver):
            if register.writable:
                word = 1 if register.name == "stall_input" else register.default
                yield Page.RECEIVER, register.address // 4, word
