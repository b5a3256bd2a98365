"""Finding outputs that depend on power-up values, on a simulator that has no X."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from ..stimulus import Drive, PowerUp, Stimulus

Run: TypeAlias = tuple[Stimulus, Drive]
#: Power-ups from which to start again, each with the number of sectors to run.
Repeats: TypeAlias = Sequence[tuple[PowerUp, int]]

#: Makes an X in the source a power-up value too, not whichever constant is fastest.
VERILATOR_OPTIONS = ("--x-assign", "unique")

#: A random start hides a wrong bit half of the time. One of these two shows it for certain.
FOR_OUR_CORES: Repeats = ((PowerUp("zeros"), 1), (PowerUp("ones"), 1))
#: More random starts are for bits that do harm only when they differ.
FOR_OTHER_RTL: Repeats = (
    (PowerUp("zeros"), 16),
    (PowerUp("ones"), 16),
    *((PowerUp("random", seed), 1) for seed in range(1, 5)),
)


def with_repeats(runs: Iterable[Run], repeats: Repeats) -> Iterator[Run]:
    """The runs, and then their first sectors again from each power-up."""
    opening: list[Run] = []
    most = max((sectors for _, sectors in repeats), default=0)
    for run in runs:
        if sum(len(stimulus) for stimulus, _ in opening) < most:
            opening.append(run)
        yield run
    for power_up, sectors in repeats:
        for stimulus, drive in opening:
            if sectors > 0:
                first = slice(sectors)
                yield stimulus.part(first), replace(drive.part(first), power_up=power_up)
            sectors -= len(stimulus)
