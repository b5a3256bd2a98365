"""Values and statements as text. Both sides of every operator and assignment have one width."""

from collections.abc import Iterator
from itertools import groupby

from .circuit import ORDERS
from .names import Named
from .pieces import Piece
from .statements import Assign, Branch, Choice, Nets, Statement, as_number

#: Verilator takes no longer number.
_WIDEST_NUMBER = 1 << 15


def declared(variable: Named) -> str:
    name, nets, low = variable
    return f"[{low + len(nets) - 1}:{low}] {name}" if len(nets) > 1 else name


def bits_of(variable: Named, start: int, count: int) -> str:
    name, nets, low = variable
    if count == len(nets):
        return name
    first = low + start
    return f"{name}[{first + count - 1}:{first}]" if count > 1 else f"{name}[{first}]"


def joined(parts: list[str]) -> str:
    """The parts side by side, the first lowest."""
    return parts[0] if len(parts) == 1 else f"{{{', '.join(reversed(parts))}}}"


class Scope:
    """Where each net is found: in a variable, or in a piece that is written where it is used."""

    def __init__(self) -> None:
        self._homes: dict[int, tuple[Named, int]] = {}
        self.inlined: dict[int, Piece] = {}

    def add(self, variable: Named) -> Named:
        self._homes |= {net: (variable, at) for at, net in enumerate(variable.nets)}
        return variable

    def value(self, nets: Nets, *, is_whole: bool = False) -> str:
        """``is_whole`` says that no operator stands beside it."""
        if is_whole and (piece := self.inlined.get(nets[0])) and piece.nets == nets:
            return self.expression(piece)
        parts = []
        for text, group in groupby(self._chunks(nets)):
            count = len(list(group))
            parts.append(f"{{{count}{{{text}}}}}" if count > 1 else text)
        return joined(parts)

    def _chunks(self, nets: Nets) -> Iterator[str]:
        at = 0
        while at < len(nets):
            end = at + 1
            if nets[at] < 2:
                while end < min(len(nets), at + _WIDEST_NUMBER) and nets[end] < 2:
                    end += 1
                yield f"{end - at}'{'b' if end - at == 1 else 'h'}{as_number(nets[at:end]):x}"
            elif piece := self.inlined.get(nets[at]):
                end, text = at + len(piece.nets), self.expression(piece)
                yield text if piece.node.kind == "~" else f"({text})"
            else:
                variable, start = self._homes[nets[at]]
                while end < len(nets) and self._place(nets[end]) == (
                    variable.name,
                    start + end - at,
                ):
                    end += 1
                yield bits_of(variable, start, end - at)
            at = end

    def _place(self, net: int) -> tuple[str, int] | None:
        return (home[0].name, home[1]) if (home := self._homes.get(net)) else None

    def expression(self, piece: Piece) -> str:
        kind, terms = piece.node.kind, [self.value(nets) for nets in piece.inputs]
        if kind == "m":
            return "{} ? {} : {}".format(*terms)
        if len(terms) == 1:
            return kind[-1] + (f"({terms[0]})" if terms[0][0] == "~" else terms[0])
        if kind == "*":
            # A product would widen an inverted bit before it inverts it.
            terms = [f"{{{term}}}" if term[0] == "~" else term for term in terms]
        if piece.is_signed or kind[0] == "s":
            terms = [f"$signed({term})" for term in terms]
        return f" {kind[1:] if kind[1:] in ORDERS else kind} ".join(terms)

    def statements(
        self, body: list[Statement], target: Named, assigns: str, *, is_last: bool = False
    ) -> list[str]:
        """One statement, which is a block if need be. ``is_last`` says that no ``else`` follows."""
        if len(body) == 1 and (is_last or not _may_take_an_else(body[0])):
            return self._statement(body[0], target, assigns)
        inner = [line for each in body for line in self._statement(each, target, assigns)]
        return ["begin", *indented(inner), "end"] if body else [";"]

    def _statement(self, each: Statement, target: Named, assigns: str) -> list[str]:
        if isinstance(each, Assign):
            value = self.value(each.value, is_whole=True)
            return [f"{bits_of(target, each.start, len(each.value))} {assigns} {value};"]
        lines: list[str] = []
        if each.subject:
            rest = [Branch(None, [])] * (each.branches[-1].label is not None)
            for label, body in (*each.branches, *rest):
                head = "default:" if label is None else f"{len(each.subject)}'d{label}:"
                lines += headed(head, self.statements(body, target, assigns))
            return [
                f"case ({self.value(each.subject, is_whole=True)})",
                *indented(lines),
                "endcase",
            ]
        for label, body in _flattened(each):
            words = ["else"] * bool(lines)
            words += [] if label is None else [f"if ({self.value((label,), is_whole=True)})"]
            inner = self.statements(body, target, assigns) if body else ["begin end"]
            lines += headed(" ".join(words), inner)
        return lines


def _may_take_an_else(each: Statement) -> bool:
    return isinstance(each, Choice) and not each.subject


def _flattened(choice: Choice) -> list[Branch]:
    """An ``else`` that holds only an ``if`` is an ``else if``."""
    match choice.branches:
        case [*first, Branch(None, [Choice((), _) as inner])]:
            return [*first, *_flattened(inner)]
    return choice.branches


def headed(head: str, lines: list[str]) -> list[str]:
    if len(lines) == 1 or lines[0] == "begin":
        return [f"{head} {lines[0]}", *lines[1:]]
    return [head, *indented(lines)]


def indented(lines: list[str]) -> list[str]:
    return [f"  {line}" if line else line for line in lines]
