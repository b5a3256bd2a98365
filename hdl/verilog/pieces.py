"""The bits of a circuit that reach an output, and the modules that they pass between."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from .circuit import BITWISE, CARRYING, Circuit, Node, place_of
from .statements import Nets, Statement, restricted, values_in


@dataclass(eq=False)
class Piece:
    """Neighbouring bits of a node, with just what they are made from."""

    node: Node
    nets: Nets
    inputs: list[Nets]
    body: list[Statement] = field(default_factory=list)
    #: Whether a product's factors are signed.
    is_signed: bool = False

    @property
    def operands(self) -> list[Nets]:
        return [*self.inputs, *values_in(self.body)]


def runs(positions: Iterable[int]) -> Iterator[range]:
    """Rising numbers, as ranges without a gap."""
    for _, group in groupby(enumerate(positions), key=lambda pair: pair[1] - pair[0]):
        run = [position for _, position in group]
        yield range(run[0], run[-1] + 1)


class LiveCircuit:
    """``parents`` has each module's parent. ``outputs`` are the top's, which is module 0."""

    def __init__(self, circuit: Circuit, outputs: list[Nets], parents: Sequence[int]) -> None:
        self._circuit, self._parents = circuit, parents
        self._bits: dict[int, set[int]] = defaultdict(set)
        found: dict[int, list[Piece]] = {}
        grown = self._need(outputs)
        while grown:
            found |= {number: self._cut(circuit.nodes[number]) for number in grown}
            grown = self._need(nets for n in grown for p in found[n] for nets in p.operands)

        self.pieces: dict[int, list[Piece]] = defaultdict(list)
        #: How often each net is written down as an operand.
        self.uses: Counter[int] = Counter(net for nets in outputs for net in nets)
        self.entering: dict[int, set[int]] = defaultdict(set)
        self.leaving: dict[int, set[int]] = defaultdict(set)
        read = defaultdict(set, {0: set(self.uses)})
        for piece in (piece for number in sorted(found) for piece in found[number]):
            self.pieces[piece.node.module].append(piece)
            for nets in piece.operands:
                self.uses.update(nets)
                read[piece.node.module].update(nets)
        for module, nets_read in read.items():
            self._route(nets_read - {0, 1}, module)

    def _need(self, values: Iterable[Nets]) -> set[int]:
        """Returns the nodes of which more is needed than before."""
        grown = set()
        for net in {net for nets in values for net in nets} - {0, 1}:
            number, bit = place_of(net)
            if bit not in self._bits[number]:
                self._bits[number].add(bit)
                grown.add(number)
        return grown

    def _cut(self, node: Node) -> list[Piece]:
        bits, inputs = sorted(self._bits[node.number]), node.inputs
        if node.kind in CARRYING:
            end = bits[-1] + 1
            piece = Piece(node, node.nets[:end], [nets[:end] for nets in inputs])
            return [_with_short_factors(piece) if node.kind == "*" else piece]
        if node.kind not in (*BITWISE, "register", "table"):
            return [Piece(node, node.nets, inputs)]
        shared = {"m": 1, "register": 2}.get(node.kind, 0)
        return [
            Piece(
                node,
                node.nets[run.start : run.stop],
                [*inputs[:shared], *(nets[run.start : run.stop] for nets in inputs[shared:])],
                restricted(node.body, run.start, run.stop, self._circuit.resolve),
            )
            for run in runs(bits)
        ]

    def _route(self, nets: set[int], reader: int) -> None:
        by_driver = defaultdict(set)
        for net in nets:
            by_driver[self._circuit.nodes[place_of(net)[0]].module].add(net)
        for driver, carried in by_driver.items():
            # A parent's number is below its children's.
            ends = [driver, reader]
            while ends[0] != ends[1]:
                side = ends[1] > ends[0]
                (self.entering if side else self.leaving)[ends[side]] |= carried
                ends[side] = self._parents[ends[side]]


def _with_short_factors(piece: Piece) -> Piece:
    """Synthesis would spend multipliers on bits that only extend a factor."""
    piece.is_signed = any(nets[-1] for nets in piece.inputs)
    for index, nets in enumerate(piece.inputs):
        while len(nets) > 1 and nets[-1] == (nets[-2] if piece.is_signed else 0):
            nets = nets[:-1]
        piece.inputs[index] = nets
    return piece
