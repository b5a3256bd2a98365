"""Amaranth's netlist as a few kinds of node, with its constants folded."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import _nir

from .statements import (
    Assign,
    Branch,
    Choice,
    Nets,
    Statement,
    as_nets,
    as_number,
    is_constant,
    restricted,
    walk,
)

#: Each bit of the result depends on that bit of the operands, and on a multiplexer's select.
BITWISE = ("~", "&", "|", "^", "m")
#: Each bit depends on those below it too.
CARRYING: dict[str, Callable[..., int]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

_NET_BITS = 16
_SHORTEST_TABLE = 8
_WIDEST_OFFSET = 12


class UnsupportedError(Exception):
    """The netlist has a cell that none of our own cores needs."""


@dataclass(eq=False)
class Node:
    """An operator; or a ``register``, a ``table``, an ``instance`` or the top's ``inputs``.

    A register's ``inputs`` are its clock and its asynchronous reset. ``cell`` is Amaranth's.
    """

    number: int
    module: int
    kind: str
    width: int
    inputs: list[Nets] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    cell: Any = None

    @property
    def nets(self) -> Nets:
        first = self.number << _NET_BITS
        return tuple(range(first, first + self.width))


def place_of(net: int) -> tuple[int, int]:
    """The number of the node that drives a net, and the bit there."""
    return divmod(net, 1 << _NET_BITS)


class Circuit:
    def __init__(self, netlist: Any) -> None:
        self._cells, self._free_number = netlist.cells, len(netlist.cells)
        self._equals: dict[int, int] = {}
        self._labels: dict[int, tuple[Nets, list[int | None]]] = {}
        self.nodes: dict[int, Node] = {}
        stored = {
            place_of(cell.data[0])[0]
            for cell in self._cells
            if isinstance(cell, _nir.FlipFlop) and self._next_state(cell)
        }
        for number, cell in enumerate(self._cells):
            if number not in stored:
                self._convert(number, cell)
        self._firsts: dict[tuple[object, ...], Node] = {}
        while [node for node in list(self.nodes.values()) if self._fold(node)]:
            pass

    def resolve(self, nets: Iterable[int]) -> Nets:
        """The nets that stand for these, once constants and copies are folded."""
        equals, found = self._equals, []
        for net in nets:
            while net in equals:
                net = equals[net]
            found.append(int(net))
        return tuple(found)

    def _convert(self, number: int, cell: Any) -> None:
        def add(kind: str, width: int, *inputs: Nets, body: Iterable[Statement] = ()) -> None:
            node = Node(number, cell.module_idx, kind, width, [*inputs], [*body], cell)
            self.nodes[number] = node

        def alias(nets: Nets) -> None:
            self._equals.update(enumerate(nets, number << _NET_BITS))

        match cell:
            case _nir.Top():
                add("inputs", max(map(sum, cell.ports_i.values())))
            case _nir.Operator(operator="-", inputs=[value]):
                add("-", cell.width, (0,) * cell.width, value)
            case _nir.Operator(operator="<<", inputs=[value, amount]) if is_constant(amount):
                alias(((0,) * as_number(self.resolve(amount)) + value)[: cell.width])
            case _nir.Operator(operator=kind) if not kind.endswith(("<<", ">>", "//", "%")):
                add("r|" if kind == "b" else kind, cell.width, *cell.inputs)
            case _nir.Part() if len(cell.offset) <= _WIDEST_OFFSET:
                alias(self._part(cell))
            case _nir.Matches():
                alias(self._matches(cell.module_idx, cell.value, cell.patterns))
            case _nir.PriorityMatch():
                pass
            case _nir.AssignmentList():
                body = [Assign(0, cell.default), *self._statements(cell)]
                if _is_table(body):
                    add("table", len(cell.default), body=body)
                else:
                    alias(self._multiplexed(cell.module_idx, body, cell.default))
            case _nir.FlipFlop(clk_edge="pos"):
                own, source = Node(number, 0, "", len(cell.data)).nets, self._next_state(cell)
                default = source.default if source else cell.data
                body = [Assign(0, default)] if default != own else []
                body += self._statements(source) if source else []
                add("register", len(own), (cell.clk,), (cell.arst,), body=body)
            case _nir.Instance() if not cell.ports_io:
                width = sum(width for _, width in cell.ports_o.values())
                add("instance", width, *cell.ports_i.values())
            case _:
                raise UnsupportedError

    def _next_state(self, flip_flop: Any) -> Any:
        """The assignments that are made to this very register, if any has a condition."""
        source = self._cells[place_of(max(flip_flop.data, default=0))[0]]
        # Both cells hold the very place at which their signal was made.
        is_own = isinstance(source, _nir.AssignmentList) and source.src_loc is flip_flop.src_loc
        return source if is_own else None

    def _new(self, module: int, kind: str, width: int, *inputs: Nets) -> Nets:
        node = Node(self._free_number, module, kind, width, list(inputs))
        self.nodes[node.number], self._free_number = node, self._free_number + 1
        return node.nets

    def _part(self, cell: Any) -> Nets:
        filler = cell.value[-1:] if cell.value_signed else (0,)
        options = [
            (*cell.value[at * cell.stride :][: cell.width], *filler * cell.width)[: cell.width]
            for at in range(1 << len(cell.offset))
        ]
        for bit in cell.offset:
            options = [
                self._new(cell.module_idx, "m", cell.width, (bit,), upper, lower)
                for lower, upper in zip(options[0::2], options[1::2], strict=True)
            ]
        return options[0]

    def _matches(self, module: int, value: Nets, patterns: Iterable[str]) -> Nets:
        fits: Nets = ()
        for pattern in patterns:
            pairs = [pair for pair in zip(value, pattern[::-1], strict=True) if pair[1] != "-"]
            nets, wanted = tuple(net for net, _ in pairs), tuple(int(bit) for _, bit in pairs)
            fits += self._new(module, "==", 1, nets, wanted)
        return self._new(module, "r|", 1, fits)

    def _statements(self, cell: Any) -> list[Statement]:
        top: list[Statement] = []
        made: dict[int, int] = {}

        def body_for(condition: int) -> list[Statement]:
            if condition == 1:
                return top
            number, bit = place_of(condition)
            outer = body_for(self._cells[number].en)
            if not outer or made.get(id(outer[-1])) != number:
                subject, labels = self._labels_of(number)
                outer.append(Choice(subject, [Branch(label, []) for label in labels]))
                made[id(outer[-1])] = number
            assert isinstance(outer[-1], Choice)
            return outer[-1].branches[bit].body

        for each in cell.assignments:
            body_for(each.cond).append(Assign(each.start, each.value))
        return top

    def _labels_of(self, number: int) -> tuple[Nets, list[int | None]]:
        """As a ``case`` if the conditions compare one value with different numbers."""
        if number not in self._labels:
            conditions = self._cells[number].inputs
            self._labels[number] = (), list(conditions)
            tests = [self._cells[place_of(net)[0]] for net in conditions if net != 1]
            patterns = [pattern for test in tests for pattern in test.patterns]
            if (
                len(set(patterns)) == len(tests) > 1
                and all(len(test.patterns) == 1 for test in tests)
                and not any("-" in pattern for pattern in patterns)
            ):
                numbers = iter(patterns)
                labels = [None if net == 1 else int(next(numbers), 2) for net in conditions]
                self._labels[number] = tests[0].value, labels
        return self._labels[number]

    def _multiplexed(self, module: int, body: list[Statement], value: Nets) -> Nets:
        """What statements make of a value. Unlike ``always @*``, this needs no event to start."""
        for each in restricted(body, 0, len(value), tuple):
            if isinstance(each, Assign):
                value = (*value[: each.start], *each.value, *value[each.start + len(each.value) :])
                continue
            before = value
            for label, inner in reversed(each.branches):
                taken = self._multiplexed(module, inner, before)
                if label is None:
                    value = taken
                    continue
                select: Nets = (label,)
                if each.subject:
                    wanted = as_nets(label, len(each.subject))
                    select = self._new(module, "==", 1, each.subject, wanted)
                value = self._new(module, "m", len(value), select, taken, value)
        return value

    def _fold(self, node: Node) -> bool:
        """Returns whether a bit was found to be a constant or a copy."""
        node.inputs = [self.resolve(nets) for nets in node.inputs]
        if node.kind in ("register", "table", "instance", "inputs"):
            return False
        # Amaranth builds an expression anew wherever it is used.
        first = self._firsts.setdefault((node.module, node.kind, *node.inputs), node)
        known, equals = len(self._equals), list(_folded(node) if first is node else first.nets)
        for net, equal in zip(node.nets, equals, strict=False):
            if equal is not None:
                self._equals.setdefault(net, equal)
        if equals and None not in equals:
            del self.nodes[node.number]
        return len(self._equals) > known


def _is_table(body: list[Statement]) -> bool:
    assigned = [each for each in walk(body) if isinstance(each, Assign)]
    return len(assigned) >= _SHORTEST_TABLE and all(
        is_constant(each.value) if isinstance(each, Assign) else each.subject for each in walk(body)
    )


def _folded(node: Node) -> Iterable[int | None]:
    """For each bit, the net that it is bound to equal, if there is one."""
    kind, inputs = node.kind, node.inputs
    if kind == "m":
        (select,), upper, lower = inputs
        if select < 2:
            return upper if select else lower
        if (upper, lower) == ((1,), (0,)):
            return [select]
        return [a if a == b else None for a, b in zip(upper, lower, strict=True)]
    if kind == "~":
        return [1 - net if net < 2 else None for net in inputs[0]]
    if kind in BITWISE:
        return [_gate(kind, pair) for pair in zip(*inputs, strict=True)]
    if kind in ("r&", "r|", "r^"):
        return [_gate(kind[1], inputs[0])]
    if kind in CARRYING:
        if all(map(is_constant, inputs)):
            return as_nets(CARRYING[kind](*map(as_number, inputs)), node.width)
        return () if any(inputs[1]) else inputs[kind == "*"]
    if kind in ("==", "!="):
        pairs = [sorted(pair) for pair in zip(*inputs, strict=True) if pair[0] != pair[1]]
        if not pairs or [0, 1] in pairs:
            return [int(bool(pairs) == (kind == "!="))]
        return [pairs[0][1]] if len(pairs) == 1 and pairs[0][0] == (kind == "==") else ()
    if kind[1:] in ORDERS:
        first, second = (_extremes(nets, signed=kind[0] == "s") for nets in inputs)
        outcomes = {ORDERS[kind[1:]](a, b) for a in first for b in second}
        return map(int, outcomes) if len(outcomes) == 1 else ()
    return ()


def _gate(kind: str, nets: Nets) -> int | None:
    neutral = int(kind == "&")
    others = [net for net in nets if net != neutral]
    if kind == "^" and is_constant(nets):
        return len(others) % 2
    if kind != "^" and 1 - neutral in others:
        return 1 - neutral
    return None if len(others) > 1 else (*others, neutral)[0]


def _extremes(nets: Nets, *, signed: bool) -> tuple[int, int]:
    weights = [1 << bit for bit in range(len(nets))]
    if signed and nets:
        weights[-1] *= -1
    pairs = list(zip(nets, weights, strict=True))
    known = sum(weight for net, weight in pairs if net == 1)
    free = [weight for net, weight in pairs if net > 1]
    return known + sum(w for w in free if w < 0), known + sum(w for w in free if w > 0)
