"""The decoder's program: what it reads in each cycle. Hazards are resolved here, once.

With P lanes, a circulant of size Z = G·P is G×G blocks of size P: lane p of group g takes check
g + G·p, and word w of a block column holds its bits w + G·p. Each group of each block row is a
layer. A word stays in the rotation of the layer that last wrote it.

Where a block has several shifts, the checks of its row share bits and their order matters. Group g
then takes the P checks from P·g on, and word w holds the P bits from P·w on, never rotated. A group
reads a *window*, which begins in one word and ends in the next, so each lane has its own address.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from ...golden.codes import ParityCheck


class Slot(NamedTuple):
    """One cycle. An edge updates a word; a copy moves one to the output; otherwise it idles."""

    is_edge: bool = False
    is_copy: bool = False
    word: int = 0
    #: The word has not been written in this iteration; or, for a copy, is never written.
    #: A window has a bit for each of its RAMs.
    untouched: int = 0
    #: The rotation to apply, from that of the last write in this iteration, or from none.
    rotation: int = 0
    #: The rotation to apply to a word as an iteration leaves it.
    from_rest: int = 0
    ends_layer: bool = False
    ends_iteration: bool = False
    #: Its layer has no other edge.
    alone: bool = False
    #: The rotation to apply to a word as it came from the channel.
    from_channel: int = 0
    #: Its block row, numbered as the parameters number layers; and whether that one is an
    #: iteration's first, or ends here.
    row: int = 0
    opens: bool = False
    ends_row: bool = False
    #: Where a window goes on, in the RAMs below ``rotation``.
    next_word: int = 0


@dataclass(frozen=True)
class Schedule:
    iteration: list[Slot]
    copy: list[Slot]
    edges: int
    largest_weight: int
    layers: int
    rows: int


class _Edge(NamedTuple):
    #: A number for what it takes from each RAM.
    cells: tuple[int, ...]
    word: int
    next_word: int
    shift: int
    #: The rotation in which it is written back.
    left_in: int


def schedule_for(
    code: ParityCheck,
    lanes: int,
    *,
    in_windows: bool,
    turnaround: int,
    least_tail: int,
    rows: Sequence[int] | None = None,
    writer_gap: int = 0,
) -> Schedule:
    """Edge k of a layer can be read again ``turnaround + k`` cycles after the layer's last read.

    An iteration ends with at least ``least_tail`` idle cycles. ``rows`` is the order of the block
    rows that are not empty. ``writer_gap`` idle cycles lie between two layers' writes.
    """
    groups, edge_for = code.circulant_size // lanes, _window if in_windows else _strided
    filled = [circulants.tolist() for circulants in code.layers if len(circulants)]
    rows = rows or range(len(filled))
    layers = [
        [edge_for(column * groups, shift, group, groups, lanes) for column, shift in filled[row]]
        for row in rows
        for group in range(groups)
    ]
    rest = {cell: edge.left_in for layer in layers for edge in layer for cell in edge.cells}
    uses = _next_uses(layers)

    def laid_out(ready: dict[int, int]) -> tuple[list[Slot], int]:
        """The slots and their period. ``ready`` tells from when each cell can be read."""
        slots: list[Slot] = []
        first_read: dict[int, int] = {}
        rotation: dict[int, int] = {}
        ends: list[int] = []
        writer_free = 0
        for turn, layer in enumerate(layers):
            order = _in_order(layer, len(slots), ready, uses[turn])
            for time, edge in order:
                last, cells = edge is order[-1][1], edge.cells
                slots += [Slot()] * (max(time, writer_free if last else 0) - len(slots))
                first_read |= {cell: len(slots) for cell in cells if cell not in first_read}
                slots.append(
                    Slot(
                        is_edge=True,
                        word=edge.word,
                        next_word=edge.next_word,
                        untouched=sum((c not in rotation) << at for at, c in enumerate(cells)),
                        rotation=(edge.shift - rotation.get(cells[0], 0)) % lanes,
                        from_rest=(edge.shift - rest[cells[0]]) % lanes,
                        ends_layer=last,
                        ends_iteration=last and turn == len(layers) - 1,
                        alone=len(layer) == 1,
                        from_channel=edge.shift,
                        row=rows[turn // groups],
                        opens=turn < groups,
                        ends_row=last and turn % groups == groups - 1,
                    )
                )
            ends.append(len(slots) - 1)
            writer_free = ends[-1] + len(order) + writer_gap
            for k, (_, edge) in enumerate(order):
                ready |= dict.fromkeys(edge.cells, ends[-1] + turnaround + k)
                rotation |= dict.fromkeys(edge.cells, edge.left_in)
        waits = (ready[cell] - first_read[cell] for cell in ready)
        return slots, max(len(slots) + least_tail, writer_free - ends[0], *waits)

    # A second try knows when the iteration before leaves each word.
    left: dict[int, int] = {}
    first = laid_out(left)
    second = laid_out({cell: time - len(first[0]) - least_tail for cell, time in left.items()})
    slots, period = min(first, second, key=lambda tried: tried[1])
    rams = lanes if in_windows else 1
    copy = [
        Slot(
            is_copy=True,
            word=word,
            untouched=(word * rams not in rest) * ((1 << rams) - 1),
            from_rest=-rest.get(word * rams, 0) % lanes,
        )
        for word in range(code.n // lanes)
    ]
    slots += [Slot()] * (period - len(slots))
    weights = list(map(len, layers))
    return Schedule(slots, copy, sum(weights), max(weights), len(layers), len(filled))


def _in_order(
    layer: list[_Edge], time: int, ready: dict[int, int], uses: dict[_Edge, int]
) -> list[tuple[int, _Edge]]:
    """Each edge with its cycle. Of those that are ready, the one needed again soonest is first."""
    waiting = sorted((max(ready.get(cell, 0) for cell in edge.cells), edge) for edge in layer)
    waiting.reverse()
    candidates: list[tuple[int, _Edge]] = []
    order = []
    for _ in layer:
        time = time if candidates else max(time, waiting[-1][0])
        while waiting and waiting[-1][0] <= time:
            edge = waiting.pop()[1]
            heappush(candidates, (uses[edge], edge))
        order.append((time, heappop(candidates)[1]))
        time += 1
    return order


def _strided(first_word: int, shift: int, group: int, groups: int, lanes: int) -> _Edge:
    word, rotation = first_word + (group + shift) % groups, (group + shift) // groups % lanes
    return _Edge((word,), word, 0, rotation, rotation)


def _window(first_word: int, shift: int, group: int, groups: int, lanes: int) -> _Edge:
    steps, rotation = divmod(group * lanes + shift, lanes)
    word, following = (first_word + (steps + more) % groups for more in (0, 1))
    cells = tuple((following if at < rotation else word) * lanes + at for at in range(lanes))
    return _Edge(cells, word, following, rotation, 0)


def _next_uses(layers: list[list[_Edge]]) -> list[dict[_Edge, int]]:
    """For each layer and edge, the number of the next layer that reads its bits, counting on."""
    upcoming: dict[int, int] = {}
    uses = []
    for at in reversed(range(2 * len(layers))):
        layer = layers[at % len(layers)]
        if at < len(layers):
            uses.append({edge: min(upcoming[cell] for cell in edge.cells) for edge in layer})
        upcoming |= {cell: at for edge in layer for cell in edge.cells}
    return uses[::-1]
