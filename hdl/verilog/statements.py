"""Guarded assignments, as the nested ``if`` and ``case`` statements that they came from."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

#: Bits, the lowest first. 0 and 1 are constants, and any other number stands for a wire.
Nets: TypeAlias = tuple[int, ...]


class Assign(NamedTuple):
    start: int
    value: Nets


class Branch(NamedTuple):
    """``label`` is a net in an ``if``, a number in a ``case``, and None for all that is left."""

    label: int | None
    body: list["Statement"]


class Choice(NamedTuple):
    """A ``case`` on ``subject``; or, without one, an ``if``. The first branch that fits runs."""

    subject: Nets
    branches: list[Branch]


Statement: TypeAlias = Assign | Choice


def is_constant(nets: Nets) -> bool:
    return max(nets, default=0) < 2


def as_number(nets: Nets) -> int:
    return int("0" + "".join(map(str, reversed(nets))), 2)


def as_nets(number: int, width: int) -> Nets:
    return tuple(number >> bit & 1 for bit in range(width))


def restricted(
    body: list[Statement], low: int, high: int, resolve: Callable[[Nets], Nets]
) -> list[Statement]:
    """What can reach bits ``low`` up to ``high``, which are numbered from 0 again."""
    kept: list[Statement] = []
    for each in body:
        if isinstance(each, Assign):
            skipped = max(low - each.start, 0)
            if value := each.value[skipped : max(high - each.start, 0)]:
                kept.append(Assign(each.start + skipped - low, resolve(value)))
            continue
        subject = resolve(each.subject)
        branches = [
            Branch(label, restricted(inner, low, high, resolve))
            for label, inner in _possible(each.branches, subject, resolve)
        ]
        while branches and not branches[-1].body:
            branches.pop()
        if subject and branches and branches[-1].label is not None:
            branches = [branch for branch in branches if branch.body]
        if branches:
            kept += branches[0].body if branches[0].label is None else [Choice(subject, branches)]
    return kept


def _possible(
    branches: list[Branch], subject: Nets, resolve: Callable[[Nets], Nets]
) -> Iterator[Branch]:
    for label, body in branches:
        if label is None:
            holds = 1
        elif subject:
            holds = int(as_number(subject) == label) if is_constant(subject) else 2
        else:
            (holds,) = (label,) = resolve((label,))
        if holds:
            yield Branch(None if holds == 1 else label, body)
        if holds == 1:
            return


def walk(body: list[Statement]) -> Iterator[Statement]:
    for each in body:
        yield each
        for branch in each.branches if isinstance(each, Choice) else ():
            yield from walk(branch.body)


def values_in(body: list[Statement]) -> Iterator[Nets]:
    """Each value as often as it is written down."""
    for each in walk(body):
        if isinstance(each, Assign):
            yield each.value
        elif each.subject:
            yield each.subject
        else:
            yield from ((label,) for label, _ in each.branches if label is not None)


def overrides_first(body: list[Statement], width: int) -> list[Statement]:
    """A last ``if`` that overrides all before it, as reset does, takes that as its ``else``."""
    match body:
        case [_, *_, Choice((), [Branch(int(label), [Assign(0, value)] as own)])]:
            if len(value) == width:
                others = overrides_first(body[:-1], width)
                return [Choice((), [Branch(label, own), Branch(None, others)])]
    return body
