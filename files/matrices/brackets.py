"""The brackets of a program's text, as a tree, and the names that the program gives them."""

import re
from dataclasses import dataclass, field

from ..text import SPREADSHEET_ERROR

_REMARK = re.compile(
    r"/\*(?:[^*]++|\*(?!/))*+\*/|(?m:^[ \t]*%\{[ \t]*\n(?:(?![ \t]*%[{}]).*\n)*+[ \t]*%\})"
    rf"|(?!{SPREADSHEET_ERROR.pattern}|# *(?:define|else|elif)\b)(?:#|%|//).*"
    r"|`(?:ifn?def|endif).*"
)
_VHDL_REMARK = re.compile("--.*")
_CONTINUED = re.compile(r"(?<=\S)[ \t]*+(?:\.\.\.[ \t]*+(?:[A-Za-z].*)?|\\[ \t]*)\n")
_BRACKET = re.compile(r"[(\[{)\]}]")
_OPENER = {")": "(", "]": "[", "}": "{"}

_LOOK_BACK = 200
_ASSIGNMENT = re.compile(
    r"(:=|=>|<-|<=|=|(?<!:):(?!:))\s*(?:new\s+[\w\[\]]+|[\w.:<>]*[!']?|&)\s*$|(?<=\])\s*$"
)
_TYPED_NAME = re.compile(r"(?:^|\s)(\w+)\s*:\s*[A-Za-z\[&][^=]*$")
_QUOTED_NAME = re.compile(r"""["']([^"']+)["']$""")
_PLAIN_NAME = re.compile(
    r"([\w\]>][ \t*&]+)?\b([\w.:]+)((?:\s*(?:\[[^][]*\]|\([^()]*\)|\{[^{}]*\}))*)$"
)
_DEFINED_NAME = re.compile(r"\b(?:define|struct|class)\s+(\w+)\s*$")


@dataclass(eq=False, slots=True)
class Group:
    """``text[start:stop]`` lies between a pair of brackets. The root has none."""

    text: str
    start: int
    stop: int
    parent: "Group | None" = None
    #: Its place among its parent's children.
    index: int = 0
    is_closed: bool = False
    children: list["Group"] = field(default_factory=list)

    @property
    def opener(self) -> str:
        return self.text[self.start - 1] if self.parent else ""

    def gaps(self) -> list[str]:
        """The text before, between and after the children."""
        starts = [self.start, *(child.stop + 1 for child in self.children)]
        stops = [*(child.start - 1 for child in self.children), self.stop]
        return [self.text[start:stop] for start, stop in zip(starts, stops, strict=True)]


def parse_brackets(text: str) -> Group:
    """Comments and line continuations become spaces, so that every offset stays."""

    def blank(match: re.Match[str]) -> str:
        return re.sub(".", " ", match[0]) if "\n" in match[0] else " " * len(match[0])

    text = _VHDL_REMARK.sub(blank, text) if ":=" in text else text
    # An unended /* would be searched to the end, again and again.
    ended = text.rfind("*/") + 2
    text = _REMARK.sub(blank, text[:ended] + text[ended:].replace("/*", "/ "))
    text = _CONTINUED.sub(lambda match: " " * len(match[0]), text)
    root = group = Group(text, 0, len(text))
    for bracket in _BRACKET.finditer(text):
        if bracket[0] not in _OPENER:
            child = Group(text, bracket.end(), len(text), group, len(group.children))
            group.children.append(group := child)
        elif group.parent:
            # A % or // that was no comment takes closing brackets with it.
            group.stop, group.is_closed = bracket.start(), group.opener == _OPENER[bracket[0]]
            group = group.parent
    return root


def declaration(group: Group) -> tuple[str, str]:
    """The name that the group is assigned to, if any, and the sizes declared with that name."""
    before = group.text[max(group.start - 1 - _LOOK_BACK, 0) : group.start - 1]
    if defined := _DEFINED_NAME.search(before):
        return defined[1], ""
    if not (assignment := _ASSIGNMENT.search(before)):
        return "", ""
    target = before[: assignment.start()].rstrip().rpartition("\n")[2]
    target = re.split(r";(?![^\[]*\])", target)[-1]
    typed = assignment[1] in ("=", ":=") and _TYPED_NAME.search(target)
    if named := typed or _QUOTED_NAME.search(target):
        return named[1], ""
    if not (plain := _PLAIN_NAME.search(target)):
        return "", ""
    has_type, name, subscripts = plain.groups()
    name = name.replace("::", ".")
    return (name, subscripts) if has_type else (name + "".join(subscripts.split()), "")


def name_of(group: Group) -> str:
    """Such as ``tables.H``, or ``stack[1]`` for an unnamed part."""
    name, indexes, depth = "", "", 0
    while group.parent and (depth := depth + 1) < 10:
        if own := declaration(group)[0]:
            name, indexes = f"{own}{indexes}.{name}".rstrip("."), ""
        elif not name and group.parent.parent and len(group.parent.children) > 1:
            indexes = f"[{group.index}]{indexes}" if group.parent.opener != "(" else indexes
        group = group.parent
    return name or indexes
