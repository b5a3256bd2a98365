"""A model as C99."""

import re
import textwrap
from typing import NamedTuple

from ..rendering import render, render_parts
from .model import Block, Model

#: What a block defines at file scope: a macro, a struct, a table or a function.
_DEFINITION = re.compile(r"(?m)^#define (\w+)|^(struct \w+) \{|^static [\w ]+ \*?(\w+)[(\[]")


class _Text(NamedTuple):
    code: str
    workspace: str
    whole: str


def c_files(model: Model, top: str) -> dict[str, str]:
    """The header and the source, by name."""
    blocks = [_text_of(block, top) for block in model.blocks]
    values = {
        "top": top,
        "model": model,
        "code": "\n".join(block.code for block in blocks),
        "workspace": "".join(block.workspace for block in blocks),
        "whole": _whole(model, blocks),
    }
    return {
        f"{top}.{suffix}": re.sub(r"\n{3,}", "\n\n", render(f"model.{suffix}", **values))
        for suffix in ("h", "c")
    }


def _text_of(block: Block, top: str) -> _Text:
    parts = render_parts(f"block_{block.name}.c", top=top, **block.values)
    text = _Text(str(parts), parts.workspace, getattr(parts, "whole", ""))
    if block.code is None:
        return text
    # Each code has the block once, so its names and its scratch memory get the code's number.
    names = "|".join(map("".join, _DEFINITION.findall(text.code)))

    def suffixed(found: re.Match[str]) -> str:
        return found[1] or f"{found[2]}_{block.code}"

    def numbered(source: str) -> str:
        own = re.sub(rf"(/\*.*?\*/)|\b({names})\b", suffixed, source, flags=re.S)
        return own.replace("work->", f"work->code_{block.code}.")

    heading = f"/* ==== Code {block.code} ==== */\n\n"
    members = textwrap.indent(text.workspace, "    ")
    workspace = f"    struct {{\n{members}    }} code_{block.code};\n"
    return _Text(heading + numbered(text.code), workspace, numbered(text.whole))


def _whole(model: Model, blocks: list[_Text]) -> str:
    if model.blocks[-1].code is None:
        return blocks[-1].whole
    # The words past a shorter code's end are 0.
    lines = ["    memset(output, 0, sizeof *output);\n"]
    for block, text in zip(model.blocks, blocks, strict=True):
        lines.append(f"    if (settings->code == {block.code})\n    {text.whole}")
    return "".join(lines)
