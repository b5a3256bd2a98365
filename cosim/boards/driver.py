"""Running ranges of sectors on a board's emulators."""

import secrets
import time
from collections.abc import Iterator, Mapping
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from ...fixed.parameters import ChannelParameters, EmulatorParameters, ReceiverParameters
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


class Board:
    """A board whose bitstream has this digest."""

    def __init__(self, link: Link, digest: int, title: str) -> None:
        self._link, self._title = link, title
        [words] = link.read(_span(0, Page.REGISTERS, 0, len(FACTS)))
        self._facts = facts = dict(zip(FACTS, words, strict=True))
        if (facts["magic"], facts["design_1"] << 32 | facts["design_0"]) != (layout.MAGIC, digest):
            raise self._other_design("holds the bitstream of another design")
        self._instances = range(facts["instances"])
        self._session = 0
        self._runs = count(secrets.randbits(30) + 1)

    def _other_design(self, fault: str) -> BoardError:
        return BoardError(
            f"the board on {self._link.port} {fault} than {self._title}; build it with `readchan "
            "emulate` and the same --set, and load that"
        )

    def set_up(self, p: EmulatorParameters, key: Words) -> None:
        """Drop whatever it was doing, and set it for one point."""
        self._p, self._session = p, secrets.randbits(31) + 1
        # A reset of the board at any time after this shows, as it clears the session.
        self._write({"session": self._session})
        self._write({"reset": 1})
        self._write(
            {"shift": p.channel.shift} | {f"key_{at}": int(word) for at, word in enumerate(key)}
        )
        settings = [*self._taps(p.channel), *_receiver_settings(p)]
        self._link.write(
            {_address(n, page, at): word for n in self._instances for page, at, word in settings}
        )

    def _taps(self, p: ChannelParameters) -> Iterator[tuple[Page, int, int]]:
        """The filters, within the delays that the board has taps for."""
        for name, taps in p.filters.items():
            first = np.uint32(self._facts[f"{name}_first"]).view(np.int32)
            built = range(first, first + self._facts[f"{name}_taps"])
            words = {
                delay: word for delay, word in zip(taps.delays, taps.words, strict=True) if word
            }
            if not words.keys() <= set(built):
                raise self._other_design(f"was built for a shorter {name} filter")
            for at, delay in enumerate(built):
                yield Page.REGISTERS, layout.TAP_OFFSETS[name] + at, words.get(delay, 0)

    def _write(self, *each: Mapping[str, int]) -> None:
        """Registers of each instance; or the same for all."""
        every = zip(self._instances, each * len(self._instances), strict=False)
        self._link.write(
            {
                _address(number, Page.REGISTERS, OFFSETS[name]): word
                for number, words in every
                for name, word in words.items()
            }
        )

    def start(self, sectors: range) -> None:
        """Each instance takes an equal part. The last range must have been collected."""
        shares = len(self._instances)
        bounds = (sectors.start + len(sectors) * at // shares for at in range(shares + 1))
        self._parts, self._run = [range(*pair) for pair in pairwise(bounds)], next(self._runs)
        self._write(
            *(
                {"first_0": part.start, "first_1": part.start >> 32, "count": len(part), "taken": 0}
                for part in self._parts
            )
        )
        self._write({"run": self._run})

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
            self._write(*({"taken": len(queue)} for queue in queues))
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
    """Those that every build of the receiver has. The others are part of the digest."""
    if isinstance(p.receiver, ReceiverParameters):
        options = ChannelOptions(lanes=1, lean=True)
        for register in register_map(p.receiver, options, built_for=p.receiver):
            if register.writable:
                word = 1 if register.name == "stall_input" else register.default
                yield Page.RECEIVER, register.address // 4, word
