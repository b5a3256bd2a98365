"""Tables that follow one another in plain text, under titles or between blank lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from .cells import PUNCTUATION, REAL, is_text
from .choosing import Label
from .numbers import ASSIGNED_LIST, COMMENT, ROW_LABEL

_NO_PLAIN_ROW = re.compile(r"^(?![ \t]*+-?[0-9][-0-9 \t,;]*+$).*\n", re.MULTILINE)
_COLUMN_RANGE = re.compile(r"Columns? [0-9]+(?: (?:through|to|and) [0-9]+)?:?")
_GOES_ON = re.compile(r"\b(?:continued|cont'd|page)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """A run of rows, ``text[start:stop]``, and the lines of words from ``top`` down to it."""

    text: str
    top: int
    start: int
    stop: int
    rows: int
    heading: tuple[str, ...]

    def alone(self) -> str:
        """Its text, with every line at its own number."""
        return "\n" * self.text.count("\n", 0, self.top) + self.text[self.top : self.stop]

    @property
    def first_width(self) -> int:
        return len(_cells(self.text[self.start : self.text.index("\n", self.start)]))

    @property
    def width(self) -> int:
        return len(_cells(_line_before(self.text, self.stop)))

    @property
    def has_title(self) -> bool:
        return not all(map(COMMENT.match, self.heading))

    @property
    def name(self) -> str:
        titles = [line for line in self.heading if not COMMENT.match(line)] or self.heading
        # Settings such as Z = 27 may stand between the title and the rows.
        named = [line for line in titles if not re.fullmatch(r"\W*\w+ ?[=:] ?[0-9]+;?", line)]
        return (named or titles or [""])[-1].strip("#%/*-=:;,[]{}\"' \t")[:60]


#: What may begin a matrix: any words, or else words that are no comment, or else a blank line.
_BEGINNINGS: tuple[Callable[[Block], bool], ...] = (
    lambda run: bool(run.heading),
    lambda run: run.has_title,
    lambda run: run.rows > 1,
)


def labels_of(blocks: list[Block]) -> list[Label]:
    labels, line, counted = [], 1, 0
    for block in blocks:
        line, counted = line + block.text.count("\n", counted, block.start), block.start
        last = line + block.text.count("\n", block.start, block.stop) - 1
        labels.append(Label(block.name, f"lines {line} to {last}"))
    return labels


def find_blocks(text: str) -> list[Block]:
    """The parts that may each be a matrix."""
    runs = _runs(text if text.endswith("\n") else text + "\n")
    for begins in _BEGINNINGS:
        groups: list[list[Block]] = []
        for run in runs:
            if groups and (not begins(run) or _is_header(groups[-1], run)):
                groups[-1].append(run)
            else:
                groups.append([run])
        blocks = [_joined(group) for group in groups] if len(groups) > 1 else []
        if sum(block.rows > 1 for block in blocks) > 1:
            return blocks
    return [_joined(runs)] if runs else []


def are_titled(blocks: list[Block]) -> bool:
    """Whether words set the blocks apart, and are no page break or remark within one table."""
    first = blocks[0]

    def opening(block: Block) -> set[str]:
        return {word.lower() for line in block.heading for word in re.findall(r"\w+", line)[:1]}

    def sets_apart(block: Block) -> bool:
        is_repeated = {*block.heading} <= {*first.heading}
        if not block.heading or _GOES_ON.search(" ".join(block.heading)):
            return False
        if is_repeated:
            return block.heading[-1].endswith(("=", ":"))
        stands_free = "\n\n" in block.text[block.top - 1 : block.start]
        is_parallel = len(block.name.split()) == len(first.name.split()) or bool(
            opening(block) & opening(first)
        )
        return block.has_title or (bool(first.heading) and (stands_free or is_parallel))

    return any(map(sets_apart, blocks[1:]))


def differ_in_shape(blocks: list[Block]) -> bool:
    """Whether one has other columns than the last, or a header of its own."""
    return any(
        block.width != before.width or block.first_width <= 3 < block.width
        for before, block in pairwise(blocks)
    )


def side_by_side(blocks: list[Block]) -> str | None:
    """The one matrix, if MATLAB or Octave printed it in ranges of columns."""
    if not all(_COLUMN_RANGE.fullmatch(" ".join(block.heading[-1:])) for block in blocks):
        return None
    parts = [block.text[block.start : block.stop].splitlines() for block in blocks]
    if len(set(map(len, parts))) > 1 or any(b.heading[-1].split()[1] == "1" for b in blocks[1:]):
        return None
    above = "\n" * blocks[0].text.count("\n", 0, blocks[0].start)
    return above + "\n".join(map(" ".join, zip(*parts, strict=True)))


def _cells(line: str) -> list[str]:
    bare = ROW_LABEL.sub("", ASSIGNED_LIST.sub("", COMMENT.sub("", line)))
    return bare.translate(PUNCTUATION).split()


def _line_before(text: str, offset: int) -> str:
    return text[text.rfind("\n", 0, max(offset - 1, 0)) + 1 : offset]


def _is_row(line: re.Match[str]) -> bool:
    """A row with one word in it counts, so that it is refused as damaged."""
    if not (cells := _cells(line[0])):
        return False
    if (REAL.fullmatch(cells[0]) and REAL.fullmatch(cells[-1])) or not is_text(cells):
        return len(cells) > 4 or not is_text(cells)
    is_damaged = sum(not REAL.fullmatch(cell) for cell in cells) == 1 and len(cells) > 2
    return is_damaged and len(cells) == len(_cells(_line_before(line.string, line.start())))


def _runs(text: str) -> list[Block]:
    runs: list[Block] = []
    heading: list[str] = []
    top = start = 0

    def close(stop: int) -> None:
        runs.append(Block(text, top, start, stop, text.count("\n", start, stop), tuple(heading)))

    for line in _NO_PLAIN_ROW.finditer(text):
        if _is_row(line):
            continue
        if line.start() > start:
            close(line.start())
            top, heading = line.start(), []
        if re.search(r"\w", line[0]):
            heading.append(line[0].strip(" \t\n,;"))
        start = line.end()
    if start < len(text):
        close(len(text))
    return runs


def _is_header(group: list[Block], following: Block) -> bool:
    is_short = len(group) <= 3 and sum(run.rows for run in group) <= 3
    return is_short and all(run.width <= 3 for run in group) and following.width > group[-1].width


def _joined(group: list[Block]) -> Block:
    return replace(group[0], stop=group[-1].stop, rows=sum(run.rows for run in group))
