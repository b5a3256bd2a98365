"""One module's text: its ports, its registers and wires, its logic and its instances."""

import json
import textwrap
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .circuit import place_of
from .expressions import Scope, declared, headed, indented, joined
from .names import Labels, Named, Namespace
from .pieces import LiveCircuit, Piece, runs
from .statements import Assign, Branch, Choice, Nets, as_nets, overrides_first

#: An expression with more levels of operators is cut into wires.
_DEEPEST_EXPRESSION = 3
_LINE_WIDTH = 100

#: A wire that the generator did not name is called after what it feeds and what it is.
_NOUNS = {
    **{"+": "sum", "-": "difference", "*": "product", "m": "choice", "table": "entry"},
    **{"~": "not", "&": "and", "|": "or", "^": "xor", "r&": "all", "r|": "any", "r^": "parity"},
    **{"==": "equal", "!=": "unequal"},
}
_NEVER_INLINED = ("*", "register", "table", "instance", "inputs")


class Port(NamedTuple):
    variable: Named
    is_input: bool


class Child(NamedTuple):
    """An instance. ``module`` has its parameters too, if it has any."""

    module: str
    name: str
    ports: list[Port]


def ports_from(
    candidates: Iterable[Named], entering: set[int], leaving: set[int], instance: str
) -> list[Port]:
    """Each net goes with the first candidate that has it."""
    ports, names, left = [], Namespace(), {True: set(entering), False: set(leaving)}
    names.claim(instance)
    rest = Named("shared", tuple(sorted(entering | leaving)))
    for name, nets, _ in (*candidates, rest):
        for is_input, pending in left.items():
            firsts = {net: at for at, net in reversed(list(enumerate(nets))) if net in pending}
            pending.difference_update(firsts)
            for index, run in enumerate(runs(sorted(firsts.values()))):
                wish = f"{name}_from_{run.start}" if index else name
                variable = Named(names.claim(wish), nets[run.start : run.stop], run.start)
                ports.append(Port(variable, is_input))
    return sorted(ports, key=lambda p: (not p.variable.name.endswith(("clk", "rst")), p.variable))


class ModuleWriter:
    def __init__(self, number: int, ports: list[Port], live: LiveCircuit, labels: Labels) -> None:
        self._number, self._ports, self._live, self._labels = number, ports, live, labels
        self._scope, self._names = Scope(), Namespace()
        self._declarations: list[str] = []
        self._undriven = {p.variable.nets: p.variable for p in ports if not p.is_input}
        #: The output ports that are variables themselves, and whether each is a register.
        self._driven: dict[str, bool] = {}
        for variable, is_input in ports:
            self._names.claim(variable.name)
            if is_input:
                self._scope.add(variable)

    def text(self, own_name: str, children: list[Child]) -> str:
        """All that follows the module's name. ``own_name`` is that of its instance."""
        pieces = [piece for piece in self._live.pieces[self._number] if piece.node.number]
        children = [*children, *(_foreign(p) for p in pieces if p.node.kind == "instance")]
        pieces = [piece for piece in pieces if piece.node.kind != "instance"]
        self._names.claim(own_name)
        children = [child._replace(name=self._names.claim(child.name)) for child in children]
        results = {
            port.variable.nets: self._results(port.variable.nets, f"{name}_{port.variable.name}")
            for _, name, ports in children
            for port in ports
            if not port.is_input
        }
        targets = self._name(pieces, children)
        assigned = [
            self._assignment(variable.name, self._scope.value(variable.nets, is_whole=True))
            for variable, is_input in self._ports
            if not is_input and variable.name not in self._driven
        ]
        logic = [self._logic(piece, targets[piece]) for piece in pieces if piece in targets]
        groups = [
            self._declarations,
            [line for lines in logic if len(lines) == 1 for line in lines] + assigned,
            *(lines for lines in logic if len(lines) > 1),
            *(self._instance(child, results) for child in children),
            self._unread_inputs(),
        ]
        body = "\n\n".join("\n".join(map(_wrapped, indented(lines))) for lines in groups if lines)
        return f"(\n{self._port_list()}\n);\n{body}\nendmodule\n"

    def _port_list(self) -> str:
        kinds = {
            name: "reg" if is_register else "wire" for name, is_register in self._driven.items()
        }
        return ",\n".join(
            f"    {'input' if is_input else 'output'} {kinds.get(v.name, 'wire')} {declared(v)}"
            for v, is_input in self._ports
        )

    def _variable(self, wish: Named, piece: Piece | None = None) -> Named:
        is_register = bool(piece and piece.node.kind == "register")
        attributes = piece.node.cell.attributes if piece and is_register else {}
        if not attributes and (port := self._undriven.pop(wish.nets, None)):
            self._driven[port.name] = is_register
            return self._scope.add(port)
        variable = wish._replace(name=self._names.claim(wish.name))
        marks = "".join(f"(* {key} = {json.dumps(value)} *) " for key, value in attributes.items())
        self._declarations.append(
            f"{marks}{'reg' if is_register else 'wire'} {declared(variable)};"
        )
        return self._scope.add(variable)

    def _results(self, nets: Nets, wish: str, piece: Piece | None = None) -> list[Named]:
        """Variables for all of these bits. Only the carry of a sum's low bits may be needed."""
        is_used = [net in self._live.uses for net in nets]
        edges = [at for at in range(len(nets)) if at == 0 or is_used[at] != is_used[at - 1]]
        variables = []
        for start, stop in zip(edges, [*edges[1:], len(nets)], strict=True):
            own = Named(wish if is_used[start] else f"{wish}_unused", nets[start:stop], start)
            given = self._labels.for_wire(own.nets, self._number) if piece else None
            is_named = given and given.nets and is_used[start]
            variables.append(self._variable(given if given and is_named else own, piece))
        return variables

    def _name(self, pieces: list[Piece], children: list[Child]) -> dict[Piece, list[Named]]:
        """Work back from all that has a name. What is used once is written where it is used."""
        live, drivers = self._live, {net: piece for piece in pieces for net in piece.nets}
        targets: dict[Piece, list[Named]] = {}
        reads = deque((p.variable.name, p.variable.nets, 0) for p in self._ports if not p.is_input)
        for _, name, ports in children:
            reads += ((f"{name}_{v.name}", v.nets, 0) for v, is_input in ports if is_input)

        def declare(piece: Piece, stem: str) -> None:
            wish = f"{stem}_{_NOUNS.get(piece.node.kind, 'test')}"
            targets[piece] = self._results(piece.nets, wish, piece)
            # Neither takes an expression: a product would widen it, and a function cannot see it.
            depth = _DEEPEST_EXPRESSION * (piece.node.kind in ("*", "table"))
            reads.extend((stem, nets, depth) for nets in piece.operands)

        for piece in pieces:
            used = tuple(net for net in piece.nets if net in live.uses)
            if given := self._labels.for_wire(used, self._number):
                declare(piece, given.name)
        while reads:
            stem, nets, depth = reads.popleft()
            for at, net in enumerate(nets):
                if net not in drivers:
                    continue
                piece = drivers[net]
                if piece in targets or piece.nets[0] in self._scope.inlined:
                    continue
                if piece.node.kind == "~" and len(piece.nets) == 1 < live.uses[net]:
                    self._scope.inlined[net] = piece
                    reads.append((stem, piece.inputs[0], _DEEPEST_EXPRESSION))
                elif (
                    depth < _DEEPEST_EXPRESSION
                    and piece.node.kind not in _NEVER_INLINED
                    and nets[at : at + len(piece.nets)] == piece.nets
                    and all(live.uses[own] == 1 for own in piece.nets)
                ):
                    self._scope.inlined[net] = piece
                    reads.extend((stem, own, depth + 1) for own in piece.operands)
                else:
                    declare(piece, stem)
        return targets

    @staticmethod
    def _assignment(target: str, value: str) -> str:
        return f"assign {target} = {value};"

    def _logic(self, piece: Piece, targets: list[Named]) -> list[str]:
        if piece.node.kind == "register":
            return self._register(piece, *targets)
        if piece.node.kind == "table":
            return self._table(piece, *targets)
        names = joined([target.name for target in targets])
        return [self._assignment(names, self._scope.expression(piece))]

    def _register(self, piece: Piece, target: Named) -> list[str]:
        (clock, (reset,)), width = piece.inputs, len(piece.nets)
        body, events = overrides_first(piece.body, width), [clock]
        if reset:
            start = as_nets(piece.node.cell.init >> place_of(piece.nets[0])[1], width)
            body = [Choice((), [Branch(reset, [Assign(0, start)]), Branch(None, body)])]
            events.append((reset,))
        edges = " or ".join(f"posedge {self._scope.value(event)}" for event in events)
        body = body or [Assign(0, piece.nets)]
        return headed(
            f"always @({edges})", self._scope.statements(body, target, "<=", is_last=True)
        )

    def _table(self, piece: Piece, target: Named) -> list[str]:
        inner = Scope()
        nets = tuple(sorted({net for nets in piece.operands for net in nets} - {0, 1})) or (0,)
        index = inner.add(Named(self._names.claim(f"{target.name}_index"), nets))
        function = target._replace(name=self._names.claim(f"{target.name}_at"))
        return [
            f"function {declared(function)}(input {declared(index)});",
            *indented(inner.statements(piece.body, function, "=", is_last=True)),
            "endfunction",
            self._assignment(target.name, f"{function.name}({self._scope.value(nets)})"),
        ]

    def _instance(self, child: Child, results: dict[Nets, list[Named]]) -> list[str]:
        def connections() -> Iterator[str]:
            for (name, nets, _), is_input in child.ports:
                if is_input:
                    yield f".{name}({self._scope.value(nets, is_whole=True)})"
                else:
                    yield f".{name}({joined([result.name for result in results[nets]])})"

        lines = ",\n".join(connections()).split("\n")
        return [f"{child.module} {child.name} (", *indented(indented(lines)), ");"]

    def _unread_inputs(self) -> list[str]:
        """Only the top has such bits, as its ports are the same for every design."""
        inputs = (net for p in self._ports if p.is_input for net in p.variable.nets)
        if not (unread := tuple(net for net in inputs if net not in self._live.uses)):
            return []
        return [
            "// The bits of the ports that this design has no use for.",
            f"wire {self._names.claim('unused_inputs')} = &{self._scope.value(unread)};",
        ]


def _foreign(piece: Piece) -> Child:
    """An instance of a module that is written by hand."""
    cell = piece.node.cell
    values = ", ".join(f".{key}({json.dumps(value)})" for key, value in cell.parameters.items())
    ports = [Port(Named(*pair), True) for pair in zip(cell.ports_i, piece.inputs, strict=True)]
    ports += [
        Port(Named(name, piece.nets[start : start + width]), False)
        for name, (start, width) in cell.ports_o.items()
    ]
    return Child(f"{cell.type} #({values})" if values else cell.type, cell.name, ports)


def _wrapped(line: str) -> str:
    if len(line) <= _LINE_WIDTH:
        return line
    margin = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(
        line, _LINE_WIDTH, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )
