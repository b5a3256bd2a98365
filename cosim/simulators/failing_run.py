"""A run that ends with a sector whose output is wrong, and running that sector again."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Integers
from ..core import Core
from ..scoreboard import sector_outputs
from ..stimulus import Capture, Drive, Stimulus, Words

#: No further rerun is begun after this long.
RERUN_SECONDS = 20

# Starting a simulator costs about as much as a few short runs.
_RERUNS_AT_ONCE = 3


class Outputs(NamedTuple):
    """One sector's words by name. ``got`` has fewer where the core gave fewer."""

    expected: Words
    got: Words

    def wrong(self, name: str) -> Integers:
        """The positions of the words that came, and differ."""
        got = self.got.get(name, np.zeros(0))
        return np.flatnonzero(got != self.expected[name][: len(got)])

    @property
    def is_whole(self) -> bool:
        return all(len(self.got[name]) == len(words) for name, words in self.expected.items())

    @property
    def agree(self) -> bool:
        return self.is_whole and not any(len(self.wrong(name)) for name in self.expected)


@dataclass(frozen=True)
class FailingRun:
    """``simulate`` runs further drives on the same RTL."""

    core: Core
    stimulus: Stimulus
    drive: Drive
    capture: Capture
    simulate: Callable[[Sequence[Drive]], list[Capture]]

    @property
    def parameters(self) -> Any:
        return (self.stimulus.parameters or [self.core.parameters])[-1]

    @property
    def inputs(self) -> Words:
        """As the core's model gets them."""
        return self.core.modelled_inputs(self._alone)

    @cached_property
    def outputs(self) -> Outputs:
        return self._outputs(self.parameters, self.drive, self.capture)

    @property
    def _alone(self) -> Stimulus:
        return replace(self.stimulus.part(slice(-1, None)), labels=())

    def shortened(self) -> "FailingRun":
        """The last sector alone, if it then fails in the same way."""
        if len(self.stimulus) == 1:
            return self
        drive = self.drive.part(slice(-1, None))
        alone = replace(self, stimulus=self._alone, drive=drive, capture=self.simulate([drive])[0])
        same = (np.array_equal(got, alone.outputs.got[n]) for n, got in self.outputs.got.items())
        return alone if all(same) and not alone.outputs.agree else self

    def reruns(self, settings: Iterable[Any]) -> Iterator[Outputs]:
        """The last sector with each of these parameters, with no gap or stall, while time lasts."""
        waiting, deadline = iter(settings), monotonic() + RERUN_SECONDS
        while monotonic() < deadline and (batch := list(islice(waiting, _RERUNS_AT_ONCE))):
            drives = [self.core.drive(replace(self._alone, parameters=[p])) for p in batch]
            captures = self.simulate([replace(d, power_up=self.drive.power_up) for d in drives])
            yield from map(self._outputs, batch, drives, captures)

    def _outputs(self, parameters: Any, drive: Drive, capture: Capture) -> Outputs:
        """Of the drive's last sector."""
        due = self.core.expected(replace(self._alone, parameters=[parameters]))
        got = sector_outputs(self.core.interface, capture, drive.lengths, len(drive.data) - 1)
        user = {entry.name for entry in self.core.interface.outputs[0].user}
        expected = {
            name: words[0, -1:] if name in user else words[0] for name, words in due.items()
        }
        return Outputs(expected, {name: got[name][: len(expected[name])] for name in got})
